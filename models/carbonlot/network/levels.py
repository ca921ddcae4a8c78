"""Which value of a key holds where.

A pair's own value stands over its buyer's, that over its item's, and that over the settings'. The
one exception is `min_life_days`: an item and a buyer may each ask for one, and the longer holds.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from carbonlot.equations.number import Inputs
from carbonlot.formatting import first_few, listed
from carbonlot.network.data import Buyer, Item, Line, NetworkData, Pair
from carbonlot.network.keys import LINE_KEYS, OWN_KEYS, ShareOfLife, tables_of
from carbonlot.network.records import Record, Setting, read_settings
from carbonlot.network.tables import Remarks
from carbonlot.scenario import KEYS, by_symbol
from carbonlot.scenario.rules import FAULTS, WARNINGS
from carbonlot.scenario.unit_words import has_period, unit_parts
from carbonlot.scenario.units import Amount, different_currencies, needs_unit_cost
from carbonlot.scenario.values import plain_values

_DEFAULTS = {name: key.default for name, key in KEYS.items() if name != "buyers"}
_DEFAULTS |= {"formulation": "exact", "demand": None}
# The scenario's rules that are about its cycle or its shortages. The others hold here too.
_CYCLIC_RULES = (
    "production_too_slow",
    "short_cycles_are_free",
    "stock_is_free",
    "shortages_unused",
)
_ROUNDING = 1e-9  # 60% of 5 days is 3 days, not a little more


@dataclass
class Levels:
    """What is given at each level, for the items, buyers and pairs that have demand."""

    settings: Record
    items: dict[str, Record]
    buyers: dict[str, Record]
    pairs: dict[tuple[str, str], Record]
    remarks: Remarks

    def change(self, change: Setting) -> None:
        """A plain key replaces what any table gives for it. `North.trip_cost` changes one row."""
        name, _, spelling = change.spelling.rpartition(".")
        pairs = [record for pair, record in self.pairs.items() if name in pair]
        if not name:
            table, target = "settings", self.settings
            narrower = [*self.items.values(), *self.buyers.values(), *self.pairs.values()]
        elif name in self.items:
            table, target, narrower = "items", self.items[name], pairs
        elif name in self.buyers:
            table, target, narrower = "buyers", self.buyers[name], pairs
        else:
            known = first_few([*self.buyers, *self.items], 8)
            self.remarks.faults.append(
                f"{change.place}: no item or buyer is named {name!r}; there are {known}"
            )
            return
        changed = read_settings([change._replace(spelling=spelling)], self.remarks, table)
        target.update(changed)
        for record in narrower:
            for key in changed:
                record.pop(key, None)

    def resolve(self, details: Mapping[str, Mapping[str, object]]) -> NetworkData:
        settings, lines = self.settings, self._lines()
        self._check_required()
        weeks = int(_own(settings, "weeks"))
        items = {
            name: self._item(name, settings | own, lines, weeks, details[name])
            for name, own in self.items.items()
        }
        p = _inputs(settings)
        data = NetworkData(
            p=p,
            lines={name: self._line(name, record) for name, record in lines.items()},
            items=items,
            buyers={name: _buyer(name, settings | own) for name, own in self.buyers.items()},
            pairs=tuple(self._pair(items[item], buyer) for item, buyer in self.pairs),
            ship_days=_own(settings, "ship_days"),
            weeks=weeks,
            cut_from_today=_own(settings, "cut_from_today"),
            name=str(p.name),
            currency=str(p.currency),
        )
        self.remarks.stop_at_faults()
        self._apply_rules(data)
        self._check_currencies(data.currency)
        self.remarks.stop_at_faults()
        return data

    def _merged(self, item: str, buyer: str) -> Record:
        return self.settings | self.items[item] | self.buyers[buyer] | self.pairs[item, buyer]

    def _check_required(self) -> None:
        for name, key in KEYS.items():
            if key.required and name != "demand":
                lacking = [j for j, b in self.pairs if _value(self._merged(j, b), name) is None]
                if lacking:
                    self.remarks.faults.append(
                        f"items: {name} is required for {first_few(list(dict.fromkeys(lacking)))} "
                        f"({key.meaning.lower()}, in {key.unit}); "
                        f"give it in {' or '.join(reversed(tables_of(name)[:2]))}"
                    )
        self.remarks.stop_at_faults()

    def _lines(self) -> dict[str, Record]:
        """The keys of each line. Any of its items may give them, and those that do must agree."""
        lines: dict[str, Record] = {}
        for own in self.items.values():
            name = _own(self.settings | own, "line")
            line = lines.setdefault(name, {})
            for key in own.keys() & LINE_KEYS:
                if line.setdefault(key, own[key]).value != own[key].value:
                    self.remarks.faults.append(
                        f"{own[key].place}: differs from {line[key].place}, but both items are on "
                        f"the line {name!r}; give one value, or name another line"
                    )
        return {name: self.settings | line for name, line in lines.items()}

    def _line(self, name: str, record: Record) -> Line:
        stated, days = _own(record, "line_hours"), _own(record, "run_days")
        by_day = stated if isinstance(stated, dict) else dict.fromkeys(days, stated)
        hours = tuple(float(by_day.get(day, 0)) if day in days else 0.0 for day in range(7))
        if not any(hours):
            place = record["line_hours"].place
            self.remarks.faults.append(f"{place}: no day of run_days has hours; give it some")
        return Line(name, hours, _own(record, "max_line_use"))

    def _item(
        self,
        name: str,
        record: Record,
        lines: Mapping[str, Record],
        weeks: int,
        details: Mapping[str, object],
    ) -> Item:
        faults, line, rate = self.remarks.faults, _own(record, "line"), record["production_rate"]
        periods = [unit_parts(u)["time"].name for u in rate.unit.split(";") if has_period(u)]
        period = periods[-1] if periods else "year"
        if period not in ("hour", "year") and _value(lines[line], "line_hours") is not None:
            faults.append(
                f"{rate.place}: beside line_hours, a rate per {period} may count the line's hours "
                "or all 24; give the speed while running, as in 1400 per hour"
            )
        life = _value(record, "shelf_life_days")
        if life is not None and life < 1:
            place = record["shelf_life_days"].place
            faults.append(f"{place}: goods are first sold the day after their run; give 1 or more")
        stated, today = _own(record, "today_run_days"), None
        if stated is not None:
            if any(week not in (None, *range(1, weeks + 1)) for _, week in stated):
                faults.append(
                    f"{record['today_run_days'].place}: a number after a day is its week of the "
                    f"period, and weeks is {weeks}; remove it, or raise weeks"
                )
            days = ((d % 7, d // 7 + 1, d) for d in range(7 * weeks))
            today = tuple(d for day, week, d in days if {(day, week), (day, None)} & set(stated))
        life_days = None if life is None else math.floor(life + _ROUNDING)
        setup_hours = _own(record, "setup_hours")
        return Item(name, _inputs(record), line, setup_hours, life_days, today, details)

    def _pair(self, item: Item, buyer: str) -> Pair:
        record, own = self._merged(item.name, buyer), self.pairs[item.name, buyer]
        for given in record.values():
            is_share = isinstance(given.value, Amount) and given.value.of_unit_cost
            if is_share and _value(record, "unit_cost") is None:
                self.remarks.faults.append(f"{given.place}: {needs_unit_cost(given.value)}")
        asking = [r for r in (self.items[item.name], self.buyers[buyer]) if "min_life_days" in r]
        if "min_life_days" in own or not asking:
            asking = [record]
        min_life = max(_days_of_life(_own(each, "min_life_days"), item) for each in asking)
        chance = _own(record, "service_level"), _own(record, "demand_cv")
        return Pair(item.name, buyer, _inputs(record), min_life, *chance, _value(own, "demand"))

    def _apply_rules(self, data: NetworkData) -> None:
        """The scenario's checks on several keys at once, in which cut_from_today is a cap."""
        cut = math.nan if data.cut_from_today is None else data.cut_from_today
        inputs = {
            f"{pair.item} at {pair.buyer}": Inputs(**vars(pair.p) | {"carbon_cut": cut})
            for pair in data.pairs
        }
        for rules, told in ((FAULTS, self.remarks.faults), (WARNINGS, self.remarks.warnings)):
            for rule in rules:
                if rule.message.code in _CYCLIC_RULES:
                    continue
                names = [name for name, p in inputs.items() if rule.applies(p)]
                words = rule.message.replace("carbon_cut", "cut_from_today")
                if len(names) == len(inputs):
                    told.append(words)
                elif names and not rule.at_every_buyer:
                    told.append(f"{first_few(names, 3)}: {words}")

    def _check_currencies(self, currency: str) -> None:
        records = [self.settings, *self.items.values(), *self.buyers.values(), *self.pairs.values()]
        values = (given.value for record in records for given in record.values())
        named = {value.currency for value in values if isinstance(value, Amount)}
        if mixed := different_currencies({currency, *named}):
            words = f"the network mixes {listed(mixed)}, and no currency is converted; use one"
            self.remarks.warnings.append(words)


def _buyer(name: str, record: Record) -> Buyer:
    return Buyer(
        name,
        _inputs(record),
        receive_days=_own(record, "receive_days"),
        transit_days=int(_own(record, "transit_days")),
        max_truck_use=_own(record, "max_truck_use"),
        today_delivery_days=_own(record, "today_delivery_days"),
    )


def _days_of_life(asked: float, item: Item) -> int:
    days = asked * (item.life_days or 0) if isinstance(asked, ShareOfLife) else asked
    return math.ceil(days - _ROUNDING)


def _value(record: Record, name: str) -> Any:
    return record[name].value if name in record else None


def _own(record: Record, name: str) -> Any:
    """The value of one of the network's own keys, or its default."""
    value = _value(record, name)
    return OWN_KEYS[name].default if value is None else value


def _inputs(record: Record) -> Inputs:
    """The scenario's keys by symbol, with each percentage of `unit_cost` turned into money."""
    stated = {
        k: given.value for k, given in record.items() if k in KEYS and given.value is not None
    }
    unit_cost = stated.get("unit_cost", math.nan)
    unit_cost = unit_cost.number if isinstance(unit_cost, Amount) else unit_cost
    return by_symbol(_DEFAULTS | plain_values(stated, unit_cost))
