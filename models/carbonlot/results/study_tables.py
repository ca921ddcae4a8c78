"""A study's table in words and figures: `compare`, `sensitivity`, `sweep` and `frontier`."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from carbonlot.document import Block, Caution, Column, Note, Section, Table, filled
from carbonlot.equations.limits import TIGHT
from carbonlot.files.headings import HEADINGS, MONEY, TONNES, Heading, in_money
from carbonlot.files.paper_style import label_columns
from carbonlot.formatting import amount, figure, first_few
from carbonlot.plan import Plan
from carbonlot.results.gains import gains_table, who_gains
from carbonlot.scenario import Scenario
from carbonlot.studies.rows import NET_OF_REVENUE, buyer_records, with_buyer_rows

_MOST_BUYER_ROWS, _MOST_DECISIONS, _MOST_POINTS, _MOST_REASONS = 75, 6, 200, 5  # to stay readable
_PERCENTS = ("PoCR_percent", "PoER_percent")
KEPT = "The kept plan holds to the best plan's calendar; it has no cost if it cannot be supplied."
_EVERYTHING = "--out and --json have them all"


_FIVE_DIGITS = partial(figure, digits=5)
_SPELLINGS: dict[str, Callable[[float], str]] = {  # by the unit
    **dict.fromkeys((MONEY, TONNES, "units"), amount),
    "years": "{:#.4g}".format,
    "%": "{:z.3f}".format,
}


def describe(study: str, table: pd.DataFrame, scenario: Scenario) -> list[Section]:
    """All that is said about the table of the study with this name."""
    blocks = [*map(Caution, scenario.warnings), *_STUDIES[study](table, scenario)]
    blocks += _row_warnings(table)
    if len(buyer_records(table)) > _MOST_BUYER_ROWS:
        blocks.append("n counts all deliveries; --out and --json give each buyer's part.")
    if len(table.attrs["variables"]) > _MOST_DECISIONS:
        blocks.append(f"Only {_MOST_DECISIONS} of the added decisions are shown; {_EVERYTHING}.")
    if scenario.as_printed:
        blocks.append(Note("as_printed is on, so costs are at the paper's printed rates."))
    return [Section("", blocks)]


def describe_deliveries(table: pd.DataFrame, plan: Plan) -> Section:
    """The table of `enumerate_deliveries`, to follow the description of the best plan."""
    names = ["n", "status", "T_v2", "T_v1", "T", "Q", "buyer_cost", "vendor_cost", "cost"]
    columns = plans_table(table, [*names, "exact_cost", "emissions"]).columns
    best = Column("", ["best" if n == plan.n else "" for n in table["n"]])
    return Section("", [Table([*columns, best]), *_row_warnings(table, said=plan.warnings)])


def plans_table(table: pd.DataFrame, names: Iterable[str], most: int | None = None) -> Table:
    """Those of these columns that say something, with the added decisions after `T`.

    Each buyer has a row too, if they are few. Where there is revenue, profits replace the costs.
    """
    names = list(names)
    if "T" in names:
        after = names.index("T") + 1
        names[after:after] = table.attrs["variables"][:_MOST_DECISIONS]
    if "n" in names and 0 < len(buyer_records(table)) <= _MOST_BUYER_ROWS:
        table, at = with_buyer_rows(table), names.index("n")
        names[at : at + 1] = ["buyer", "n", "Q"]
    if "unit_consistent_cost" in table:  # beside costs at the printed rates, this would mislead
        table = table.drop(columns="exact_cost", errors="ignore")
    if "status" in table and set(table["status"].dropna()) == {"optimal"}:
        table = table.drop(columns="status")
    columns = (_column(table, name) for name in dict.fromkeys(names) if name in table)
    return Table(filled(columns), most=most, rest=_EVERYTHING)


def _column(table: pd.DataFrame, name: str) -> Column:
    values = table[name]
    if name in table.attrs["variables"]:  # a solver's 0 is only near 0
        is_noise = values.abs() < TIGHT * values.abs().max()
        return Column(name, values.mask(is_noise, 0.0), show=_FIVE_DIGITS)
    words, unit, _ = HEADINGS.get(name, Heading(name))
    show: Callable[[Any], str] = _SPELLINGS.get(unit, _FIVE_DIGITS)
    if name == "change_percent":
        show = _FIVE_DIGITS
    if values.dtype.kind not in "iuf":
        show = _first_two if name.endswith("breaks") else str
    if "profit" in table and name in NET_OF_REVENUE:
        values, words = -values, words.replace("cost", "profit")
    if not unit and " " in words and name in HEADINGS:  # the unit's line is free for a long heading
        words, _, unit = words.rpartition(" ")
    return Column(words, values, in_money(unit, table.attrs["currency"]), show)


def _first_two(names: str) -> str:
    """A plan may break a limit at every buyer."""
    return first_few(names.split(", "), 2)


def _row_warnings(table: pd.DataFrame, said: Iterable[str] = ()) -> Iterator[Caution]:
    return Caution.of_rows(table.attrs["_findings"], lambda at: _label(table, table.loc[at]), said)


def _label(table: pd.DataFrame, row: "pd.Series[Any]") -> str:
    """What tells a row from the others."""
    if "decision" in row:
        return str(row["decision"])
    if "varied" in row:
        return f"{row['varied']} = {figure(row['value'])}"
    return ", ".join(f"{name} = {figure(row[name])}" for name in label_columns(table) or ["n"])


def why_unsolved(table: pd.DataFrame) -> list[str]:
    """The reasons of the rows that have no plan. A solver's failure is an error instead."""
    rows = table[table["status"].isin(["infeasible", "invalid"])].drop_duplicates("message")
    reasons = [f"At {_label(table, row)}: {row['message']}" for _, row in rows.iterrows()]
    if len(reasons) > _MOST_REASONS:
        reasons[_MOST_REASONS:] = [f"Other points have other reasons; {_EVERYTHING}."]
    return reasons


