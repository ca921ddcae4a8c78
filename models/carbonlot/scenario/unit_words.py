"""The units that users write, and the parts that one is made of.

The vocabulary is closed on purpose. A units library would read `mt` as a thousandth of a tonne and
`pc` as a parsec; here a word that is not listed is refused by name.
"""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.scenario.numbers import CURRENCY, is_number, number_and_unit

# For each kind of thing: a unit's name (Pint's, for a measure), and the ways to spell it.
_SPELLINGS = {
    "time": {
        "hour": "h hr hrs hour hours",
        "day": "d day days",
        "week": "w wk wks week weeks",
        "fortnight": "fortnight fortnights",
        "month": "mo mth month months",
        "quarter": "qtr quarter quarters",
        "year": "y yr yrs year years annum",
    },
    "mass": {
        "gram": "g gram grams",
        "kilogram": "kg kgs kilo kilos kilogram kilograms",
        "tonne": "t tonne tonnes",
        "short_ton": "uston",
        "long_ton": "ukton",
        "pound": "lb lbs",
        "ounce": "oz ounce ounces",
    },
    "distance": {
        "meter": "metre metres meter meters",
        "kilometer": "km kms kilometre kilometres kilometer kilometers",
        "mile": "mi mile miles",
    },
    "volume": {
        "milliliter": "ml",
        "liter": "l ltr litre litres liter liters",
        "gallon": "usgal",
        "imperial_gallon": "ukgal",
    },
    "energy": {"Wh": "wh", "kWh": "kwh", "MWh": "mwh", "MJ": "mj", "GJ": "gj"},
    "goods": {"unit": "unit units item items piece pieces pc pcs each ea"},
    "packs": {"pack": "pack packs case cases pallet pallets carton cartons box boxes crate crates"},
    "batches": {"batch": "batch batches cycle order setup run"},
    "deliveries": {"delivery": "delivery deliveries trip trips shipment shipments"},
    # What a value is counted in, if not in goods: a currency, or a part of some whole.
    "worth": {
        "percent": "% percent pct",
        "share": "share fraction",
        "money": "money",
        "EUR": "euro euros",
        "USD": "us$",
        "$": "dollar dollars",
    },
}
WORDS = {
    spelling: (kind, name)
    for kind, units in _SPELLINGS.items()
    for name, spellings in units.items()
    for spelling in spellings.split()
}
# The calendar is the model's own: a year has 365 days, and 12 equal months.
DAYS_IN: dict[str, Fraction | int] = {"hour": Fraction(1, 24), "day": 1, "week": 7, "fortnight": 14}
DAYS_IN |= {"month": Fraction(365, 12), "quarter": Fraction(365, 4), "year": 365}
PACKS = _SPELLINGS["packs"]["pack"].split()
_MULTIPLES = {"thousand": 10**3, "thousands": 10**3, "million": 10**6, "millions": 10**6}
PERIODS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"}
PERIODS |= dict.fromkeys(("yearly", "annual", "annually"), "year")
_REWRITES = {
    r"(?:of )?co2[ -]?(?:eq?\b)?": " ",
    r"of (?:the )?(?:unit[ _])?(?:cost|value)": " ",
    r"\bp\.? ?a\b\.?": "/year",
    r"\bk ?(?=[$€£]|eur\b|usd\b|gbp\b)": "thousand ",
    r"\bn/a\b": " ",
    r"\btkm\b": "t km",
    r"\bmetric tons?\b": "t",
    r"\b(us|uk)[ _](gal|ton)(?:lon)?s?\b": r"\1\2",
    r"(?<![\d.,])['’]?000s?\b": "thousand",
    r"(?<=\d)[,. ]000\b": "000",
    r"^[\s(\[]*(?:in\b|1 ?(?=/))": "",
} | {rf"\b{adverb}\b": f"/{period}" for adverb, period in PERIODS.items()}
_TOKEN = re.compile(rf"{CURRENCY}(?![^\W\d_])|\d+(?:\.\d+)?|[^\W\d_]+|\S", re.IGNORECASE)
_STRAY_UNIT = re.compile(
    r"(?:\bper |/)(?:day|week|month|quarter)|\b(?:daily|weekly|monthly|quarterly)\b"
    r"|\bin (?:thousands|millions)|^(?P<bare>day|week|month|quarter)$"
)
_DIVIDES = ("/", "per", "a", "an", "every")
_MEANS_A_LOSS = ("in", "after", "within", "over")
_FILLERS = (*"-·*×()[]{}._", "and", "lost", "loss", "truck", "trucks")
_FILLERS += ("rate", "ratio", "dimensionless", "constant", "number", "integer", "count")
TWO_MEANINGS = dict.fromkeys(("ton", "tons", "mt"), "t, US ton or UK ton")
TWO_MEANINGS |= dict.fromkeys(("gal", "gallon", "gallons"), "US gal or UK gal")


