"""The result columns: filled in as rows are solved, then joined to the user's table."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from carbonlot.batch.review import warning_bits, warnings_in, when_run
from carbonlot.formatting import SEPARATOR
from carbonlot.model.formulations import Cycle
from carbonlot.model.ledger import Activities, Books

FIGURES = ("n", "T", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions", "exact_cost")
ENGINES = ("numpy", "ipopt")


class Outcome(NamedTuple):
    """What became of one row that the NumPy engine did not solve."""

    status: str
    message: str = ""
    figures: Sequence[float] = (np.nan,) * len(FIGURES)
    warnings: Sequence[str] = ()


class Results:
    def __init__(self, size: int) -> None:
        self.figures = {name: np.full(size, np.nan) for name in FIGURES}
        self.understated = np.zeros(size)  # tonnes that an approximate plan emits when run, extra
        self._bits = np.zeros(size, dtype=np.int64)
        self._others: dict[int, Sequence[str]] = {}  # status, message, engine and warnings

    @property
    def solved(self) -> np.ndarray:
        return ~np.isnan(self.figures["cost"])

    @np.errstate(all="ignore")
    def record_plans(
        self, rows: np.ndarray, formulation: type[Cycle], p: Any, n: np.ndarray, T: np.ndarray
    ) -> None:
        """Cost the NumPy engine's plans by the whole ledger."""
        cycle = formulation(p, n, T)
        books = Books(p, Activities.of(cycle))
        plan = n, T, cycle.Q, cycle.R
        real_Q, real_cost, tonnes = when_run(cycle) if cycle.APPROXIMATE else (np.nan,) * 3
        self._write(rows, (*plan, books.cost, books.TC_v, books.TC_b, books.emissions, real_cost))
        self._bits[rows] = warning_bits(cycle, real_Q, real_cost)
        if cycle.APPROXIMATE:
            self.understated[rows] = np.nan_to_num(tonnes - books.emissions)

    def record(self, row: int, outcome: Outcome, engine: str = "") -> None:
        self._write(row, outcome.figures)
        warnings = SEPARATOR.join(outcome.warnings)
        self._others[row] = outcome.status, outcome.message, engine, warnings

    def remark(self, rows: Iterable[int], text: str) -> None:
        """Add to the messages of rows that were not solved."""
        for row in rows:
            status, message, *rest = self._others[row]
            self._others[row] = [status, message + SEPARATOR + text, *rest]

    def _write(self, rows: Any, figures: Iterable[Any]) -> None:
        for column, values in zip(self.figures.values(), figures, strict=True):
            column[rows] = values

    def beside(self, items: pd.DataFrame, more: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The user's columns, then the results, then `more`."""
        codes, kinds = pd.factorize(self._bits)
        texts: list[Sequence[str]] = [
            ("optimal", "", "numpy", SEPARATOR.join(warnings_in(bits))) for bits in kinds.tolist()
        ]
        codes[list(self._others)] = len(texts) + np.arange(len(self._others))
        texts += self._others.values()
        status, message, engine, warnings = (
            pd.Series([text[at] for text in texts], dtype=str).array.take(codes) for at in range(4)
        )
        unsolved = ~self.solved
        n = pd.arrays.IntegerArray(
            np.where(unsolved, 0, self.figures["n"]).astype(np.int64), unsolved
        )
        columns = {"status": status, "message": message, **self.figures, "n": n, **more}
        columns |= {"engine": engine, "warnings": warnings}
        results = pd.DataFrame(columns, index=items.index, copy=False)
        return pd.concat([items.rename(columns=_renamed(items.columns, columns)), results], axis=1)


def _renamed(labels: "pd.Index[Any]", results: Iterable[str]) -> dict[Hashable, str]:
    """A free name for each of the user's columns that is named like a result."""
    names: dict[Hashable, str] = {}
    for label in set(results) & set(labels):
        names[label] = f"input_{label}"
        while names[label] in labels:
            names[label] = f"input_{names[label]}"
    return names