def _compare(table: pd.DataFrame, scenario: Scenario) -> Iterator[Block]:
    yield who_gains(table, scenario)
    yield gains_table(table)
    names = ["decision", "n", "T", "buyer_cost", "vendor_cost", "cost", "emissions", *_PERCENTS]
    yield plans_table(table, [*names, "emissions_as_printed", "breaks"])
    yield _percents_are(table, "integrated")


def _percents_are(table: pd.DataFrame, plan: str) -> str:
    money = "profit added" if "profit" in table else "cost saved"
    return f"PoCR and PoER are the {money} and the emissions saved by the {plan} plan."


def _sensitivity(table: pd.DataFrame, scenario: Scenario) -> Iterator[Block]:
    names = ["change_percent", "value", "status", "n", "T", "cost", "emissions"]
    names += ["emissions_as_printed", "shadow_price", "cost_kept", "n_blind", "cost_blind"]
    names += [*_PERCENTS, "kept_breaks", "blind_breaks"]
    for varied in table["varied"].unique():
        group = table[table["varied"] == varied]
        yield Table(plans_table(group, names).columns, title=varied)
        yield from why_unsolved(group)
    ranking = table.drop_duplicates("varied").sort_values("rank", kind="stable")
    if len(ranking) > 1:
        yield plans_table(ranking, ["rank", "varied", "cost_swing"])
    yield f"{KEPT} The blind plan ignores carbon. Against it, {_percents_are(table, 'best')}"


def _sweep(table: pd.DataFrame, scenario: Scenario) -> Iterator[Block]:
    names = [*label_columns(table), "status", "n", "T", "cost", "exact_cost", "emissions"]
    yield plans_table(table, names, _MOST_POINTS)
    yield from why_unsolved(table)


def _frontier(table: pd.DataFrame, scenario: Scenario) -> Iterator[Block]:
    names = ["emissions", "n", "T", "cost", "exact_cost", "extra_cost", "cost_per_tonne"]
    yield plans_table(table, ["carbon_cap", *names, "shadow_price"])
    if len(table) == 1:
        yield "The cheapest plan is also the cleanest, so there is nothing to trade off."


_STUDIES = {
    "comparison": _compare,
    "sensitivity": _sensitivity,
    "sweep": _sweep,
    "frontier": _frontier,
}
