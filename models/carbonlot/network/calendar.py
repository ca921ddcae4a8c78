"""A calendar: the days on which each item is made, and on which each buyer gets a delivery."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

from carbonlot.errors import InputError
from carbonlot.formatting import first_few
from carbonlot.network.data import NetworkData
from carbonlot.network.keys import code_of, spelt_as_in

if TYPE_CHECKING:
    import pandas as pd

    from carbonlot.files.source import StrPath

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
PERIODS = (1, 2, 4)  # weeks
SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")  # those that can be read back
HOW_TO_STATE_TODAY = "give each item today_run_days, and each buyer today_delivery_days"
_MARKED, _UNMARKED = ("x", "1", "yes", "y", "true"), ("", "0", ".", "-", "no", "n", "false")


@dataclass(frozen=True)
class Calendar:
    """When each item is made, and when each buyer is served.

    Parameters
    ----------
    runs : for each item, the days of the period on which it is made. Day 0 is a Monday.
    deliveries : for each buyer, the weekdays on which its trucks arrive, from 0 to 6.
    weeks : the period of the runs: 1, 2 or 4. By default it is the network's.

    Examples
    --------
    >>> Calendar(runs={"yoghurt": [3, 0]}, deliveries={"North": [1, 4]}).runs
    {'yoghurt': [0, 3]}
    """

    runs: Mapping[str, Sequence[int]]
    deliveries: Mapping[str, Sequence[int]]
    weeks: int | None = None

    def __post_init__(self) -> None:
        if self.weeks not in (None, *PERIODS):
            raise InputError(f"a calendar's weeks must be 1, 2 or 4, not {self.weeks!r}")
        object.__setattr__(self, "runs", _days_by_name("runs", self.runs, 7 * (self.weeks or 4)))
        object.__setattr__(self, "deliveries", _days_by_name("deliveries", self.deliveries, 7))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item and buyer, and a column for each day of the period, marked x."""
        import pandas as pd

        last = max((day for days in self.runs.values() for day in days), default=0)
        weeks = self.weeks or min(weeks for weeks in PERIODS if last < 7 * weeks)
        period = range(7 * weeks)
        rows = [
            [item, None, *("x" if day in days else None for day in period)]
            for item, days in self.runs.items()
        ]
        rows += [
            [None, buyer, *("x" if day % 7 in days else None for day in period)]
            for buyer, days in self.deliveries.items()
        ]
        return pd.DataFrame(rows, columns=["item", "buyer", *day_names(weeks)], dtype=object)

    def save(self, path: "StrPath") -> None:
        """Write `to_frame` as .csv, .tsv, .xlsx or .parquet, to be edited and loaded again."""
        from carbonlot.files.write import check_output, write_table

        check_output(path, suffixes=SUFFIXES)
        write_table(self.to_frame(), path)

    @classmethod
    def load(cls, path: "StrPath") -> "Calendar":
        """Read what `save` wrote. The number of day columns gives the period."""
        from carbonlot.files.tables import read_table

        known = ["item", "buyer", *(_folded(day) for w in PERIODS for day in day_names(w))]
        frame = read_table(path, mapped=known).frame
        columns = [_folded(label) for label in frame.columns]
        weeks = _period_of(columns, str(path))
        found: dict[str, dict[str, list[int]]] = {"item": {}, "buyer": {}}
        for number, *cells in frame.astype(object).where(frame.notna(), "").itertuples():
            row, place = dict(zip(columns, map(_text, cells), strict=True)), f"{path}, row {number}"
            kind = "item" if row["item"] else "buyer"
            if bool(row["item"]) == bool(row["buyer"]):
                raise InputError(f"{place}: name either an item or a buyer")
            if row[kind] in found[kind]:
                raise InputError(f"{place}: the {kind} {row[kind]} has a row already; keep one")
            days = _marked_days(row, weeks, place)
            found[kind][row[kind]] = days if kind == "item" else _weekly(days, weeks, place)
        return cls(found["item"], found["buyer"], weeks)


def day_names(weeks: int) -> list[str]:
    """Mon to Sun, or for a longer period Mon 1 to Sun 2 and so on."""
    if weeks == 1:
        return list(WEEKDAYS)
    return [f"{day} {week + 1}" for week in range(weeks) for day in WEEKDAYS]


