"""The benchmark's row for a long table, from CSV to CSV as a whole process."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import carbonlot as cl
from carbonlot.files.write import write_table
from random_scenarios import draw, rescale
from timing import Line, fastest

ROWS = 1_000_000
DIFFERENT_ROWS = 100_000

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def long_table(rows: int) -> pd.DataFrame:
    """The rows of the benchmark in memory, each with a code, and every number with all digits."""
    rng = np.random.default_rng(0)
    drawn = (draw(rng, "exact") for _ in range(min(rows, DIFFERENT_ROWS)))
    items = pd.DataFrame(rescale(row, 61.8 / row["carbon_tax"], 1) for row in drawn)
    return items.iloc[np.arange(rows) % len(items)].reset_index(drop=True)


def file_lines(repeats: int, rows: int = ROWS) -> Iterator[Line]:
    items, peaks = long_table(rows), []
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "items.csv"), Path(folder, "plans.csv")
        write_table(items.assign(code=[f"{row:07}" for row in range(rows)]), source)
        size = source.stat().st_size
        command = [sys.executable, "-m", "carbonlot", "batch", str(source), "--out", str(out)]

        def run() -> None:
            measured = [sys.executable, "-c", _MEASURE, *command]
            peaks.append(int(subprocess.run(measured, check=True, capture_output=True).stdout))

        in_memory, whole = fastest(repeats, partial(cl.solve_batch, items), run)
        written = pd.read_csv(out, usecols=["cost"], engine="pyarrow")["cost"]
    same = written.equals(cl.solve_batch(items)["cost"])
    peak = max(peaks) * (1 if sys.platform == "darwin" else 1024) / 1e9
    yield Line(
        f"`carbonlot batch`, {rows:,} rows ({size / 1e6:.0f} MB) from CSV to CSV",
        whole,
        f"`solve_batch` in memory, {in_memory:.3f} s",
        f"{whole / in_memory:.1f}× the time; {peak:.2f} GB; {'same' if same else 'other'} costs",
        "at most 7×; 2 GB",
        whole <= 7 * in_memory and peak < 2 and same,
    )


if __name__ == "__main__":
    print(*file_lines(repeats=2), sep="\n")
