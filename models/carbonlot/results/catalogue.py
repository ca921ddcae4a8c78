"""The result of `solve_batch` on one page, which stays short however many items there are."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import pandas as pd

from carbonlot import __version__
from carbonlot.equations.cautions import overruns
from carbonlot.files.source import StrPath
from carbonlot.formatting import SEPARATOR, counted, estimate, figure, in_currency, percent
from carbonlot.plan.breakdown import Column
from carbonlot.plan.wording import PROVED, percent_or_more
from carbonlot.results.saving import save_page
from carbonlot.templates import render

_ITEMS_RANKED = 10
_ROUTES_SHOWN = 15
_FAULTS_SHOWN = 12
_LONGEST_NAME = 60  # characters


class Ranked(NamedTuple):
    name: str
    size: str
    share: str  # of the total
    bar: float  # percent of the longest bar


class Ranking(NamedTuple):
    title: str
    unit: str
    items: list[Ranked]
    rest: str  # what all the other items come to


def write_catalogue_report(
    plans: pd.DataFrame,
    path: StrPath,
    *,
    source: str = "",
    label_at: int | None = None,
    currency: str = "",
    remarks: Sequence[str] = (),
) -> None:
    """Write the totals, the routes, the cap, the largest items and the rows that need attention.

    `source` names the table, and `label_at` is the position of the column that tells its items
    apart. `currency` holds unless the table states its own. `remarks` are doubts about the table.
    """
    catalogue = _Catalogue(plans, label_at, currency)
    page = render(
        "catalogue.html",
        catalogue=catalogue,
        source=source,
        remarks=remarks,
        version=__version__,
    )
    save_page(page, path)


class _Catalogue:
    """The words and tables of the page. Rows are found by position, since labels may repeat."""

    def __init__(self, plans: pd.DataFrame, label_at: int | None, currency: str) -> None:
        headers = [str(header).strip().lower() for header in plans.columns]
        self._plans = plans
        self._name_columns = [] if label_at is None else [label_at]
        if "name" in headers and headers.index("name") != label_at:
            self._name_columns.append(headers.index("name"))
        if "currency" in headers:
            stated = set(plans.iloc[:, headers.index("currency")].fillna(currency)) - {""}
            currency = str(stated.pop()) if len(stated) == 1 else ""
        self.currency = currency
        self.rows, self.solved = len(plans), int(plans["cost"].notna().sum())
        self.cost, self.emissions = float(plans["cost"].sum()), float(plans["emissions"].sum())
        self.cap = plans.attrs.get("shared_cap")
        self.routes = pd.DataFrame(plans.attrs.get("routes") or [])

    def money(self, value: float) -> str:
        return in_currency(estimate(value), self.currency)

    def name(self, position: int) -> str:
        cells = [self._plans.iloc[position, at] for at in self._name_columns]
        name = " ".join(str(cell).strip() for cell in cells if not pd.isna(cell)).strip()
        if len(name) > _LONGEST_NAME:
            return name[: _LONGEST_NAME - 1] + "…"
        return name or f"Row {self._plans.index[position]}"

    def sharing(self) -> list[str]:
        """What the shared rounds save, in a few sentences."""
        known = self.routes.dropna(subset="saving")
        items, routes = int(self.routes["items"].sum()), len(self.routes)
        words = [f"The trucks of {counted(routes, 'route')} carry {counted(items, 'item')}."]
        if len(known):
            saving, tonnes = known["saving"].sum(), known["emissions_saving"].sum()
            share = percent(abs(saving) / (abs(known["separate_cost"].sum()) or 1))
            effect = f"{'saves' if saving >= 0 else 'costs an extra'} {self.money(abs(saving))}"
            words.append(f"Against a truck for each item, that {effect} a year ({share}).")
            if tonnes:
                way = "less" if tonnes > 0 else "more"
                words.append(f"It emits {figure(abs(tonnes), 3)} tonnes a year {way}.")
            if self.cap and self.cap["price"]:
                words.append("Only the shared rounds are held to the cap.")
        if left_out := routes - len(known):
            words.append(
                f"The comparison leaves out {counted(left_out, 'route')} with an item that has no "
                "plan on its own."
            )
        if not self.cap and self.routes["gap"].notna().all():  # a cap has a proof of its own
            words.append(_proof(self.routes["gap"].max(), "on any route"))
        return words

    def route_table(self) -> list[Column]:
        """The routes that cost most."""
        routes = self.routes.nlargest(_ROUTES_SHOWN, "cost")
        a_year = f"{self.currency} a year"

        def cells(name: str, as_money: bool = False) -> list[str]:
            words = estimate if as_money else lambda value: figure(value, 3)
            return ["–" if pd.isna(value) else words(value) for value in routes[name]]

        columns = [
            Column("Route", "", list(routes["name"])),
            Column("Items", "", cells("items")),
            Column("Leaves every", "days", cells("interval_days")),
            Column("Trucks", "", cells("trucks")),
        ]
        if routes["capacity_kg"].notna().any():
            used = routes["load_kg"] / routes["capacity_kg"].astype(float)
            fullest = ["–" if pd.isna(share) else f"{share:.0%}" for share in used]
            columns.append(Column("Fullest round", "of capacity", fullest))
        columns.append(Column("Cost", a_year, cells("cost", as_money=True)))
        columns.append(Column("Saved", a_year, cells("saving", as_money=True)))
        if self.emissions:
            columns.append(Column("Emissions", "tonnes a year", cells("emissions")))
            columns.append(Column("Avoided", "tonnes a year", cells("emissions_saving")))
        return columns

    def capping(self) -> list[str]:
        """What the shared cap costs, in a few sentences."""
        cap = self.cap
        assert cap is not None
        cut, extra = (
            cap["uncapped_emissions"] - cap["emissions"],
            cap["cost"] - cap["uncapped_cost"],
        )
        limit = f"The cap of {figure(cap['cap'])} tonnes a year"
        if cap["uncapped_emissions"] <= cap["cap"]:
            return [f"{limit} costs nothing: the cheapest plans already keep to it."]
        words = [
            f"{limit} cuts emissions by {figure(cut, 3)} tonnes "
            f"({percent(cut / cap['uncapped_emissions'])}) and costs {self.money(extra)} a year, "
            f"or {self.money(extra / cut)} for each tonne cut.",
            f"Cutting one more tonne would cost about {self.money(cap['price'])}.",
            _proof(cap["gap"], "under the cap"),
        ]
        if overruns(cap["exact_emissions"], cap["cap"]):
            words.append(
                "Some plans rest on the paper's approximate formulas. As they would really run, "
                f"the items emit {figure(cap['exact_emissions'])} tonnes and break the cap."
            )
        return words

    def ranking(self, column: str, title: str) -> Ranking | None:
        """The items with the most of `column`, or None if no item has any."""
        values = self._plans[column].reset_index(drop=True).dropna()
        top = values[values > 0].nlargest(_ITEMS_RANKED)
        if top.empty:
            return None
        total = values.sum()

        def size(value: float) -> str:
            return estimate(value) if column == "cost" else figure(value, 3)

        def share(value: float) -> str:
            return percent(value / total) if total > 0 else ""

        items = [
            Ranked(self.name(position), size(value), share(value), 100 * value / top.max())
            for position, value in zip(top.index, top, strict=True)
        ]
        unit = f"{self.currency} a year" if column == "cost" else "tonnes of CO₂ a year"
        rest = total - top.sum()
        others = ""
        if len(values) > len(top):
            others = f"The rest ({counted(len(values) - len(top), 'item')}): {size(rest)}"
            others += f", or {share(rest)}." if share(rest) else "."
        return Ranking(title, unit, items, others)

    def faults(self) -> list[tuple[str, str]]:
        """The first rows that have no plan, each with the reason."""
        positions = self._plans["cost"].isna().to_numpy().nonzero()[0][:_FAULTS_SHOWN]
        messages = self._plans["message"]
        return [(self.name(at), messages.iloc[at].replace(SEPARATOR, "; ")) for at in positions]

    def warnings(self) -> list[tuple[str, str]]:
        """Each kind of warning: the items that have it, and its words for the first of them."""
        found = []
        for kind in sorted(self._plans.attrs["_findings"], key=lambda kind: -kind.rows):
            items = self.name(self._position(kind.first_row))
            if kind.rows > 1:
                items += f" and {kind.rows - 1:,} more"
            found.append((items, kind.example))
        return found

    @property
    def warned(self) -> int:
        return int((self._plans["warnings"].fillna("") != "").sum())

    def _position(self, label: Hashable) -> int:
        return int((self._plans.index.astype(str) == str(label)).argmax())


def _proof(gap: float, where: str) -> str:
    if gap <= PROVED:
        return f"No plan costs less {where}."
    return f"No plan {where} is more than {percent_or_more(gap)} cheaper."