class UnitPart(NamedTuple):
    """`100 km` in `l/100 km` is ("kilometer", -1, 100)."""

    name: str
    power: int
    multiple: Fraction = Fraction(1)


@lru_cache(maxsize=1024)
def unit_parts(unit: str) -> dict[str, UnitPart]:
    """The parts of a unit by their kind. All that follows the first "per" divides.

    After a semicolon comes a second unit, which adds to the first.

    >>> {kind: part.power for kind, part in unit_parts("EUR per unit and month").items()}
    {'worth': 1, 'goods': -1, 'time': -1}
    """
    if ";" in unit:
        return {kind: part for each in unit.split(";") for kind, part in unit_parts(each).items()}
    text = unicodedata.normalize("NFKC", unit).lower()
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    parts: dict[str, UnitPart] = {}
    power, multiple = 1, Fraction(1)
    for token in _TOKEN.findall(text):
        if token in _DIVIDES:
            power = -1
        elif token in _MEANS_A_LOSS:
            power, parts["loss"] = -1, UnitPart("loss", 1)
        elif power == 1 and re.fullmatch("10{2,9}|thousands?|millions?", token):
            parts["scale"] = UnitPart("scale", 1, Fraction(_MULTIPLES.get(token, token)))
        elif power == -1 and re.fullmatch(r"(?=.*[1-9])[0-9.]+|thousand|million", token):
            multiple *= Fraction(_MULTIPLES.get(token, token))
        elif token not in _FILLERS:
            kind, name = _meaning(token, unit)
            if kind in parts:
                raise InputError(f"the unit {unit!r} names {kind} twice; name it once")
            parts[kind], multiple = UnitPart(name, power, multiple), Fraction(1)
    if multiple != 1:
        raise InputError(f"the unit {unit!r} ends in a number; say of what, as in l/100 km")
    return parts


def is_unit(text: object) -> bool:
    """Whether `text` is a unit that is known here, for whichever key."""
    try:
        return isinstance(text, str) and bool(unit_parts(text))
    except InputError:
        return False


def looks_like_unit(text: object) -> bool:
    """Whether `text` is a unit, or is built like one with a word that is not known here.

    >>> [looks_like_unit(text) for text in ("tubs/week", "per working day", "Sales by day")]
    [True, True, False]
    """
    ratio = re.fullmatch(
        r"\W*([^\W\d]*) ?(?:/|\bper\b) ?(?:[^\W\d]+ )?([^\W\d]+)\W*", str(text).lower()
    )
    return is_unit(text) or bool(ratio and any(map(is_unit, ratio.groups())))


def has_period(unit: str) -> bool:
    return is_unit(unit) and "time" in unit_parts(unit)


def is_value(cell: object) -> bool:
    """Whether a cell holds a number, with or without a known unit."""
    try:
        return is_number(cell) or is_unit(number_and_unit(str(cell), "point")[1])
    except InputError:
        return False


def stray_unit(notes: Iterable[object]) -> str:
    """A short period or a scale that a title or a note speaks of, or else nothing.

    >>> stray_unit(["Plan", "All figures per month"]), stray_unit(["Week"])
    ('per month', 'per week')
    """
    for note in notes:
        if found := isinstance(note, str) and _STRAY_UNIT.search(note.lower()):
            return f"per {found['bare']}" if found["bare"] else found[0].replace("/", "per ")
    return ""


def _meaning(word: str, unit: str) -> tuple[str, str]:
    if word in WORDS:
        return WORDS[word]
    if re.fullmatch(CURRENCY, word, re.IGNORECASE):
        return "worth", word.upper().removesuffix(".")
    if word in TWO_MEANINGS:
        raise InputError(f"the unit {word!r} has several sizes; write {TWO_MEANINGS[word]}")
    within = "" if word == unit.strip().lower() else f" in {unit!r}"
    raise InputError(f"the unit {word!r}{within} is unknown")
