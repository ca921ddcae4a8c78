"""The result columns: filled in as rows are solved, then joined to the user's table."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.catalogue.review import run_exactly
from carbonlot.equations.buyer import oldest_days
from carbonlot.equations.cautions import edges
from carbonlot.equations.chain import Chain, account
from carbonlot.equations.number import Inputs, Number
from carbonlot.equations.vendor import Batch
from carbonlot.findings import Finding, Tally
from carbonlot.formatting import DAYS_PER_YEAR, SEPARATOR
from carbonlot.scenario.rules import WARNINGS, Rule
from carbonlot.search.columns import as_slice, column
from carbonlot.search.plans import Plans, trade

ENGINES = ("numpy", "ipopt")


FIGURES = (  # the columns that hold numbers
    *("n", "T", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions", "exact_cost"),
    *("cycle_days", "interval_days", "trucks", "fill_rate", "oldest_days"),
)
_WHOLE = ("n", "trucks", "every")
# These columns come first, and take their names even from a column of the user's. Every other
# result follows them and gives way instead, so that no stored table or program reads differently.
_LEADING = (
    *("status", "message", *FIGURES[: FIGURES.index("cycle_days")]),
    *("uncapped_emissions", "emissions_cut", "engine", "warnings"),
)


class RowResult(NamedTuple):
    """What became of one row."""

    status: str
    message: str = ""
    engine: str = ""
    warnings: Sequence[Finding] = ()
    figures: Mapping[str, float | None] = {}  # one that is left out, or None, is empty


class Results:
    """Most rows have the same words as many others, so each wording is kept once, as a kind."""

    def __init__(self, size: int) -> None:
        self.figures = dict(zip(FIGURES, np.full((len(FIGURES), size), np.nan), strict=True))
        self.understated = np.zeros(size)  # tonnes that an approximate plan emits when run, extra
        self._kinds = [RowResult("optimal", "", "numpy")]
        self._kind_of_row = np.zeros(size, dtype=np.intp)

    @property
    def solved(self) -> Mask:
        return ~np.isnan(self.figures["cost"])

    def plans(self, rows: Rows) -> Plans:
        return Plans(*(self.figures[name][rows] for name in ("n", "T", "fill_rate", "trucks")))

    @np.errstate(all="ignore")
    def record_plans(self, rows: Rows, formulation: str, p: Inputs, plans: Plans) -> None:
        """Cost the engine's plans by the whole ledger, and check them. `rows` must be rising."""
        chain, choices = Chain.of(formulation, p), [plans.choice()]
        stated = account(chain, plans.T, choices)
        batch, (delivery,) = stated.cycle.batch, stated.cycle.deliveries
        warnings = list(edges(chain, plans.T, choices, stated.cycle))
        figures: dict[str, Number] = {
            "n": plans.n,
            "T": plans.T,
            "Q": delivery.Q,
            "R": p.P * batch.T_v1,
            "cost": stated.cost + trade(p, stated.emissions).cost,
            "vendor_cost": stated.vendor.cost,
            "buyer_cost": stated.buyers[0].cost,
            "emissions": stated.emissions,
            "cycle_days": DAYS_PER_YEAR * plans.T,
            "interval_days": DAYS_PER_YEAR * delivery.tau,
            "trucks": plans.trucks,
            "fill_rate": plans.f,
        }
        if isinstance(batch, Batch):
            figures["oldest_days"] = oldest_days(batch.lead, plans.T, delivery)
        else:
            real = run_exactly(p, plans)
            figures |= {"exact_cost": real.cost, "oldest_days": real.oldest_days}
            warnings += real.warnings
            self.understated[rows] = np.nan_to_num(real.emissions - column(stated.emissions))
        self._write(as_slice(rows), figures)
        self._kind_of_row[rows] = 0
        for rule in WARNINGS:
            self._apply(rule, p, rows)
        for finding, applies in warnings:
            self.warn(rows, finding, applies)

    def record(self, row: int, result: RowResult) -> None:
        if result.figures or not np.isnan(self.figures["cost"][row]):
            self._write(row, result.figures)
        self._kind_of_row[row] = len(self._kinds)
        self._kinds.append(result)

    def warn(self, rows: Rows, finding: Finding, applies: Mask | bool = True) -> None:
        """Add a warning to those of these rows that it applies to."""
        if np.any(applies):
            rows = rows[np.broadcast_to(applies, len(rows))]
            self._reword(rows, lambda kind: kind._replace(warnings=(*kind.warnings, finding)))

    def remark(self, rows: Iterable[int], text: str) -> None:
        """Add to the messages of rows that were not solved."""
        at = np.fromiter(rows, dtype=np.intp)
        self._reword(at, lambda kind: kind._replace(message=kind.message + SEPARATOR + text))

    def _apply(self, rule: Rule, p: Inputs, rows: Rows) -> None:
        """Warn the rows that a rule on inputs applies to, each with its own figures."""
        applies = rule.applies(p)
        if rule.figures is None:
            self.warn(rows, rule.message, applies)
        elif np.any(applies):
            at = np.flatnonzero(np.broadcast_to(applies, len(rows)))
            figures = (np.broadcast_to(x, len(rows))[at].tolist() for x in rule.figures(p))
            for row, *own in zip(rows[at].tolist(), *figures, strict=True):
                kind = self._kinds[self._kind_of_row[row]]
                warnings = (*kind.warnings, rule.worded(rule.words.format(*own)))
                self._kind_of_row[row] = len(self._kinds)
                self._kinds.append(kind._replace(warnings=warnings))

    def _reword(self, rows: Rows, change: Callable[[RowResult], RowResult]) -> None:
        among_these, kinds = pd.factorize(self._kind_of_row[rows])
        self._kind_of_row[rows] = len(self._kinds) + among_these
        self._kinds += [change(self._kinds[kind]) for kind in kinds.tolist()]

    def _write(self, rows: Rows | slice | int, figures: Mapping[str, object]) -> None:
        for name, values in self.figures.items():
            values[rows] = figures.get(name)  # NumPy stores None as NaN

    def beside(self, items: pd.DataFrame, more: Mapping[str, Floats]) -> pd.DataFrame:
        """The user's columns, then the results. `more` has those that only some runs add."""
        kind_of_row, kinds = self._kind_of_row, self._kinds
        texts = {
            "status": [kind.status for kind in kinds],
            "message": [kind.message for kind in kinds],
            "engine": [kind.engine for kind in kinds],
            "warnings": [SEPARATOR.join(kind.warnings) for kind in kinds],
        }
        columns: dict[str, object] = {
            name: pd.Series(text, dtype=str).array.take(kind_of_row) for name, text in texts.items()
        }
        for name, values in {**self.figures, **more}.items():
            columns[name] = _whole_numbers(values) if name in _WHOLE else values

        leading = {name: columns.pop(name) for name in _LEADING if name in columns}
        later = {result_name(name, items.columns): columns[name] for name in columns}
        results = pd.DataFrame(leading | later, index=items.index, copy=False)
        taken = set(leading) & set(items.columns)
        renamed = {name: _free_name(name, "input_", items.columns) for name in taken}
        table = pd.concat([items.rename(columns=renamed), results], axis=1)
        table.attrs["_findings"] = _tallies(items, kind_of_row, kinds)
        return table


