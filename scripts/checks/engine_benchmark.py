"""The benchmark's row for a catalogue that mixes every key of one buyer."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

import carbonlot as cl
from engine_agreement import MOST_TO_IPOPT, mixed_items
from timing import Line, fastest

DISTINCT_ROWS = 1_000  # drawing a row takes two searches by the oracle, so the rest are copies


def mixed_key_lines(repeats: int, plain: pd.DataFrame) -> Iterator[Line]:
    """`plain` is the benchmark's table with none of these keys, which sets the number of rows."""
    items = pd.concat(
        [mixed_items(DISTINCT_ROWS)] * (len(plain) // DISTINCT_ROWS), ignore_index=True
    )
    plans = cl.solve_batch(items)
    passed_on, infeasible = (
        (plans["engine"] == "ipopt").mean(),
        (plans["status"] == "infeasible").mean(),
    )
    answered = plans["status"].isin(["optimal", "infeasible"]).all()
    base, mixed = fastest(repeats, partial(cl.solve_batch, plain), partial(cl.solve_batch, items))
    yield Line(
        f"{len(items):,} rows that mix every key, {infeasible:.0%} of them infeasible",
        mixed,
        f"as many plain rows, {base:.3f} s",
        f"{mixed / base:.1f}× the time; {passed_on:.1%} to Ipopt",
        "at most 30×; under 0.1%",
        bool(answered and mixed <= 30 * base and passed_on < MOST_TO_IPOPT),
    )
