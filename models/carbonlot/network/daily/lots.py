"""Stock by best-before date. The oldest is always used first."""

import math
from dataclasses import dataclass

TRACE = 1e-9  # an amount this small, in units or packs, is rounding


@dataclass(slots=True)
class Lot:
    best_before: float  # the last day on which it may be sold; infinite with no shelf life
    units: float
    ready: int  # the first day on which it can be used. Until then it is on the road


def add(lots: list[Lot], lot: Lot) -> None:
    """Put a lot in its place, oldest first."""
    lots.append(lot)
    lots.sort(key=lambda each: each.best_before)


def take(lots: list[Lot], units: float, day: int) -> float:
    """Use up so many units on a day, and return those that were not there."""
    for lot in lots:
        if lot.ready <= day <= lot.best_before:
            if lot.units >= units:
                lot.units -= units
                return 0.0
            units -= lot.units
            lot.units = 0.0
    return units


def on_hand(lots: list[Lot], day: int) -> float:
    """The units that can be used on a day."""
    return sum([lot.units for lot in lots if lot.ready <= day <= lot.best_before])


def round_up(units: float, pack: float) -> float:
    """To whole packs. A `pack` of 0 means that goods are loose."""
    if pack:
        return pack * math.ceil(units / pack - TRACE)
    return units if units > TRACE else 0.0


def round_down(units: float, pack: float) -> float:
    if pack:
        return pack * math.floor(units / pack + TRACE)
    return units if units > TRACE else 0.0
