"""A network's model with the user's changes, and the figures that a solution of it stands for."""

from collections.abc import Callable, Mapping

import numpy as np
import pyomo.environ as pyo

from carbonlot.arrays import Floats
from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.network.calendar import Calendar
from carbonlot.network.coefficients import Coefficients
from carbonlot.network.legs import legs_between
from carbonlot.network.matrix import matrix_of
from carbonlot.network.model import state_model
from carbonlot.network.plan import NetworkEvaluation, PairPlan
from carbonlot.network.pricing import Activities, charges, rates, totals
from carbonlot.plan.fields import Cost, Emissions, Permits

Customize = Callable[[pyo.ConcreteModel], object]

_NOISE = 1e-9  # a share of a delivery, or of a total, below this is a solver's rounding


def customized(m: pyo.ConcreteModel, customize: Customize | None) -> pyo.ConcreteModel:
    """Pyomo lets `m.name = ...` push out the component of that name, with only a warning."""
    if customize is None:
        return m
    if not callable(customize):
        raise InputError("customize must be a function that takes the Pyomo model")
    own = m.component_map()
    before = {name: own[name] for name in own}
    formulas = [
        (part, part.expr) for part in (*m.component_data_objects(pyo.Constraint), *m.hours.values())
    ]
    customize(m)
    if any(
        not part.active or part.expr is not formula or part.model() is not m
        for part, formula in formulas
    ):
        before["enough_runs"].deactivate()  # it follows from the other rows only as they were
    for name, part in before.items():
        was_lifted = part.ctype is pyo.Constraint and m.component(name) is None
        if m.component(name) is not part and not was_lifted:
            raise InputError(
                f"m.{name} is part of the model and has been replaced or deleted; give your own "
                "component another name, or change this one through .expr"
            )
    if not all(x.is_binary() for x in (*m.run.values(), *m.leg.values())):
        raise InputError("m.run and m.leg must stay binary; restrict them with constraints")
    return m


class Program:
    """The Pyomo model `m`, with the coefficients that it was made of and the matrix that it is."""

    def __init__(
        self, c: Coefficients, caps: Mapping[str, float], customize: Customize | None
    ) -> None:
        self.c, self.data, self.caps = c, c.legs.data, caps
        m = state_model(c, caps)
        self.own_rows = set(m.component_map(pyo.Constraint))
        self.m = customized(m, customize)
        self.matrix = matrix_of(m)
        self.permit_columns = c.size + np.arange(2)

    def users_constraints(self) -> list[str]:
        names = dict.fromkeys(row.parent_component().name for row in self.matrix.constraints)
        return [name for name in names if name not in self.own_rows]

    def calendar_of(self, x: Floats) -> Calendar:
        runs = x[self.c.run_columns].reshape(self.c.runs.shape) > 0.5
        arrivals = (x[self.c.leg_columns].reshape(-1, 7, 7) > 0.5).any(axis=2)
        return Calendar(
            dict(zip(self.data.items, map(np.flatnonzero, runs), strict=True)),  # type: ignore[arg-type]
            dict(zip(self.data.buyers, map(np.flatnonzero, arrivals), strict=True)),  # type: ignore[arg-type]
            self.data.weeks,
        )

    def read(self, x: Floats) -> NetworkEvaluation:
        """The figures of the solution x."""
        m, c, data = self.m, self.c, self.data
        self.matrix.load(x)
        amounts = {activity: effect @ x[: c.size] for activity, effect in c.effects.items()}
        permits = Permits(*(max(0.0, tonnes) for tonnes in x[self.permit_columns].tolist()))
        cost, emissions = self._books(amounts, permits)

        demand = DAYS_PER_YEAR * c.legs.forecast.mean.mean(axis=1)
        making = sum(
            rate.tonnes[c.legs.item] @ demand for rate in rates(data) if rate.activity == "made"
        )
        decayed = np.maximum(0, amounts["L_v"] + amounts["L_b"] - amounts["expired"])
        stock = amounts["I_v"] + amounts["I_b"]
        figures = np.column_stack(
            [demand, amounts["lost_sales"], amounts["expired"], decayed, stock]
        )
        trucks = (c.legs.trucks * x[c.leg_columns].reshape(-1, 7, 7).round()).sum(axis=2)
        return NetworkEvaluation(
            name=data.name,
            currency=data.currency,
            calendar=self.calendar_of(x),
            cost=cost,
            emissions=emissions,
            making_emissions=float(making),
            pairs=[
                PairPlan(pair.item, pair.buyer, *row)
                for pair, row in zip(data.pairs, figures.tolist(), strict=True)
            ],
            line_load={
                line: [float(pyo.value(m.hours[line, p])) for p in m.DAYS] for line in m.LINES
            },
            line_hours={
                name: [line.max_use * line.hours[p % 7] for p in m.DAYS]
                for name, line in data.lines.items()
            },
            trucks=dict(zip(data.buyers, trucks.astype(int).tolist(), strict=True)),
            supply={at: share.value for at, share in m.supply.items() if share.value > _NOISE},
            carbon_cap=self.caps.get("carbon_cap"),
            permits=permits,
            variables={v.name: v.value for v in self.matrix.variables[c.size + 2 :]},
        )

    def _books(self, amounts: Activities, permits: Permits) -> tuple[Cost, Emissions]:
        """The ledger's terms, then `add_term`'s, then as `other` whatever else the user added."""
        m = self.m
        money, tonnes = charges(self.data, amounts)
        for book, added in ((money, m.cost_term), (tonnes, m.emission_term)):
            for name, term in added.items():
                book[name] = book.get(name, 0.0) + pyo.value(term)

        def add_rest(book: dict[str, float], name: str, whole: object, named: float) -> None:
            rest = pyo.value(whole) - named
            if abs(rest) > _NOISE * abs(named):
                book[name] = rest

        _, emissions = totals(self.data, money, tonnes, permits)
        add_rest(tonnes, "vendor_other", m.E_v, emissions.vendor)
        add_rest(tonnes, "buyer_other", m.E_b, emissions.buyer)
        cost, _ = totals(self.data, money, tonnes, permits)
        add_rest(money, "vendor_other", m.TC_v, cost.vendor)
        add_rest(money, "buyer_other", m.TC_b, cost.buyer)
        add_rest(money, "other", m.TC_E, totals(self.data, money, tonnes, permits)[0].total)
        return totals(self.data, money, tonnes, permits)


def values_of(calendar: Calendar) -> tuple[Floats, Floats]:
    """A checked calendar as values of run [item, day] and of leg [buyer, leg]."""
    period = np.arange(7 * (calendar.weeks or 1))
    runs = [np.isin(period, days) for days in calendar.runs.values()]
    legs = [legs_between(days) for days in calendar.deliveries.values()]
    return np.array(runs, float), np.array(legs, float)
