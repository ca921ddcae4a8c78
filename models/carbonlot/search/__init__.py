"""The three searches. None of them loads Pyomo.

- `intervals`: any model of a few decisions, with a proof.
- `rows`: a catalogue's separate items, all at once.
- `coupled`: parts that share a cycle, a truck or a cap.
"""
