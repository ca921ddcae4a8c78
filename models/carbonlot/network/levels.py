"""Which value of a key holds where.

A pair's own value stands over its buyer's, that over its item's, and that over the settings'. The
one exception is `min_life_days`: an item and a buyer may each ask for one, and the longer holds.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from carbonlot.equations.number import Inputs
from carbonlot.errors import InputError
from carbonlot.findings import either
from carbonlot.formatting import first_few
from carbonlot.network.data import Buyer, Item, Line, NetworkData, Pair
from carbonlot.network.keys import OWN_KEYS, Given, Record, spelt_as_in
from carbonlot.network.records import read_settings
from carbonlot.scenario import KEYS, by_symbol
from carbonlot.scenario.rules import FAULTS, WARNINGS, Rule
from carbonlot.scenario.unit_words import has_period, unit_parts
from carbonlot.scenario.units import Amount, mixed_currencies, needs_unit_cost
from carbonlot.scenario.values import Values, plain_values

_DEFAULTS = {name: key.default for name, key in (KEYS | OWN_KEYS).items()}
_DEFAULTS |= {"formulation": "exact", "demand": None}
_REQUIRED = [key for key in KEYS.values() if key.required and key.name != "demand"]
_LINE_KEYS = ("run_days", "line_hours", "max_line_use")
# The scenario's rules that are about its cycle or its shortages. The others hold here too.
_CYCLIC = ("production_too_slow", "short_cycles_are_free", "stock_is_free", "shortages_unused")
_ROUNDING = 1e-9  # 60% of 5 days is 3 days, not a little more


@dataclass
class Levels:
    """What is given at each level, for the items, buyers and pairs that have demand."""

    settings: Record
    items: dict[str, Record]
    buyers: dict[str, Record]
    pairs: dict[tuple[str, str], Record]

    def records(self) -> list[Record]:
        return [self.settings, *self.items.values(), *self.buyers.values(), *self.pairs.values()]

    def change(self, spelling: str, cell: object, decimal: str) -> None:
        """A plain key replaces what any table gives for it. `North.trip_cost` changes one row."""
        name, _, key = spelling.rpartition(".")
        table, place, records = "settings", either("replace", "--set"), self.records()
        if name:
            if name not in self.items | self.buyers:
                name = spelt_as_in([*self.items, *self.buyers], name)
            table, rows = ("items", self.items) if name in self.items else ("buyers", self.buyers)
            if name not in rows:
                known = first_few([*self.buyers, *self.items], 8)
                raise InputError(f"{place}: no item or buyer is named {name!r}; there are {known}")
            records = [rows[name], *(own for pair, own in self.pairs.items() if name in pair)]
        changed = read_settings([(key, cell, place, "")], decimal, table)
        for record in records:
            record.pop(next(iter(changed)), None)
        records[0] |= changed

    def resolve(self, details: Mapping[str, Mapping[str, object]]) -> NetworkData:
        merged = {
            (j, b): self.settings | self.items[j] | self.buyers[b] | own
            for (j, b), own in self.pairs.items()
        }
        _check_complete(merged)
        lines, v = self._lines(), _values(self.settings)
        items = {
            name: _item(name, self.settings | own, lines, details[name])
            for name, own in self.items.items()
        }
        data = NetworkData(
            p=_inputs(v),
            lines={name: _line(name, record) for name, record in lines.items()},
            items=items,
            buyers={name: _buyer(name, self.settings | own) for name, own in self.buyers.items()},
            pairs=tuple(self._pair(items[j], b, record) for (j, b), record in merged.items()),
            ship_days=v["ship_days"],
            weeks=int(v["weeks"]),
            cut_from_today=v["cut_from_today"],
            name=v["name"],
            currency=v["currency"],
        )
        if faults := _findings(FAULTS, data):
            raise InputError(*faults)
        return data

    def warnings(self, data: NetworkData) -> list[str]:
        values = (given.value for record in self.records() for given in record.values())
        named = {value.currency for value in values if isinstance(value, Amount)}
        mixed = mixed_currencies("the network", {data.currency, *named})
        return [*_findings(WARNINGS, data), *mixed]

    def _lines(self) -> dict[str, Record]:
        """The keys of each line. Any of its items may give them, and those that do must agree."""
        lines: dict[str, Record] = {}
        for own in self.items.values():
            line = lines.setdefault(_values(self.settings | own)["line"], {})
            for key in own.keys() & _LINE_KEYS:
                if line.setdefault(key, own[key]).value != own[key].value:
                    advice = "give one value for the line, or name another line"
                    raise InputError(f"{own[key].place}: differs from {line[key].place}; {advice}")
        return {name: self.settings | line for name, line in lines.items()}

    def _pair(self, item: Item, buyer: str, record: Record) -> Pair:
        def days(asked: Given) -> int:
            scale = (item.life_days or 0) if "%" in asked.unit else 1
            return math.ceil(scale * (asked.value or 0) - _ROUNDING)

        v, key = _values(record), "min_life_days"
        asking = (
            [record] if key in self.pairs[item.name, buyer] else [record, self.items[item.name]]
        )
        min_life = max((days(each[key]) for each in asking if key in each), default=0)
        p = _inputs(v | {"demand": None})
        return Pair(item.name, buyer, p, min_life, v["service_level"], v["demand_cv"], v["demand"])


def _check_complete(pairs: Mapping[tuple[str, str], Record]) -> None:
    """Every pair has the required keys, and a unit cost if another cost is a percentage of it."""
    stated = {pair: _stated(record) for pair, record in pairs.items()}
    faults = [
        f"items: {key.name} is required for {first_few(list(lacking))} "
        f"({key.meaning.lower()}, in {key.unit}); give it in items or settings"
        for key in _REQUIRED
        if (lacking := dict.fromkeys(j for (j, _), v in stated.items() if key.name not in v))
    ]
    faults += dict.fromkeys(
        f"{pairs[pair][name].place}: {needs_unit_cost(value)}"
        for pair, v in stated.items()
        for name, value in v.items()
        if isinstance(value, Amount) and value.of_unit_cost and "unit_cost" not in v
    )
    if faults:
        raise InputError(*faults)


def _line(name: str, record: Record) -> Line:
    v = _values(record)
    stated, days = v["line_hours"], v["run_days"]
    by_day = stated if isinstance(stated, dict) else dict.fromkeys(days, float(stated))
    hours = tuple(by_day.get(day, 0.0) if day in days else 0.0 for day in range(7))
    if not any(hours):
        raise InputError(f"{record['line_hours'].place}: no day of run_days has hours; give some")
    return Line(name, hours, v["max_line_use"])


def _item(
    name: str, record: Record, lines: Mapping[str, Record], details: Mapping[str, object]
) -> Item:
    v, rate = _values(record), record["production_rate"]
    life, today, weeks = v["shelf_life_days"], v["today_run_days"], range(1, int(v["weeks"]) + 1)
    *_, period = (
        "year",
        *(unit_parts(u)["time"].name for u in rate.unit.split(";") if has_period(u)),
    )
    if period not in ("hour", "year") and "line_hours" in _stated(lines[v["line"]]):
        raise InputError(
            f"{rate.place}: beside line_hours, a rate per {period} may count the line's hours "
            "or all 24; give the speed while running, as in 1400 per hour"
        )
    if life is not None and life < 1:
        place = record["shelf_life_days"].place
        raise InputError(f"{place}: goods are first sold the day after their run; give 1 or more")
    if any(week not in (None, *weeks) for _, week in today or ()):
        raise InputError(
            f"{record['today_run_days'].place}: a number after a day is its week of the period, "
            f"and weeks is {len(weeks)}; remove it, or raise weeks"
        )
    if today is not None:
        today = tuple(
            sorted({7 * (w - 1) + d for d, own in today for w in weeks if own in (None, w)})
        )
    life = None if life is None else math.floor(life + _ROUNDING)
    return Item(name, _inputs(v), v["line"], v["setup_hours"], life, today, details)


def _buyer(name: str, record: Record) -> Buyer:
    v = _values(record)
    days = v["receive_days"], int(v["transit_days"])
    return Buyer(name, _inputs(v), *days, v["max_truck_use"], v["today_delivery_days"])


def _findings(rules: Iterable[Rule], data: NetworkData) -> list[str]:
    """The scenario's checks on several keys at once, in which cut_from_today is a cap."""
    cut = {"carbon_cut": math.nan if data.cut_from_today is None else data.cut_from_today}
    inputs = {f"{pair.item} at {pair.buyer}": Inputs(**vars(pair.p) | cut) for pair in data.pairs}
    found = []
    for rule in (rule for rule in rules if rule.message.code not in _CYCLIC):
        names = [name for name, p in inputs.items() if rule.applies(p)]
        words = rule.message.replace("carbon_cut", "cut_from_today")
        if len(names) == len(inputs):
            found.append(words)
        elif names and not rule.at_every_buyer:
            found.append(f"{first_few(names, 3)}: {words}")
    return found


def _stated(record: Record) -> Values:
    return {name: given.value for name, given in record.items() if given.value is not None}


def _values(record: Record) -> Values:
    """Every key's value or its default."""
    return _DEFAULTS | _stated(record)


def _inputs(v: Values) -> Inputs:
    """The scenario's keys by symbol, with each percentage of `unit_cost` turned into money."""
    return by_symbol(plain_values({name: v[name] for name in KEYS if name != "buyers"}))
