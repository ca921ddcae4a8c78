"""The search and the bound for many buyers, in NumPy alone.

Buyers meet only in the cycle T and in a few sums: what they draw from the vendor, and what they
emit. With T held in a narrow cell and a price on each sum, every buyer can choose alone. What they
then pay together is a lower bound on all plans in the cell (Lagrangian relaxation).

    search     the loop: bound the most promising cells, try plans in them, and cut them up
    parts      the chain as what each buyer adds to the sums, and what the vendor makes of them
    cells      the cells, and the options that each buyer has within one
    floors     straight lines that stay under those functions throughout a cell
    responses  what the buyers choose at given prices
    prices     the prices that give the highest bound
    plans      from the buyers' responses to a plan that can be run
    refining   which options to drop, and where to cut
"""
