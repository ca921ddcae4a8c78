"""A replay of the chosen calendar and of today's, beside what the model expected of each."""

from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

import pandas as pd

from carbonlot.document import Answer, Caution, Column, Note, Section, Table, filled
from carbonlot.formatting import amount, estimate, figure, in_currency, percent, sentence
from carbonlot.network.daily.outcome import Replay
from carbonlot.network.data import NetworkData
from carbonlot.network.plan import NetworkEvaluation

# An item needs attention if its service is this far under its target, or if this share of its
# demand is lost or expires. Chance alone moves a year's service by about two points.
_SERVICE_SHORTFALL, _MUCH_LOST, _MUCH_EXPIRED = 0.04, 0.02, 0.05
_PERCENT = "{:.1%}".format


class Trial(NamedTuple):
    """Two calendars on the same demand."""

    data: NetworkData
    chosen: Replay
    today: Replay | None
    name: str = "best"  # of the chosen calendar: the best, a given one, or today's

    @property
    def replays(self) -> dict[str, Replay]:
        return {self.name: self.chosen} | ({"today": self.today} if self.today else {})

    @property
    def saving(self) -> float | None:
        return None if self.today is None else self.today.cost.total - self.chosen.cost.total

    def to_dict(self) -> dict[str, object]:
        replays = {name: played.to_dict() for name, played in self.replays.items()}
        return {"status": "replayed", "today": None, **replays, "saving": self.saving}


def verdict(trial: Trial) -> str:
    """How the chosen calendar fared, in two sentences."""
    played, last = trial.chosen, trial.chosen.start + timedelta(trial.chosen.days - 1)
    demand = f"the real sales from {played.start} to {last}"
    if played.seed is not None:
        demand = f"{played.days} days of drawn demand"
    whose = "today's" if trial.name == "today" else f"the {trial.name}"
    words = (
        f"On {demand}, {whose} calendar gave {_PERCENT(played.service_level)} service and lost "
        f"{percent(played.lost / played.demand)} of demand."
    )
    if trial.today is None or trial.saving is None:
        return words
    money = in_currency(estimate(abs(trial.saving)), trial.data.currency)
    words += f" It cost {money} a year {'less' if trial.saving >= 0 else 'more'} than today's"
    if tonnes := trial.today.emissions.total - played.emissions.total:
        words += f", and emitted {figure(abs(tonnes), 2)} t {'less' if tonnes > 0 else 'more'}"
    return f"{words}."


def comparison(trial: Trial) -> Table:
    """A row for each calendar as it was played, and one for what the model expected of it."""
    target = _target(trial.chosen.by_pair)
    rows: list[tuple[str, str, float | None, float, float, float, float]] = []
    for name, played in trial.replays.items():
        lost, expired = played.lost / played.demand, played.expired / played.demand
        totals = played.cost.total, played.emissions.total
        rows.append((name, "replay", played.service_level, lost, expired, *totals))
        model = played.expected
        if model.cost is not None and model.emissions is not None:
            shares = _share(model, "lost_sales"), _share(model, "expired")
            rows.append((name, "model", target, *shares, model.cost.total, model.emissions.total))
    names, sources, service, losts, expireds, costs, tonnes = zip(*rows, strict=True)
    columns = [
        Column("Calendar", names),
        Column("By", sources),
        Column("Service", service, show=_PERCENT),
        Column("Lost sales", losts, "of demand", show="{:.2%}".format),
        Column("Expired", expireds, "of demand", show="{:.2%}".format),
        Column("Cost", costs, f"{trial.data.currency} a year".strip(), show=amount),
        Column("Emissions", tonnes if any(tonnes) else [None] * len(rows), "t a year", amount),
    ]
    return Table(filled(columns), sheet="calendars", grouped=True)


def _target(by_pair: pd.DataFrame) -> float:
    return float(by_pair["target"].mean())


def _share(model: NetworkEvaluation, field: str) -> float:
    return sum(getattr(pair, field) for pair in model.pairs) / sum(p.demand for p in model.pairs)


def attention(trial: Trial, short: Collection[str], most: int | None) -> Table:
    """The items that did badly, the worst first. Those in `short` will run short soon."""
    items = trial.chosen.by_item.query("demand > 0").set_index("item")
    lost, expired = items["lost"] / items["demand"], items["expired"] / items["demand"]
    flags = pd.DataFrame(
        {
            "runs short in the coming days": items.index.isin(list(short)),
            "service under its target": items["service_level"]
            < items["target"] - _SERVICE_SHORTFALL,
            "many lost sales": lost > _MUCH_LOST,
            "much expires": expired > _MUCH_EXPIRED,
        }
    )
    worst = (
        (lost + expired + flags.sum(axis=1))[flags.any(axis=1)].sort_values(ascending=False).index
    )
    why = ["; ".join(flags.columns[flags.loc[item]]) for item in worst]
    columns = _item_columns(trial, items.loc[worst].reset_index())
    return Table(filled([*columns, Column("Why", why)]), sheet="attention", most=most)


def _item_columns(trial: Trial, items: pd.DataFrame) -> list[Column]:
    details = [trial.data.items[item].details for item in items["item"]]
    return [
        Column("Item", items["item"]),
        Column("Description", [next(iter(own.values()), None) for own in details]),
        *_service_columns(items),
    ]


def _service_columns(rows: pd.DataFrame) -> list[Column]:
    demand = rows["demand"].where(rows["demand"] > 0)
    return [
        Column("Demand", rows["demand"].round(), "units"),
        Column("Service", rows["service_level"], show=_PERCENT),
        Column("Lost", rows["lost"] / demand, show=_PERCENT),
        Column("Expired", rows["expired"] / demand, show=_PERCENT),
    ]


def remarks(trial: Trial) -> list[Note | Caution]:
    notes = list(trial.chosen.notes)
    if trial.today is not None:
        notes.insert(
            0, "both calendars use one ordering rule, so the saving is the calendar's alone"
        )
    if trial.chosen.seed is None and trial.name == "best":
        notes.append(
            f"the best calendar here was chosen from the sales before {trial.chosen.start}"
        )
    elif trial.chosen.seed is None and trial.name == "given":
        notes.append("if the given calendar was chosen from these same sales, this flatters it")
    warnings = list(trial.chosen.warnings)
    if trial.today is not None:
        warnings += [f"today: {w}" for w in trial.today.warnings if w not in warnings]
    warnings += trial.chosen.expected.warnings
    return [*(Note(sentence(note)) for note in notes), *map(Caution, dict.fromkeys(warnings))]


def describe_replay(trial: Trial, most: int | None = None) -> list[Section]:
    played, rest = trial.chosen, "--out FILE.xlsx writes them all"
    buyers = [Column("Buyer", played.by_buyer["buyer"]), *_service_columns(played.by_buyer)]
    items = filled(_item_columns(trial, played.by_item))
    return [
        Section("", [Answer(verdict(trial), label="Replay"), comparison(trial)]),
        Section("By item", [Table(items, sheet="items", most=most, rest=rest)]),
        Section("By buyer", [Table(buyers, sheet="buyers", most=most, rest=rest)]),
        Section("", remarks(trial)),
    ]
