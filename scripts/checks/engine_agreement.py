"""Solve seeded random rows with both batch engines, and check that they agree to 1e-6.

The Ipopt engine is `solve`, so each of its plans, and each "infeasible", is proved.
"""

import argparse
import sys

import numpy as np
import pandas as pd

import carbonlot as cl
from carbonlot.catalogue.results import ENGINES, FIGURES
from random_chains import draw_chain
from random_scenarios import draw

TOLERANCE = 1e-6
MOST_TO_IPOPT = 1e-3  # the share of rows that the NumPy engine may pass on


def random_items(formulation: str, rows: int, seed: int = 0, caps: bool = False) -> pd.DataFrame:
    """Every second row has operating limits, and every fifth the paper's printed rates."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        draw(rng, formulation, limits=row % 2 == 1, caps=caps) | {"as_printed": row % 5 == 0}
        for row in range(rows)
    )


def mixed_items(rows: int, seed: int = 0) -> pd.DataFrame:
    """Rows that mix every key of one buyer. A quarter of those with a `carbon_cap` cut instead."""
    rng = np.random.default_rng(seed)
    drawn = [draw_chain(rng) for _ in range(rows)]
    for values in drawn:
        if "carbon_cap" in values and rng.random() < 0.25:
            del values["carbon_cap"]
            values["carbon_cut"] = rng.uniform(0, 0.35)
    return pd.DataFrame(drawn)


RUNS = {
    "misra": lambda rows, seed: random_items("misra", rows, seed),
    "exact": lambda rows, seed: random_items("exact", rows, seed),
    "misra-caps": lambda rows, seed: random_items("misra", rows, seed, caps=True),
    "keys": mixed_items,
}


def differences(items: pd.DataFrame, jobs: int = 1) -> pd.DataFrame:
    """How far apart the engines are in each figure, as a share.

    A row that both call infeasible has 0. One that the NumPy engine passed on, that failed, or that
    only one of them has a plan for, has NaN.
    """
    ours, theirs = (cl.solve_batch(items, engine=engine, jobs=jobs) for engine in ENGINES)
    one, other = (table[list(FIGURES)].astype(float) for table in (ours, theirs))
    same = (one == other) | (one.isna() & other.isna())  # an exact plan has no separate exact_cost
    comparable = (ours["engine"] == "numpy") & (ours["status"] == theirs["status"])
    apart = (one / other - 1).abs().mask(same, 0).where(comparable)
    apart.attrs = {
        "passed_on": ours.index[ours["engine"] == "ipopt"].tolist(),
        "infeasible": int((theirs["status"] == "infeasible").sum()),
    }
    return apart


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--rows", type=int, default=1_000, help="rows in each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes for Ipopt")
    options = parser.parse_args()
    failed = False
    for run in options.runs:
        apart = differences(RUNS[run](options.rows, options.seed), options.jobs)
        passed_on = apart.attrs["passed_on"]
        misses = apart.index[~(apart["cost"] <= TOLERANCE)].difference(passed_on).tolist()
        print(
            f"{run}: {(apart['cost'] <= TOLERANCE).sum():,} of {len(apart):,} rows agree; "
            f"{apart.attrs['infeasible']:,} are infeasible, and {len(passed_on):,} went to Ipopt"
        )
        print("  largest differences:", ", ".join(f"{k} {x:.0e}" for k, x in apart.max().items()))
        if misses:
            print(f"  rows that differ or were not solved: {misses}")
        failed |= bool(misses) or len(passed_on) >= MOST_TO_IPOPT * len(apart)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
