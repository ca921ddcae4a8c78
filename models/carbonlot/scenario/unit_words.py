"""The units that users write, and the parts that one is made of.

The words are those in `vocabulary.toml`, and no others. A units library would read `mt` as a
thousandth of a tonne and `pc` as a parsec; here a word that is not listed is refused by name.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.scenario.keys import Key
from carbonlot.scenario.numbers import (
    CURRENCY,
    is_currency,
    is_number,
    unit_beside,
)
from carbonlot.scenario.spelling import VOCABULARY, meanings

WORDS = {  # for each spelling, the kind of thing that it measures and the unit's name
    spelling: (kind, name)
    for kind, units in VOCABULARY["units"].items()
    for spelling, name in meanings(units).items()
}
PERIODS, TWO_MEANINGS = meanings(VOCABULARY["periods"]), meanings(VOCABULARY["two_meanings"])
_GRAMMAR = meanings(VOCABULARY["grammar"])
# The calendar is the model's own: a year has 365 days, and 12 equal months.
DAYS_IN: dict[str, Fraction | int] = {"hour": Fraction(1, 24), "day": 1, "week": 7, "fortnight": 14}
DAYS_IN |= {"month": Fraction(365, 12), "quarter": Fraction(365, 4), "year": 365}
_MULTIPLES = {"thousand": 10**3, "thousands": 10**3, "million": 10**6, "millions": 10**6}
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
_MEASURES_OF_GOODS = ("mass", "volume", "packs", "goods")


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
        if _GRAMMAR.get(token) == "per":
            power = -1
        elif _GRAMMAR.get(token) == "loss":
            power, parts["loss"] = -1, UnitPart("loss", 1)
        elif power == 1 and re.fullmatch("10{2,9}|thousands?|millions?", token):
            parts["scale"] = UnitPart("scale", 1, Fraction(_MULTIPLES.get(token, token)))
        elif power == -1 and re.fullmatch(r"(?=.*[1-9])[0-9.]+|thousand|million", token):
            multiple *= Fraction(_MULTIPLES.get(token, token))
        elif token not in _GRAMMAR:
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
    return is_number(cell) or is_unit(unit_beside(cell))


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
    if is_currency(word):
        return "worth", word.upper().removesuffix(".")
    if word in TWO_MEANINGS:
        raise InputError(f"the unit {word!r} has several sizes; write {TWO_MEANINGS[word]}")
    within = "" if word == unit.strip().lower() else f" in {unit!r}"
    raise InputError(f"the unit {word!r}{within} is unknown")


def counted_as_units(stated: Sequence[tuple[Key | None, str]]) -> list[str]:
    """Each text, with `unit` for what the goods are counted in, if that is the same throughout.

    The texts are all the units, or values with units, that one file states for its keys.

    The model does not ask what a unit is. So if demand is in kg a year, and every other figure that
    names the goods names kg too, a unit is a kilogram and no number needs to change. If one says
    tonnes, cases or units, nothing here applies, and each unit must convert as it stands.

    >>> from carbonlot.scenario import KEYS
    >>> counted_as_units([(KEYS["demand"], "kg/week"), (KEYS["production_rate"], "9 kg/h")])
    ['unit/week', '9 unit/h']
    """
    found = [_goods_in(key, text) if key else None for key, text in stated]
    naming = {key.name for (key, _), word in zip(stated, found, strict=True) if key and word}
    measures = {_measure(word[0].lower()) for word in found if word}
    # A demand in pallets beside bare figures, or beside a base, says nothing about those.
    is_whole = any(key and key.name == "production_rate" for key, _ in stated)
    if not (is_whole and naming > {"demand"} and len(measures) == 1):
        return [text for _, text in stated]
    return [
        f"{text[: word.start()]}unit{text[word.end() :]}" if word else text
        for (_, text), word in zip(stated, found, strict=True)
    ]


def _goods_in(key: Key, text: str) -> re.Match[str] | None:
    """The word that stands where the key's own unit has `units`: before the first per, or after."""
    goods, power = is_unit(key.unit) and unit_parts(key.unit).get("goods"), 1
    if not goods or (key.name == "unit_weight_kg" and "unit" in text):  # whatever a unit is
        return None
    for word in re.finditer(r"/|[^\W\d_]+", text):
        if word[0].lower() in ("/", "per"):
            power = -1
        elif power == goods.power and WORDS.get(word[0].lower(), ("",))[0] in _MEASURES_OF_GOODS:
            return word
    return None


def _measure(word: str) -> str:
    kind, name = WORDS[word]
    return re.sub("e?s?$", "", word) if kind == "packs" else name  # a case is not a pallet