def checked_calendar(calendar: object, data: NetworkData) -> Calendar:
    """A calendar, or "today", in the network's order, over the longer of their two periods.

    Only its names and its period are checked. Whether it keeps the limits is for the model to say.
    """
    if isinstance(calendar, str) and calendar == "today":
        if (today := todays_calendar(data)) is None:
            raise InputError(f"the network does not state today's calendar; {HOW_TO_STATE_TODAY}")
        return today
    if not isinstance(calendar, Calendar):
        raise InputError(
            f"expected a Calendar, not {type(calendar).__name__}; use a plan's calendar, "
            "Calendar.load(path) or Calendar(runs=..., deliveries=...)"
        )
    own = calendar.weeks or data.weeks
    made = _by_own_names("item", calendar.runs, data.items)
    deliveries = _by_own_names("buyer", calendar.deliveries, data.buyers)
    for item, days in made.items():
        if days and days[-1] >= 7 * own:
            raise InputError(
                f"the calendar makes {item} on day {days[-1]}, but the period ends on day "
                f"{7 * own - 1}; count from 0 for Monday, or give the calendar more weeks"
            )
    weeks = max(own, data.weeks)
    runs = {j: [day for day in range(7 * weeks) if day % (7 * own) in made[j]] for j in made}
    return Calendar(runs, deliveries, weeks)


def todays_calendar(data: NetworkData) -> Calendar | None:
    """The calendar of `today_run_days` and `today_delivery_days`, or None if neither is given."""
    runs = {n: i.today_run_days for n, i in data.items.items() if i.today_run_days is not None}
    deliveries = {
        name: buyer.today_delivery_days
        for name, buyer in data.buyers.items()
        if buyer.today_delivery_days is not None
    }
    if not runs and not deliveries:
        return None
    items = [name for name in data.items if name not in runs]
    buyers = [name for name in data.buyers if name not in deliveries]
    if faults := [
        f"today's calendar is given in part: add {key} for {first_few(missing)}"
        for key, missing in (("today_run_days", items), ("today_delivery_days", buyers))
        if missing
    ]:
        raise InputError(*faults)
    return checked_calendar(Calendar(runs, deliveries, data.weeks), data)


def _days_by_name(field: str, given: object, period: int) -> dict[str, list[int]]:
    if not isinstance(given, Mapping):
        raise InputError(f"a calendar's {field} must map each name to its days: {{'A': [0, 3]}}")
    found = {}
    for name, listed in given.items():
        days = list(listed) if isinstance(listed, Iterable) else [None]
        if not all(isinstance(day, Integral) and 0 <= int(day) < period for day in days):
            raise InputError(
                f"the {field} of {name} must be a list of whole days from 0, a Monday, to "
                f"{period - 1}, not {listed!r}"
            )
        found[str(name)] = sorted(set(map(int, days)))  # type: ignore[arg-type]
    return found


def _by_own_names(
    kind: str, given: Mapping[str, Sequence[int]], known: Collection[str]
) -> dict[str, Sequence[int]]:
    """The days of each of `known`. A spreadsheet may have dropped a code's leading zeros."""
    days = {code if code in known else spelt_as_in(known, code): d for code, d in given.items()}
    faults = []
    if len(days) < len(given):
        faults.append(f"the calendar has one {kind} under two spellings; keep one")
    if unknown := [name for name in days if name not in known]:
        faults.append(
            f"the calendar has the {kind} {first_few(unknown)}, which the network lacks; "
            f"spell it as there ({first_few(list(known))}), or remove it"
        )
    if missing := [name for name in known if name not in days]:
        faults.append(f"the calendar lacks the {kind} {first_few(missing)}; add the days for each")
    if faults:
        raise InputError(*faults)
    return {name: days[name] for name in known}


def _folded(label: object) -> str:
    return "_".join(str(label).lower().split())


def _text(cell: object) -> str:
    """CSV puts a ' before what would read as a formula."""
    return re.sub("^'(?=[=+@-])", "", code_of(cell))


def _period_of(columns: list[str], path: str) -> int:
    """Other columns, such as remarks, are passed over, unless one is named like a day."""
    days = sorted(label for label in columns if label[:3].capitalize() in WEEKDAYS)
    for weeks in PERIODS:
        if days == sorted(map(_folded, day_names(weeks))) and {"item", "buyer"} <= set(columns):
            return weeks
    raise InputError(
        f"{path} is not a calendar: it needs the columns item, buyer and Mon to Sun, or Mon 1 to "
        "Sun 2 or Sun 4 for a longer period; `carbonlot network plan --out` writes one"
    )


def _marked_days(row: Mapping[str, str], weeks: int, place: str) -> list[int]:
    marks = {day: row[_folded(day)].lower() for day in day_names(weeks)}
    for day, mark in marks.items():
        if mark not in _MARKED + _UNMARKED:
            raise InputError(f"{place}, {day}: write x or leave it blank, not {mark!r}")
    return [day for day, mark in enumerate(marks.values()) if mark in _MARKED]


def _weekly(days: list[int], weeks: int, place: str) -> list[int]:
    weekdays = sorted({day % 7 for day in days})
    if len(days) != weeks * len(weekdays):
        raise InputError(f"{place}: deliveries repeat every week; mark the same days in each")
    return weekdays
