"""Goods that are counted in kilograms, litres or cases, and not in pieces.

The model does not ask what a unit is. So if demand is in kg a year, and every other figure that
names the goods names kg too, a unit is a kilogram and no number needs to change. If one says
tonnes, cases or units, nothing here applies, and each unit must convert as it stands.
"""

import re
from collections.abc import Sequence

from carbonlot.scenario.keys import Key
from carbonlot.scenario.unit_words import WORDS, is_unit, unit_parts

_MEASURES = ("mass", "volume", "packs", "goods")


def counted_as_units(stated: Sequence[tuple[Key | None, str]]) -> list[str]:
    """Each text, with `unit` for what the goods are counted in, if that is the same throughout.

    The texts are all the units, or values with units, that one file states for its keys.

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
        elif power == goods.power and WORDS.get(word[0].lower(), ("",))[0] in _MEASURES:
            return word
    return None


def _measure(word: str) -> str:
    kind, name = WORDS[word]
    return re.sub("e?s?$", "", word) if kind == "packs" else name  # a case is not a pallet
