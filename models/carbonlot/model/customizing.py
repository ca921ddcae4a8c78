"""Running a user's `customize`, and catching the changes that would go wrong without a word."""

import io
import logging
import math
from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.common.log import LoggingIntercept
from pyomo.core.base import ParamData

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.limits import limits_on
from carbonlot.equations.number import Number, is_absent
from carbonlot.errors import InputError
from carbonlot.findings import Finding
from carbonlot.model.parameters import ALSO_THE_VENDORS
from carbonlot.model.parts import Parts, level_of, parts_of
from carbonlot.scenario import KEYS
from carbonlot.scenario.scenario import buyer_inputs
from carbonlot.solvers.named import Named

Customize = Callable[[pyo.ConcreteModel], object]

_SYMBOLS = {spelling for key in KEYS.values() if key.numeric for spelling in (key.symbol, key.name)}


def apply_customize(customize: Customize, m: pyo.ConcreteModel) -> None:
    """Pyomo lets `m.name = ...` push out the component of that name, with only a warning."""
    if not callable(customize):
        raise InputError("customize must be a function that takes the Pyomo model")
    before = [(limit, limit.constraint) for limit in parts_of(m).limits]
    with LoggingIntercept(io.StringIO(), "pyomo.core", logging.WARNING) as log:
        _call(customize, m)
    for limit, constraint in before:
        replaced = limit.block.component(limit.key) not in ComponentSet([None, constraint])
        if replaced and limit.key in log.getvalue():
            raise InputError(
                f"customize gives the name {limit.key} to a component of its own, which drops the "
                f"scenario's {limit.name} of {level_of(limit).value:g}; choose another "
                f"name, or lift the scenario's first with m.del_component({limit.key!r})"
            )
    check_intact(m)
    if log.getvalue():
        logging.getLogger("pyomo.core").warning(log.getvalue().strip())


def _call(customize: Customize, m: pyo.ConcreteModel) -> None:
    parts = parts_of(m)
    try:
        customize(m)
    except AttributeError as error:
        symbol = error.obj.local_name if isinstance(error.obj, Named) else error.name
        if len(parts.blocks) == 1 or all(b.component(symbol) is None for b in parts.blocks):
            raise
        raise InputError(
            f"with several buyers, each has its own {symbol}; "
            f"use m.buyer[{parts.names[0]!r}].{symbol} and the like"
        ) from error


def check_intact(m: pyo.ConcreteModel) -> None:
    """Refuse a change that would leave the model's figures wrong."""
    parts = parts_of(m)
    for part in parts.own:
        if part.ctype is not pyo.Constraint and part.parent_block() is None:
            raise InputError(
                f"m.{part.local_name} is part of the model and has been replaced or deleted; give "
                "your own component another name, or change this one through .value or .expr"
            )
    for variable in parts.whole:
        if not variable.is_integer():
            raise InputError(
                f"m.{variable.name} must stay an integer; restrict it with bounds or constraints"
            )
    _check_rates(parts)
    if len(parts.blocks) > 1:
        for symbol in ("n", "Q", "D", "I_b", "L_b", "E_b"):
            if not parts.is_unchanged(m.component(symbol)):
                raise InputError(
                    f"with several buyers m.{symbol} only reports on them, and the ledger would "
                    f"not follow a change to it; change m.buyer[name].{symbol} instead"
                )


def _check_rates(parts: Parts) -> None:
    def constant(rate: Number) -> float:
        """NaN, which passes every check, for a rate that follows a variable."""
        return math.nan if not pyo.is_fixed(rate) else pyo.value(rate)

    vendor = parts.chain.vendor
    as_stated = buyer_inputs(vars(parts.scenario)).values()
    for p, stated in zip(parts.chain.buyers, as_stated, strict=True):
        for rate in (p.D, p.theta, decay_rate(p)):
            if constant(rate) < 0:
                raise InputError(f"m.{rate} must be 0 or more; the equations hold for no other")
        for limit in [] if is_absent(p.pack_units) else limits_on("load", "Q", p=p):
            if constant(limit.usage(p, 1.0)) != limit.usage(stated, 1.0):
                raise InputError(
                    f"{limit.key} is rounded to whole packs, so customize cannot change how much "
                    "of it a unit takes; change that in the scenario"
                )
    if constant(vendor.P) <= constant(vendor.D):
        raise InputError("customize leaves m.P at or below m.D, so the vendor cannot keep up")


def changes_without_effect(m: pyo.ConcreteModel) -> list[Finding]:
    """What looks like a change to an input, but reaches no equation."""
    parts, names = parts_of(m), []
    for block in parts.every_block:
        # Pyomo keeps `m.name = 5` as a plain attribute if it has no component of that name.
        numbers = (name for name, value in vars(block).items() if isinstance(value, int | float))
        prefix = "m." if block is m else f"m.{block.name}."
        names += [prefix + name for name in numbers if name in _SYMBOLS]
    for key in KEYS.values():
        shared = vars(parts.chain.vendor).get(key.symbol)
        if key.per_buyer and isinstance(shared, ParamData) and key.name not in ALSO_THE_VENDORS:
            unread = all(getattr(p, key.symbol) is not shared for p in parts.chain.buyers)
            if unread and shared.value != getattr(parts.scenario, key.name):
                names.append(f"m.{key.symbol}")
    advice = "change that input in the scenario, or with set_input"
    found = [
        Finding(f"setting {name} changes no equation; {advice}", "no_effect") for name in names
    ]
    for variable, (_, most) in parts.bounds.items():
        if variable.is_integer() and (variable.ub or 0) > most:
            words = f"m.{variable.name} stays at most {most:g}; raise that limit in the scenario"
            found.append(Finding(words, "no_effect"))
    return found
