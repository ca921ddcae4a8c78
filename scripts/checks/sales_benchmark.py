"""The benchmark's rows for a long export of sales, beside pandas reading and grouping it."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import carbonlot as cl
from carbonlot.network.network import data_of
from timing import Line, fastest

LINES = 1_000_000
ITEMS = pd.DataFrame({"item": [f"A{number:03}" for number in range(25)]})
BUYERS = pd.DataFrame({"buyer": ["North", "South", "East", "West"]})
SETTINGS = {"P": 1e7, "s": 50, "h_v": 1, "h_b": 1, "r_c": 10}
FORMS = {"dates": "%Y-%m-%d", "times of day": "%Y-%m-%d %H:%M:%S"}


def export(lines: int, form: str) -> pd.DataFrame:
    """Two years of till lines, in the order of time."""
    rng = np.random.default_rng(0)
    seconds = pd.to_timedelta(np.sort(rng.integers(0, 730 * 86_400, lines)), "s")
    return pd.DataFrame(
        {
            "date": (pd.Timestamp("2025-01-01") + seconds).strftime(form),
            "item": rng.choice(ITEMS["item"], lines),
            "buyer": rng.choice(BUYERS["buyer"], lines),
            "units": rng.integers(1, 9, lines),
        }
    )


def with_pandas(path: Path, form: str) -> "pd.Series[int]":
    """It is told the form of the dates, which carbonlot must work out."""
    lines = pd.read_csv(path)
    days = pd.to_datetime(lines["date"], format=form).dt.normalize()
    return lines.groupby(["item", "buyer", days])["units"].sum()


def with_carbonlot(path: Path) -> cl.Network:
    return cl.Network(items=ITEMS, buyers=BUYERS, sales=path, **SETTINGS)  # type: ignore[arg-type]


def sales_lines(repeats: int, lines: int = LINES) -> Iterator[Line]:
    for name, form in FORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "sales.csv")
            export(lines, form).to_csv(path, index=False)
            data, grouped = data_of(with_carbonlot(path)), with_pandas(path, form)
            floor, ours = fastest(
                repeats, partial(with_pandas, path, form), partial(with_carbonlot, path)
            )
        expected = grouped.unstack(fill_value=0).loc[[(p.item, p.buyer) for p in data.pairs]]
        same = data.sales is not None and np.array_equal(np.nan_to_num(data.sales.units), expected)
        yield Line(
            f"reading {lines:,} lines of sales, with {name}",
            ours,
            f"pandas reading and grouping them, {floor:.3f} s",
            f"{ours / floor:.1f}× the time; {'same' if same else 'other'} totals",
            "at most 3×",
            ours <= 3 * floor and same,
        )


if __name__ == "__main__":
    print(*sales_lines(repeats=2), sep="\n")