def _whole_numbers(values: Floats) -> pd.arrays.IntegerArray:
    gaps = np.isnan(values)
    with np.errstate(invalid="ignore"):  # what stands under a gap is never read
        return pd.arrays.IntegerArray(values.astype(np.int64), gaps)


def result_name(name: str, users_columns: Iterable[Hashable]) -> str:
    """What a result that is not `_LEADING` is called, beside the user's columns."""
    return _free_name(name, "plan_", users_columns)


def _free_name(name: str, prefix: str, taken: Iterable[Hashable]) -> str:
    while name in taken:
        name = prefix + name
    return name


def _tallies(items: pd.DataFrame, kind_of_row: Rows, kinds: Sequence[RowResult]) -> list[Tally]:
    """Each kind of warning, with the label of the first row that has it and how many rows do."""
    counts = np.bincount(kind_of_row, minlength=len(kinds)).tolist()
    first_rows = np.full(len(kinds), len(items))
    np.minimum.at(first_rows, kind_of_row, np.arange(len(items)))
    found: dict[tuple[str, tuple[str, ...]], Tally] = {}
    in_use = np.sort(first_rows[first_rows < len(items)])
    for kind, label in zip(kind_of_row[in_use].tolist(), items.index[in_use].tolist(), strict=True):
        for finding in kinds[kind].warnings:
            # pandas writes attrs into some files as JSON, which takes few types.
            first = Tally(label if isinstance(label, int) else str(label), finding, 0)
            so_far = found.get((finding.code, finding.keys), first)
            found[finding.code, finding.keys] = so_far._replace(rows=so_far.rows + counts[kind])
    return list(found.values())
