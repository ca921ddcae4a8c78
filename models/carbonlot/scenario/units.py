"""Values in the user's units, converted to those of their keys."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from carbonlot.errors import InputError
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.scenario.keys import CARBON_CAPS, Key
from carbonlot.scenario.numbers import is_currency, number_and_unit, quote
from carbonlot.scenario.spelling import VOCABULARY
from carbonlot.scenario.unit_words import DAYS_IN, UnitPart, is_unit, unit_parts

if TYPE_CHECKING:
    from pint import UnitRegistry

_SHARES = {"percent": Fraction(1, 100), "share": Fraction(1)}
_DECAY_UNIT = "1/year"
_PACKS = "|".join(VOCABULARY["units"]["packs"]["pack"].split())
_LOOSE_WORDS = {
    r"\b(?:tons?|mt)(?=co2|\b)": "t",
    rf"\b(?:{_PACKS})\b": "unit",
    r"\border\b": "delivery",
    r"^year$": "per year",
}
# The currencies that each sign may stand for.
_SIGNS = {"$": r"..?\$|..D|MXN|ARS|CLP|COP|BRL", "¥": "JPY|CNY|RMB", "KR": "[DINS].K"}
_SIGNS |= {"€": "EUR", "£": "GBP|EGP", "₹": "INR", "RS": "INR|PKR", "ZŁ": "PLN", "FR": "CHF"}


@dataclass(frozen=True)
class Amount:
    """A number in its key's unit, with what its text said besides."""

    number: float
    currency: str = ""
    of_unit_cost: bool = False  # the number is still to be multiplied by unit_cost
    unit: str = field(default="", compare=False)  # as typed, if it changed the number
    unused: str = field(default="", compare=False)  # a unit that was taken for the key's own

    def __str__(self) -> str:
        """Text that is read back as this amount."""
        if not self.of_unit_cost:
            return f"{self.number!r} {self.currency}".strip()
        percent = round(100 * self.number, 9)
        is_exact = float(Fraction(repr(percent)) / 100) == self.number
        return f"{percent:.15g}%" if is_exact and percent < 1e6 else f"{self.number!r} share"


class Conversion(NamedTuple):
    """How to get from a stated unit to a key's own."""

    factor: Fraction = Fraction(1)
    currency: str = ""
    of_unit_cost: bool = False
    loss_years: Fraction | None = None  # the number is the share of stock lost in so long

    @property
    def changes_numbers(self) -> bool:
        return self != Conversion(currency=self.currency)

    def amount(self, number: float) -> Amount:
        # Fractions of the typed digits make 530 g exactly 0.53 kg, and 3 weeks exactly 21 days.
        exact = Fraction(repr(number)) * self.factor
        if abs(exact) > 10**300:
            raise InputError(f"{number:g} is too large; count in larger units")
        if self.loss_years is None:
            return Amount(float(exact), self.currency, self.of_unit_cost)
        if exact >= 1:
            raise InputError(
                "a loss must be under 100%; for goods that all expire at once, use shelf_life_days"
            )
        return Amount(-math.log1p(-exact) / self.loss_years)


def read_amount(key: Key, text: str, decimal: str | None = "point", heading: str = "") -> Amount:
    """The value that `text` states for `key`. `heading` is the unit of the column it is in.

    >>> from carbonlot.scenario import KEYS
    >>> read_amount(KEYS["demand"], "10000/month").number
    120000.0
    >>> read_amount(KEYS["deterioration_rate"], "0.5%", heading="per day").number
    1.825
    """
    number, unit = number_and_unit(text, decimal)
    try:
        amount = conversion(key, unit, heading).amount(number)
    except InputError as error:
        raise InputError(f"{quote(text)}: {error}") from None
    return amount if amount.number == number else replace(amount, unit=unit)


@lru_cache(maxsize=1024)
def conversion(key: Key, unit: str, heading: str = "") -> Conversion:
    """From `unit` to the unit of `key`, or an `InputError` that names the unit.

    What `unit` leaves unsaid comes from `heading`, and then from the key: under the heading
    "per month", 0.75 EUR of holding cost is per unit and per month. A key whose own unit is not
    in the vocabulary, such as m3, takes that unit and no other.
    """
    if {unit, heading} <= {"", key.unit}:
        return Conversion()
    try:
        stated = dict(unit_parts(heading))
        if "time" in unit_parts(unit):  # 1% per day is a rate, even under "% in 7 days"
            stated.pop("loss", None)
        stated |= unit_parts(unit)
    except InputError as error:
        raise InputError(f"{error}; give {key.name} in {key.unit}") from None
    own = unit_parts(key.unit) if is_unit(key.unit) else {}
    wrong_kind = InputError(
        f"the unit {' '.join(filter(None, [unit, heading]))!r} does not suit {key.name}, "
        f"which is in {key.unit}{_advice(key, stated)}"
    )
    factor = stated.pop("scale").multiple if "scale" in stated else Fraction(1)
    worth = stated.pop("worth", None)
    is_share = bool(worth and worth.name in _SHARES)
    if worth and (worth.power < 0 or not (_takes_a_share(key) if is_share else key.is_money)):
        raise wrong_kind
    factor *= _SHARES.get(worth.name, 1) if worth else 1
    currency = worth.name if worth and worth.name not in ("money", *_SHARES) else ""
    if stated.pop("loss", None):
        if key.unit != _DECAY_UNIT or not is_share or list(stated) != ["time"]:
            raise wrong_kind
        return Conversion(factor, loss_years=_size(stated["time"], own["time"]))
    if key.name == "pack_units" and "packs" in stated and stated["packs"].power < 0:
        del stated["packs"]  # "12 per case"
    for kind, part in stated.items():
        if kind not in own or part.power != own[kind].power:
            raise wrong_kind
        factor *= _size(part, own[kind]) ** part.power
    return Conversion(factor, currency, of_unit_cost=is_share and key.is_money)


