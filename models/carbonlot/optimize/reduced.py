"""A task in its true decisions alone, as the branch and bound takes it.

The solvers get `T_v1`, `T_v2` and the permits as variables, tied down by constraints. The bound is
far quicker with fewer variables, so here each of them is replaced by the formula that settles it.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base import VarData
from pyomo.core.expr import NumericValue

from carbonlot.equations.chain import run_cycle
from carbonlot.equations.limits import permits_traded
from carbonlot.equations.number import total
from carbonlot.equations.phi import also_equal_to, known_above
from carbonlot.model.policies import calendar_cycle, free_permits
from carbonlot.optimize.breaches import Gauge
from carbonlot.optimize.problem import Point, additive_terms, mentions
from carbonlot.optimize.task import Task
from carbonlot.search.intervals.branching import Sample
from carbonlot.search.intervals.enclosure import Enclosure, Floats
from carbonlot.search.intervals.functions import FUNCTIONS
from carbonlot.search.intervals.relaxation import Side
from carbonlot.solvers.named import Call
from carbonlot.solvers.nlp import Quantity, Row, range_of
from carbonlot.solvers.tape import Operation, Tape, Value, name_of, numpy_function

# A sampled point counts as feasible if it breaks no constraint by more than these shares.
_INEQUALITY, _EQUATION = 1e-11, 1e-9


class Reduced:
    """Make and use it while the task's ranges are in force.

    A `rough` one takes the usual formulas even where the user has changed them. It gives only
    starting points.
    """

    def __init__(self, task: Task, rough: bool = False) -> None:
        self.task, problem = task, task.problem
        self._rows = list(task.rows)
        self._definitions: list[tuple[NumericValue, Quantity]] = []
        self._settled: list[VarData] = []
        self._buying = pyo.Var(within=pyo.Binary, initialize=0)
        self._buying.construct()
        self._settle_cycle()
        if rough or problem.keeps_links:
            self._settle_times()
        if trade_is_plain(task) or (rough and _trades(task)):
            self._settle_permits()

        if problem.is_customized:
            self._keep_functions_defined()

        self._gauges = [Gauge(row) for row in self._rows]
        parts = [part for gauge in self._gauges for part in gauge.parts]
        self._tape = Tape([task.objective, *parts, *self._settled], self._definitions)
        self.variables = [v for v in self._tape.leaves if v.is_variable_type() and not v.fixed]
        self.whole = np.array([variable.is_integer() for variable in self.variables], dtype=bool)
        built_in = ComponentSet([*problem.parts.bounds, self._buying])
        self.added = [variable for variable in self.variables if variable not in built_in]

    def _settle(self, variable: VarData, formula: Quantity) -> None:
        self._definitions.append((variable, formula))
        self._settled.append(variable)

    def _drop(self, names: set[str]) -> None:
        self._rows = [row for row in self._rows if row.name not in names]

    def _settle_cycle(self) -> None:
        T, calendars = self.task.problem.m.T, self.task.calendars()
        if calendars and not T.fixed:
            self._settle(T, calendar_cycle(calendars[0]))
            self._drop({calendars[0].name})
            self._rows.append(range_of(T))

    def _settle_times(self) -> None:
        problem = self.task.problem
        m, parts = problem.m, problem.parts
        deliveries, batch = run_cycle(parts.chain, m.T, parts.choices)
        for symbol, variable in parts.times.items():
            self._settle(variable, getattr(batch, symbol))
            # The formulas keep to the usual bounds, unless users' variables move the inputs.
            if variable in self.task.ranges or problem.added:
                self._rows.append(range_of(variable))
        self._drop(problem.links)

        # An interval cannot see that T cancels from T_v1/T or from Q·n/T, so these ratios get
        # formulas of their own. Otherwise the bound would need several times as many boxes.
        plant, *at_buyers = parts.quantities
        self._definitions.append((plant["busy"], batch.busy))
        if parts.is_unchanged(m.R):
            self._definitions.append((plant["made"], m.P * batch.busy))
        shipped = [p.D * d.cover for p, d in zip(parts.chain.buyers, deliveries, strict=True)]
        for own, units in zip(at_buyers, shipped, strict=True):
            if parts.is_unchanged(own["Q"]):
                self._definitions.append((own["shipped"], units))
        if parts.chain.formulation == "exact":
            self._tighten_vendors_stock(m.P * batch.busy - total(shipped))

    def _tighten_vendors_stock(self, made_but_not_shipped: Quantity) -> None:
        """The terms of I_v nearly cancel when stock decays fast, which an interval cannot see.

        Two facts make up for that: stock is never negative, and what is not shipped has decayed.
        """
        m, parts = self.task.problem.m, self.task.problem.parts
        if not (parts.is_unchanged(m.I_v) and parts.is_unchanged(m.L_v)):
            return
        stock = Call(also_equal_to, m.I_v.expr, made_but_not_shipped / m.theta)
        self._definitions.append((m.I_v, Call(known_above, stock, 0.0)))
        self._definitions.append((m.L_v, m.theta * m.I_v))

    def _settle_permits(self) -> None:
        """Either the excess over the cap is bought, or any surplus is sold. Both are searched."""
        m = self.task.problem.m
        excess = m.E_v + m.E_b - m.limit["carbon_cap"]
        buying = 0.0 if m.permits_bought.fixed else self._buying
        bought, sold = permits_traded(excess, buying, 1 - buying)
        self._drop({"carbon_cap"})
        self._rows.append(Row("surplus", 0, sold, None))
        if not m.permits_bought.fixed:
            self._settle(m.permits_bought, bought)
            self._rows.append(range_of(m.permits_bought))
        if not m.permits_sold.fixed:
            self._settle(m.permits_sold, sold)

    def _keep_functions_defined(self) -> None:
        """A logarithm or a root has no value below 0, which rules out such boxes as a row would."""
        tape = Tape([self.task.objective, *(row.body for row in self.task.rows)])
        for step in tape.steps:
            if step.arithmetic is None and name_of(step.node) in ("log", "log10", "sqrt"):
                self._rows.append(Row("defined", 0, step.node.args[0], None))

    def bounds(self) -> tuple[Floats, Floats]:
        """Each variable's lower and upper bound, or NaN where it has none."""
        ends = np.array([variable.bounds for variable in self.variables], dtype=float)
        lower, upper = ends.reshape(-1, 2).T
        lower[self.whole], upper[self.whole] = (
            np.ceil(lower[self.whole]),
            np.floor(upper[self.whole]),
        )
        return lower, upper

    def unknown_functions(self) -> list[str]:
        """The names of the functions in the model that have no enclosure."""
        nodes = (step.node for step in self._tape.steps if step.arithmetic is None)
        return [name_of(n) for n in nodes if name_of(n) not in FUNCTIONS and not n.is_fixed()]

    def enclose(self, variables: Sequence[Enclosure]) -> tuple[Enclosure, list[Side]]:
        changes = list(zip(self.variables, variables, strict=True))
        outputs = iter(self._tape.evaluate(changes, _enclosure_function))

        def enclosure(value: Enclosure | float) -> Enclosure:
            return value if isinstance(value, Enclosure) else variables[0] * 0.0 + value

        objective, sides = enclosure(next(outputs)), []
        for gauge in self._gauges:
            body, *_ = (next(outputs) for _ in gauge.parts)
            if not isinstance(body, Enclosure):  # a constant, which is judged as a point is
                continue
            is_equation = gauge.lower == gauge.upper
            if np.isfinite(gauge.upper):
                sides.append(Side(body - gauge.upper, is_equation))
            if np.isfinite(gauge.lower):
                sides.append(Side(gauge.lower - body, is_equation))
        return objective, sides

    def evaluate(self, points: Floats) -> Floats:
        outputs = iter(self._tape.evaluate(list(zip(self.variables, points, strict=True))))
        values = next(outputs) + np.zeros(points.shape[1])
        feasible = np.isfinite(values)
        for gauge in self._gauges:
            _, breach = gauge.read(outputs)
            feasible &= breach <= (_EQUATION if gauge.lower == gauge.upper else _INEQUALITY)
        return np.where(feasible, values, np.inf)

    def breaks_a_constant_row(self) -> bool:
        """Whether a constraint fails that no free variable can change."""
        lower, upper = self.bounds()
        probes = np.column_stack([lower, upper])
        outputs = iter(self._tape.evaluate(list(zip(self.variables, probes, strict=True))))
        next(outputs)
        with np.errstate(all="ignore"):
            readings = [gauge.read(outputs) for gauge in self._gauges]
        return any(np.ndim(body) == 0 and not breach <= _EQUATION for body, breach in readings)

    def points(self, samples: Sequence[Sample]) -> list[Point]:
        """Every variable of the model at each of these points of the search."""
        if not samples:
            return []
        free = np.column_stack([point for point, _ in samples])
        outputs = self._tape.evaluate(list(zip(self.variables, free, strict=True)))
        settled = outputs[len(outputs) - len(self._settled) :]
        table = np.vstack([free, *(np.broadcast_to(row, len(samples)) for row in settled)])
        variables = [*self.variables, *self._settled]
        others = self.task.problem.present_point().settings
        return [
            Point(objective, [*others, *zip(variables, values, strict=True)])
            for (_, objective), values in zip(samples, table.T.tolist(), strict=True)
        ]


