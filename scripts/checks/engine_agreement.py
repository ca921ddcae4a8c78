"""Solve seeded random rows with both batch engines, and check that they agree to 1e-6."""

import argparse
import sys

import numpy as np
import pandas as pd

import carbonlot as cl
from carbonlot.batch.results import ENGINES, FIGURES
from carbonlot.scenario.keys import FORMULATION_NAMES
from random_scenarios import draw

TOLERANCE = 1e-6


def random_items(formulation: str, rows: int, seed: int = 0) -> pd.DataFrame:
    """Every second row has operating limits, and every fifth the paper's printed rates."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        draw(rng, formulation, limits=row % 2 == 1) | {"as_printed": row % 5 == 0}
        for row in range(rows)
    )


def differences(items: pd.DataFrame, jobs: int = 1) -> pd.DataFrame:
    """How far apart the engines are in each figure, as a share. NaN where one did not solve."""
    results = (cl.solve_batch(items, engine=engine, jobs=jobs) for engine in ENGINES)
    ours, theirs = (
        table.loc[table["engine"] == engine, list(FIGURES[:-1])].astype(float)
        for table, engine in zip(results, ENGINES, strict=True)
    )
    ours, theirs = ours.align(theirs, join="inner")
    in_neither = ours.isna() & theirs.isna()  # an exact plan has no separate exact_cost
    return (ours / theirs - 1).abs().mask(in_neither, 0).reindex(items.index)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000, help="rows of each formulation")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes for Ipopt")
    options = parser.parse_args()
    failed = False
    for formulation in FORMULATION_NAMES:
        apart = differences(random_items(formulation, options.rows, options.seed), options.jobs)
        misses = apart.index[~(apart["cost"] <= TOLERANCE)].tolist()
        print(f"{formulation}: {len(apart) - len(misses):,} of {len(apart):,} rows agree in cost")
        print("  largest differences:", ", ".join(f"{k} {x:.0e}" for k, x in apart.max().items()))
        if misses:
            print(f"  rows that differ or were not solved: {misses}")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
