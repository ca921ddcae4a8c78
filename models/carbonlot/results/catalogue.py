"""What is said about the result of `solve_batch`. It stays short however many items there are."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import pandas as pd

from carbonlot.catalogue.results import result_name
from carbonlot.document import Answer, Block, Caution, Column, Note, Section, Table, filled
from carbonlot.files.columns import Items
from carbonlot.files.items import description_at
from carbonlot.formatting import SEPARATOR, amount, counted, figure, money, percent
from carbonlot.results.sharing import cap_section, routes_section

_FAULTS_SHOWN = 10
_ROWS_SHOWN = 60
_ITEMS_RANKED = 10
_LONGEST_NAME = 60  # characters
_three_digits = partial(figure, digits=3)


class Catalogue:
    """The sections of a solved table. Rows are found by position, since labels may repeat."""

    def __init__(self, plans: pd.DataFrame, items: Items, currency: str = "") -> None:
        """`currency` holds unless the table states its own."""
        self.about, self.items = plans.attrs, items
        self.plans = pd.DataFrame(plans)  # without its attrs, which pandas would copy at each step
        if "currency" in items.columns:
            own = items.frame.iloc[:, items.columns["currency"].position]
            stated = set(own.fillna(currency)) - {""}
            currency = str(stated.pop()) if len(stated) == 1 else ""
        self.currency, self.a_year = currency, f"{currency} a year".strip()
        name = items.columns["name"].position if "name" in items.columns else None
        naming = dict.fromkeys([items.label_at, name, description_at(items)])
        self._naming = [at for at in naming if at is not None]  # the columns that name an item

    def answer(self, doubts: Sequence[str] = ()) -> list[Section]:
        """The totals with every warning, then the cap and the routes. `doubts` are about inputs."""
        plans, cap = self.plans, self.about.get("shared_cap")
        solved, kinds = int(plans["cost"].notna().sum()), self.about["_findings"]
        totals = (
            f"Solved {solved:,} of {len(plans):,} rows; together they cost "
            f"{money(plans['cost'].sum(), self.currency)} and emit "
            f"{amount(plans['emissions'].sum())} t CO2 a year."
        )
        left_out = ""
        if unsolved := len(plans) - solved:
            what = "These totals and the cap" if cap else "These totals"
            left_out = f"{what} leave out {counted(unsolved, 'row')} with no plan."
        warnings = [*map(Caution, [*doubts, *self.items.warnings])]
        warnings += Caution.of_rows(kinds, self._row)
        routes, notes = self.about.get("routes") or [], map(Note, self.about.get("notes", ()))
        return [
            Section("", [Answer(totals, detail=left_out), *warnings, *notes], "totals"),
            cap_section(cap, self.currency),
            routes_section(routes, cap, self.currency, said=[kind.example for kind in kinds]),
        ]

    def faults(self) -> Section:
        """The first rows that have no plan, each with the reason."""
        positions = self.plans["cost"].isna().to_numpy().nonzero()[0]
        first = positions[:_FAULTS_SHOWN]
        reasons = [self.plans["message"].iloc[at].replace(SEPARATOR, "; ") for at in first]
        table = Table([Column("Item", list(map(self._name, first))), Column("Why", reasons)])
        rest = f"These are the first {len(first)} of {len(positions):,} rows; --out has them all."
        blocks: list[Block] = [table, rest if len(positions) > len(first) else ""]
        return Section("Rows with no plan", blocks, "faults")

    def largest(self) -> Section:
        blocks = self._ranking("cost", "Items that cost most", self.a_year)
        blocks += self._ranking("emissions", "Items that emit most", "t CO2 a year")
        cut = result_name("emissions_cut", self.items.frame.columns)
        blocks += self._ranking(cut, "Items that cut most", "t CO2 a year")
        return Section("The largest items", blocks, "items")

    def rows(self) -> Section:
        """Each item's plan. A column that would say nothing about the rows shown is left out."""
        first = self.plans.head(_ROWS_SHOWN)

        def values(name: str) -> "pd.Series[float]":
            """Beside a user's column of the same name, a result has another."""
            name = result_name(name, self.items.frame.columns)
            return first[name] if name in first else pd.Series([None] * len(first))

        names = [Column(str(first.columns[at]), first.iloc[:, at], show=str) for at in self._naming]
        columns = names or [Column("row", first.index.astype(str))]
        columns += [
            Column("status", first["status"].replace("optimal", "")),
            Column("every", values("every"), "rounds"),
            Column("n", first["n"]),
            Column("cycle", values("cycle_days"), "days", _three_digits),
            Column("interval", values("interval_days"), "days", _three_digits),
            Column("Q", first["Q"], "units"),
        ]
        if "routes" not in self.about and (values("trucks") > 1).any():
            columns.append(Column("trucks", values("trucks")))
        if (values("fill_rate") < 1).any():
            columns.append(Column("fill rate", values("fill_rate"), show="{:.1%}".format))
        columns += [
            Column("cost", first["cost"], self.a_year, amount),
            Column("run exactly", first["exact_cost"], self.a_year, amount),
            Column("emissions", first["emissions"], "t a year", amount),
        ]
        rest = f"These are the first {len(first)} rows; --out FILE writes them all."
        blocks: list[Block] = [Table(filled(columns)), rest if len(self.plans) > len(first) else ""]
        return Section("Each item's plan", blocks, "plans")

    def _ranking(self, column: str, title: str, unit: str) -> list[Block]:
        """The items with the most of `column`, if any item has some."""
        values = self.plans.get(column, pd.Series(dtype=float)).reset_index(drop=True).dropna()
        top, total = values[values > 0].nlargest(_ITEMS_RANKED), values.sum()
        if top.empty:
            return []
        names = Column(title, list(map(self._name, top.index)))
        columns = [names, Column("", top, unit, amount, "bar")]
        others = len(values) - len(top)
        rest = f"The other {counted(others, 'item')}: {amount(total - top.sum())} {unit}."
        if total > 0:
            columns.append(Column("", top / total, "of the total", percent))
        return [Table(columns), rest if others else ""]

    def _name(self, position: int) -> str:
        """An item's code and description, or else its row."""
        cells = [self.plans.iloc[position, at] for at in self._naming]
        name = " ".join(str(cell).strip() for cell in cells if not pd.isna(cell)).strip()
        if len(name) > _LONGEST_NAME:
            return name[: _LONGEST_NAME - 1] + "…"
        return name or f"Row {self.plans.index[position]}"

    def _row(self, label: Hashable) -> str:
        name = self._name(int((self.plans.index == label).argmax()))
        return f"row {label}" if name == f"Row {label}" else f"item {name}, row {label}"


def loading_table(loads: Sequence[Mapping[str, object]]) -> pd.DataFrame:
    from carbonlot.catalogue.routes.loading import Load

    table = pd.DataFrame(loads, columns=Load._fields).astype({"packs": "Int64"})
    for name in ("date", "best_before"):  # so that a workbook holds dates, and not text
        table[name] = table[name].map(datetime.date.fromisoformat, na_action="ignore")
    return table


def loading_section(loads: pd.DataFrame) -> Section:
    names = ["date", "route", "round", "trucks", "item", "name", "description", "units", "packs"]
    if loads["item"].isna().all():
        names[names.index("item")] = "row"
    columns = filled(Column(n.replace("_", " "), loads[n]) for n in [*names, "kg", "best_before"])
    table = Table(columns, most=_ROWS_SHOWN, rest="--loading-list FILE has them all", grouped=True)
    return Section("Loading list", [table], "loads")
