"""Weekdays as people write them: `Mon-Fri`, `Mon Wed Fri`, `Mon-Fri 16, Sat 8`."""

import re
from numbers import Integral

from carbonlot.errors import InputError
from carbonlot.network.data import Weekdays
from carbonlot.scenario.numbers import quote

EVERY_DAY = tuple(range(7))

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_REWRITES = {
    r"\b(?:every ?day|daily|all)\b": "mon-sun",
    r"\bweekdays\b": "mon-fri",
    r"\s*(?:[-–—]|\bto\b)\s*": "-",
    r"[,;/&+.:]|\band\b": " ",
}
_DAYS_THEN_NUMBER = re.compile(r"(\D+)(\d+(?:[.,]\d+)?)?(?: ?(?:hours?|hrs?|h)\b)?", re.IGNORECASE)


def weekdays_in(cell: object) -> Weekdays:
    """The weekdays that a cell names. A program may also give a list, with 0 for Monday.

    >>> weekdays_in("Sat-Mon, Wednesday"), weekdays_in([4, "Tue"])
    ((0, 2, 5, 6), (1, 4))
    """
    if isinstance(cell, list | tuple | set | range):
        cell = " ".join(
            _NAMES[d] if isinstance(d, Integral) and d in EVERY_DAY else str(d) for d in cell
        )
    text = str(cell).lower()
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    days: set[int] = set()
    for word in text.split() or [""]:
        first, is_range, last = word.partition("-")
        start, end = _weekday(first, cell), _weekday(last if is_range else first, cell)
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return tuple(sorted(days))


def numbered_weekdays(cell: object) -> list[tuple[int, float | None]]:
    """Each weekday with the number after it, if any: its hours, or its week of the period.

    >>> numbered_weekdays("Thu-Fri 16, Sat 7.5, Sun")
    [(3, 16.0), (4, 16.0), (5, 7.5), (6, None)]
    """
    if not isinstance(cell, str) or cell.strip()[:1].isdigit():
        return [(day, None) for day in weekdays_in(cell)]
    return [
        (day, float(number.replace(",", ".")) if number else None)
        for days, number in _DAYS_THEN_NUMBER.findall(cell.rstrip(" ,;.") or cell)
        for day in weekdays_in(days)
    ]


def _weekday(word: str, cell: object) -> int:
    for day, name in enumerate(_NAMES):
        if len(word) > 1 and f"{name}s".startswith(word):
            return day
    within = "" if word == str(cell).strip().lower() else f" in {quote(cell)}"
    raise InputError(f"{word!r}{within} is not a weekday; write them as in Mon-Fri or Mon Wed Sat")
