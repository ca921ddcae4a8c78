"""The tables of `compare`, `sensitivity` and `frontier` as plain text."""

from collections.abc import Mapping

import pandas as pd

from carbonlot.cli.output import HEADINGS, headings
from carbonlot.formatting import figure, money
from carbonlot.plan.breakdown import MOST_BUYERS_SHOWN
from carbonlot.plan.wording import PROVED
from carbonlot.results.buyer_rows import buyer_records, with_buyer_rows
from carbonlot.results.gains import side_payment, winners_and_losers
from carbonlot.results.text import table_text, wrapped
from carbonlot.scenario import Scenario

_SAVINGS = {"PoCR_percent": "PoCR\n%", "PoER_percent": "PoER\n%"}
_PAPERS_TOTAL = {"emissions_as_printed": "paper's TE\nt/year"}
_MOST_BUYER_ROWS = 75


class _Tables:
    """Lays out a study's rows, with a row for each buyer if there are few enough to read."""

    def __init__(self, table: pd.DataFrame, scenario: Scenario) -> None:
        self._currency = scenario.currency
        buyers = buyer_records(table)
        self._buyers = buyers if len(buyers) <= _MOST_BUYER_ROWS else []
        self.notes = []
        if buyers and not self._buyers:
            self.notes.append("n counts all deliveries; --out and --json give each buyer's part.")
        if scenario.as_printed:
            self.notes.append("Note: as_printed is on, so costs are at the paper's printed rates.")

    def text(self, rows: pd.DataFrame, shown: Mapping[str, str]) -> str:
        columns: dict[str, str] = {}
        for name, heading in shown.items():
            if name == "n" and self._buyers:
                columns |= {"buyer": "buyer", "n": heading, "Q": HEADINGS["Q"]}
            columns[name] = heading
        return table_text(with_buyer_rows(rows, self._buyers), columns, self._currency)


def comparison_text(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    tables = _Tables(table, scenario)
    shown = (
        {"decision": "decision"}
        | headings("n", "T", "buyer_cost", "vendor_cost", "cost", "emissions")
        | _SAVINGS
        | _PAPERS_TOTAL
        | {"breaks": "breaks"}
    )
    key = "PoCR and PoER are the cost and the emissions that the integrated plan saves."
    parts = [tables.text(table, shown), key, *tables.notes]
    if "separate" in set(table["decision"]):
        return [wrapped(winners_and_losers(table, scenario)), *_gains(table, scenario), *parts]
    joint, led = table.iloc[0], table.iloc[1]
    verdict = "The buyer would choose the joint plan anyway, so no side payment is needed."
    if led["n"] != joint["n"] or led["side_payment_max"] > PROVED * abs(joint["cost"]):
        saving = money(led["cost"] - joint["cost"], scenario.currency, led["cost"])
        verdict = f"Deciding jointly saves {saving} a year against the buyer's choice. "
        verdict += side_payment(led, scenario)
    return [wrapped(verdict), *parts]


def _gains(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    gains = pd.DataFrame(list(table.attrs.get("gains", ())))
    if gains.empty:
        return []
    shown = {"party": "party", "integrated": "integrated\nper year"}
    shown |= {"separate": "separate\nper year", "gain": "gain\nper year"}
    most = gains["gain"].iloc[1:].abs().nlargest(MOST_BUYERS_SHOWN).index
    text = table_text(gains.loc[[0, *sorted(most)]], shown, scenario.currency)
    if len(gains) - 1 > len(most):
        text += f"\nThese {len(most)} buyers gain or lose most; --json has them all."
    return [text]


def sensitivity_text(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    tables = _Tables(table, scenario)
    shown = (
        {"change_percent": "change\n%", "value": "value"}
        | headings("status", "n", "T", "cost", "emissions")
        | _PAPERS_TOTAL
        | {"shadow_price": "shadow\nprice", "cost_kept": "kept cost\nper year"}
        | {"n_blind": "blind\nn", "cost_blind": "blind cost\nper year"}
        | _SAVINGS
        | {"kept_breaks": "kept plan\nbreaks", "blind_breaks": "blind plan\nbreaks"}
    )
    parts = []
    for varied, group in pd.DataFrame(table).groupby("varied", sort=False):
        unsolved = group[group["status"].isin(["infeasible", "invalid"])].to_dict("records")
        reasons = [wrapped(f"At {figure(r['value'])}: {r['message']}", "  ") for r in unsolved]
        parts.append("\n".join([str(varied), tables.text(group, shown), *reasons]))
    ranking = table.drop_duplicates("varied").sort_values("rank", kind="stable")
    if len(ranking) > 1:
        shown = {"rank": "rank", "varied": "input", "cost_swing": "range of cost\nper year"}
        parts.append(table_text(ranking, shown, scenario.currency))
    key = (
        "The kept plan holds to the present best plan's calendar, and has no cost where it cannot "
        "be supplied. The blind plan ignores carbon; PoCR and PoER are the cost and the emissions "
        "that the best plan saves against it."
    )
    return [*parts, wrapped(key), *tables.notes]


def frontier_text(table: pd.DataFrame, scenario: Scenario) -> list[str]:
    tables = _Tables(table, scenario)
    shown = (
        {"carbon_cap": "cap\nt/year"}
        | headings("emissions", "n", "T", "cost", "exact_cost")
        | {"extra_cost": "extra cost\nper year", "cost_per_tonne": "last step\nper t"}
        | {"shadow_price": "shadow price\nper t"}
    )
    parts = [tables.text(table, shown)]
    if len(table) == 1:
        parts.append("The cheapest plan is also the cleanest, so there is nothing to trade off.")
    return [*parts, *tables.notes]