def suits(key: Key, unit: str) -> bool:
    try:
        conversion(key, unit)
    except InputError:
        return False
    return True


def contradict(key: Key, one: str, other: str) -> bool:
    """Two units contradict each other if it matters which of them holds."""
    suit = suits(key, one)
    return suit and conversion(key, one, other).factor != conversion(key, other, one).factor


def may_be_own_unit(key: Key, unit: str) -> bool:
    """Whether a unit that does not convert may be only a loose word for that of `key`.

    People label a sheet loosely, and its numbers are right all the same.

    >>> from carbonlot.scenario import KEYS
    >>> [may_be_own_unit(KEYS["demand"], unit) for unit in ("$", "cases/year", "cases/week")]
    [True, True, False]
    """
    # People give a whole sheet one currency format.
    plain = "" if is_currency(unit) and not key.is_money else unit.lower()
    if key.reserved:
        for loose, own in _LOOSE_WORDS.items():
            plain = re.sub(loose, own, plain)
    return not suits(key, unit) and suits(key, plain) and not conversion(key, plain).changes_numbers


def unit_unused(key: Key, unit: str, place: str) -> Finding:
    words = f"{place}: the unit {unit!r} is not applied, and {key.name} is read in {key.unit}"
    return Finding(f"{words}; check that this is meant", "unit_unused", (key.name,))


def needs_unit_cost(share: Amount) -> str:
    return (
        f"{quote(share)} is a percentage, and there is no unit_cost to take it of; "
        "give unit_cost, or a sum of money"
    )


def different_currencies(spellings: Iterable[str]) -> list[str]:
    """The currencies among `spellings`, if there are several. `$` beside `USD` is not another.

    >>> different_currencies(["€", "eur", ""]), different_currencies(["$", "USD", "JPY"])
    ([], ['JPY', 'USD'])
    """
    names = set(map(_currency_name, filter(str.strip, spellings)))
    for sign, codes in _SIGNS.items():
        if any(re.fullmatch(codes, name) for name in names):
            names.discard(sign)
    return sorted(names) if len(names) > 1 else []


def mixed_currencies(whole: str, spellings: Iterable[str]) -> list[Finding]:
    """The warning, if `whole` (the scenario, say) has sums in several currencies."""
    mixed = different_currencies(spellings)
    words = f"{whole} mixes {listed(mixed)}, and no currency is converted; use one"
    return [Finding(words, "mixed_currencies")] if mixed else []


def _currency_name(spelling: str) -> str:
    worth = is_unit(spelling) and unit_parts(spelling).get("worth")
    return worth.name if worth else spelling.strip().upper()


def _takes_a_share(key: Key) -> bool:
    of_unit_cost = key.name.endswith(("_holding_cost", "_spoilage_cost"))
    return of_unit_cost or key.unit in ("share", _DECAY_UNIT)


def _advice(key: Key, stated: dict[str, UnitPart]) -> str:
    if key.name in CARBON_CAPS and "worth" in stated and stated["worth"].name in _SHARES:
        return "; to emit 10% less than with no cap, set carbon_cut = 10%"
    if "packs" in stated or ("mass" in stated and key.unit.startswith("units")):
        return "; if that is what you count in throughout, call it units"
    return ""


def _size(part: UnitPart, own: UnitPart) -> Fraction:
    """How many of the key's own unit make the stated one."""
    if part.name == own.name:
        return part.multiple
    if part.name in DAYS_IN:
        return part.multiple * DAYS_IN[part.name] / DAYS_IN[own.name]
    ratio = _registry()(part.name) / _registry()(own.name)
    return part.multiple * Fraction(ratio.to("").magnitude)


@cache
def _registry() -> "UnitRegistry[Fraction]":
    import pint  # it takes most of a second, which only those who convert a measure should pay

    return pint.UnitRegistry(non_int_type=Fraction)
