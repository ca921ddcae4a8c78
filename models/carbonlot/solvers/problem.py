"""A scenario's model with the user's changes, and what may still be assumed about it."""

import operator
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from carbonlot.errors import InputError
from carbonlot.model.policies import trades_permits
from carbonlot.model.program import LINKS, build_model, check_intact
from carbonlot.scenario import Scenario
from carbonlot.solvers.nlp import Row, give_value, range_of, rows_of
from carbonlot.solvers.tape import Tape

Customize = Callable[[pyo.ConcreteModel], object]

_BUILT_IN_VARIABLES = ("n", "T_v1", "T_v2", "T", "permits_bought", "permits_sold")
_TRADE = ("carbon_cap", "permit_cost")


def added_variables(m: pyo.ConcreteModel) -> list[Any]:
    return [v for v in m.component_data_objects(pyo.Var) if v.name not in _BUILT_IN_VARIABLES]


def _ranges(m: pyo.ConcreteModel) -> list[Row]:
    return [range_of(variable) for variable in (m.n, m.T, m.T_v1, m.T_v2)]


def _definitions(m: pyo.ConcreteModel, names: tuple[str, ...]) -> list[Any]:
    parts = (m.component(name) for name in names)
    return [
        getattr(part, "expr", None) if part is not None and part.active else None for part in parts
    ]


def _permits_only_meet_the_cap(m: pyo.ConcreteModel) -> bool:
    """Whether the best trade is still to buy just the excess, or to sell all of the surplus."""
    permits = [v for v in (m.permits_bought, m.permits_sold) if not v.fixed]
    terms = m.TC_E.expr.args if isinstance(m.TC_E.expr, SumExpression) else [m.TC_E.expr]
    elsewhere = [term for term in terms if term is not m.permit_cost]
    elsewhere += [part for row in rows_of(m) if row.name != "carbon_cap" for part in row[1:]]
    used = {id(leaf) for leaf in Tape([e for e in elsewhere if e is not None]).leaves}
    return (
        m.TC_E.active
        and "carbon_cap" in m.limit
        and all(v.bounds == (0, None) and id(v) not in used for v in permits)
        and all(v.value == 0 for v in (m.permits_bought, m.permits_sold) if v.fixed)
        and (len(permits) == 1 or m.permit_sell_price.value <= m.permit_buy_price.value)
    )


class Problem:
    """`counts` are the n allowed. Two flags say how far a scan over n and T can be trusted.

    `scan_is_sound`: a point that the scan finds feasible is so.
    `scannable`: n and T settle every variable, so the scan also sees every plan that there is.
    """

    def __init__(self, scenario: Scenario, customize: Customize | None = None) -> None:
        self.m = m = build_model(scenario)
        self.scan_is_sound = self.scannable = True
        self.narrowed: list[Row] = []  # the user's own bounds on n and the times
        if customize is not None:
            self._customize(customize)
        for variable in added_variables(m):
            give_value(variable)
        self.variables = list(m.component_data_objects(pyo.Var))
        self._starts = [(v, v.value) for v in added_variables(m)]

        _, low, _, high = range_of(m.n)
        high = min(high or scenario.max_deliveries, scenario.max_deliveries)
        self.counts = [n for n in range(1, int(high) + 1) if n >= (low or 1)]
        if not self.counts:
            raise InputError(
                f"customize leaves no whole n from 1 to max_deliveries ({scenario.max_deliveries});"
                " check the bounds that it puts on m.n"
            )
        m.n.unfix()

    def _customize(self, customize: Customize) -> None:
        if not callable(customize):
            raise InputError("customize must be a function that takes the Pyomo model")
        m = self.m
        before = {names: _definitions(m, names) for names in (LINKS, _TRADE)}
        usual = _ranges(m)
        customize(m)
        check_intact(m)
        self.narrowed = [
            Row(name, low if low != was.lower else None, body, high if high != was.upper else None)
            for (name, low, body, high), was in zip(_ranges(m), usual, strict=True)
            if (low, high) != (was.lower, was.upper)
        ]
        links_kept, trade_kept = (
            all(map(operator.is_, _definitions(m, names), old)) for names, old in before.items()
        )
        divisible = m.permits_bought.is_continuous() and m.permits_sold.is_continuous()
        self.scan_is_sound = links_kept and divisible
        self.scannable = (
            self.scan_is_sound
            and all(variable.fixed for variable in added_variables(m))
            and (not trades_permits(m) or (trade_kept and _permits_only_meet_the_cap(m)))
        )

    def restart(self) -> None:
        """Put the user's own variables back at their starting values."""
        for variable, value in self._starts:
            variable.set_value(value, skip_validation=True)
