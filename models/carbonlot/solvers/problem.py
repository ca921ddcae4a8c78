"""A scenario's model with the user's changes, and what may still be assumed about it."""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from carbonlot.errors import InputError
from carbonlot.model.policies import trades_permits
from carbonlot.model.program import LINKS, build_model
from carbonlot.scenario import Scenario
from carbonlot.solvers.nlp import give_value

Customize = Callable[[pyo.ConcreteModel], object]

_BUILT_IN_VARIABLES = ("n", "T_v1", "T_v2", "T", "permits_bought", "permits_sold")


def added_variables(m: pyo.ConcreteModel) -> list[Any]:
    return [v for v in m.component_data_objects(pyo.Var) if v.name not in _BUILT_IN_VARIABLES]


class Problem:
    """`counts` are the n allowed. `scannable` says that n and T alone settle every variable."""

    def __init__(self, scenario: Scenario, customize: Customize | None = None) -> None:
        self.m = m = build_model(scenario)
        self.scannable = True
        if customize is not None:
            if not callable(customize):
                raise InputError("customize must be a function that takes the Pyomo model")
            links = {name: m.component(name).expr for name in LINKS}
            customize(m)
            links_intact = all(
                (link := m.component(name)) is not None and link.active and link.expr is equation
                for name, equation in links.items()
            )
            more_freedom = trades_permits(m) or any(not v.fixed for v in added_variables(m))
            self.scannable = links_intact and not (more_freedom or m.T_v1.fixed or m.T_v2.fixed)
        for variable in added_variables(m):
            give_value(variable)
        self._starts = [(v, v.value) for v in added_variables(m)]

        low, high = (m.n.value, m.n.value) if m.n.fixed else m.n.bounds
        high = min(high or scenario.max_deliveries, scenario.max_deliveries)
        self.counts = [n for n in range(1, int(high) + 1) if n >= (low or 1)]
        if not self.counts:
            raise InputError(
                f"customize leaves no whole n from 1 to max_deliveries ({scenario.max_deliveries});"
                " check the bounds that it puts on m.n"
            )
        m.n.unfix()

    def restart(self) -> None:
        """Put the user's own variables back at their starting values."""
        for variable, value in self._starts:
            variable.set_value(value, skip_validation=True)