def _enclosure_function(node: NumericValue) -> Operation:
    def function(*arguments: Value) -> Value:
        enclosures = [argument for argument in arguments if isinstance(argument, Enclosure)]
        if not enclosures:
            return numpy_function(node)(*arguments)
        if name_of(node) in FUNCTIONS:
            return FUNCTIONS[name_of(node)](*arguments)
        return enclosures[0] * np.nan

    return function


def _trades(task: Task) -> bool:
    m = task.problem.m
    return bool(free_permits(m)) and "carbon_cap" in m.limit and task.has("carbon_cap")


def trade_is_plain(task: Task) -> bool:
    """Whether the best trade is still to buy just the excess, or to sell all of the surplus."""
    if not _trades(task):
        return False
    m, parts, permits = task.problem.m, task.problem.parts, free_permits(task.problem.m)
    bought, sold = m.permits_bought, m.permits_sold

    def only_limits_buying(row: Row) -> bool:
        return row.lower is None and (row.body is bought or row.body is m.permit_cost)

    costs = [term for term in additive_terms(task.objective) if term is not m.permit_cost]
    elsewhere = [row for row in task.rows if row.name != "carbon_cap"]
    elsewhere += [Row("objective", 0, term, 0) for term in costs]
    buy_price, sell_price = m.permit_buy_price.value, m.permit_sell_price.value
    return (
        parts.is_unchanged(m.carbon_cap)
        and parts.is_unchanged(m.permit_cost)
        and all(variable.is_continuous() and variable.lb == 0 for variable in permits)
        and all(variable.value == 0 for variable in (bought, sold) if variable.fixed)
        and (sold.fixed or sold.ub is None)
        and min(buy_price, sell_price) >= 0
        and (len(permits) == 1 or sell_price <= buy_price)
        and all(only_limits_buying(row) or not mentions(row, permits) for row in elsewhere)
    )
