"""What is said about the things that a catalogue's items share: a carbon cap, and trucks."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd

from carbonlot.document import Block, Caution, Column, Section, Table, filled
from carbonlot.equations.cautions import overruns, use_exact
from carbonlot.findings import tally
from carbonlot.formatting import amount, counted, figure, in_currency, money, percent
from carbonlot.plan.claims import proof

_ROUTES_SHOWN = 30


def cap_section(cap: Mapping[str, float] | None, currency: str) -> Section:
    """`cap` is the result's `attrs["shared_cap"]`."""
    if not cap:
        return Section("", [])
    cut, extra = cap["uncapped_emissions"] - cap["emissions"], cap["cost"] - cap["uncapped_cost"]
    words = f"The shared cap of {figure(cap['cap'])} t"
    if cap["uncapped_emissions"] <= cap["cap"]:
        words += " costs nothing: the plans keep to it unasked."
    else:
        words += (
            f" cuts {amount(cut, cap['emissions'])} t ({percent(cut / cap['uncapped_emissions'])}) "
            f"and costs {money(extra, currency, cap['cost'])} a year. The internal carbon price, "
            f"for one tonne more, is {in_currency(figure(cap['price']), currency)}."
        )
    blocks: list[Block] = [words, proof(cap["cost"], cap["lower_bound"], currency, "under the cap")]
    if overruns(cap["exact_emissions"], cap["cap"]):
        emitted = f"run exactly, these plans emit {figure(cap['exact_emissions'])} t"
        blocks.append(Caution(f"{emitted} and break the cap; {use_exact()}"))
    return Section("The carbon cap", blocks, "cap")


def routes_section(
    records: Sequence[Mapping[str, object]],
    cap: Mapping[str, float] | None,
    currency: str,
    said: Sequence[str],
) -> Section:
    """`records` is the result's `attrs["routes"]`. The warnings in `said` stand with the rows."""
    if not records:
        return Section("", [])
    routes = pd.DataFrame(records)
    carried = counted(int(routes["items"].sum()), "item")
    words = [f"The trucks of {counted(len(routes), 'route')} carry {carried}."]
    words += _savings(routes, currency)
    if cap is None:  # a cap has a proof of its own
        bound = routes["lower_bound"].astype(float).sum(skipna=False)
        words.append(proof(routes["cost"].sum(), bound, currency, "on these routes"))
    elif cap["price"]:
        words.append("Only the shared rounds are held to the cap.")
    pairs = zip(routes["name"], routes["warnings"], strict=True)
    kinds = tally((name, warning) for name, own in pairs for warning in own)
    warnings = Caution.of_rows(kinds, lambda name: f"route {name}", said)
    blocks: list[Block] = [" ".join(words), _table(routes, currency), *warnings]
    return Section("Shared trucks", blocks, "routes")


def _savings(routes: pd.DataFrame, currency: str) -> list[str]:
    known, words = routes.dropna(subset="saving"), []
    if len(known):
        cost, tonnes = known["separate_cost"].sum(), known["separate_emissions"].sum()
        saved, cut = known["saving"].sum(), known["emissions_saving"].sum()
        share = f" ({percent(abs(saved / cost))})" if cost else ""
        size = f"{money(abs(saved), currency, cost)} a year{share}"
        verb = "saves" if saved >= 0 else "costs an extra"
        words.append(f"Against a truck for each item, that {verb} {size}.")
        if cut:
            words.append(f"It emits {amount(abs(cut), tonnes)} t {'less' if cut > 0 else 'more'}.")
    if left_out := len(routes) - len(known):
        why = "with an item that has no plan on its own"
        words.append(f"The comparison leaves out {counted(left_out, 'route')} {why}.")
    return words


def _table(routes: pd.DataFrame, currency: str) -> Table:
    if len(routes) > _ROUTES_SHOWN:
        routes = routes.sort_values("cost", ascending=False)
    a_year = f"{currency} a year".strip()
    as_costs = partial(amount, like=routes["cost"].median())
    fullest = routes["load_kg"].astype(float) / routes["capacity_kg"].astype(float)
    columns = [
        Column("route", routes["name"]),
        Column("items", routes["items"]),
        Column("interval", routes["interval_days"], "days"),
        Column("trucks", routes["trucks"]),
        Column("fullest", fullest, "round", "{:.0%}".format),
        Column("cost", routes["cost"], a_year, amount),
        Column("gap", routes["gap"], show="{:.3%}".format),
        Column("saves", routes["saving"], a_year, as_costs),
        Column("emissions", routes["emissions"], "t a year", amount),
        Column("avoids", routes["emissions_saving"], "t a year", amount),
    ]
    return Table(filled(columns), most=_ROUTES_SHOWN, rest="they cost most; --json has them all")
