"""A problem in its true decisions alone, as the branch and bound takes it.

The solvers get `T_v1`, `T_v2` and the permits as variables, tied down by constraints. The bound is
far quicker with fewer variables, so here each of them is replaced by the formula that settles it.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.base import VarData
from pyomo.core.expr import NumericValue

from carbonlot.arrays import Floats
from carbonlot.equations.chain import run_cycle
from carbonlot.equations.limits import permits_traded
from carbonlot.equations.number import total
from carbonlot.equations.phi import also_equal_to, known_above
from carbonlot.model.policies import calendar_cycle, free_permits
from carbonlot.optimize.constraints import EQUATION_TOLERANCE, Constraints, linear_terms, mentions
from carbonlot.optimize.problem import Point, Problem
from carbonlot.search.intervals.branching import Sample
from carbonlot.search.intervals.enclosure import Enclosure
from carbonlot.search.intervals.functions import FUNCTIONS
from carbonlot.search.intervals.relaxation import Side
from carbonlot.solvers.named import Call
from carbonlot.solvers.nlp import Quantity, Row, range_of
from carbonlot.solvers.tape import Changes, Operation, Tape, Value, name_of, numpy_function


class Reduced:
    """Make and use it while the problem's ranges are in force.

    A `rough` one takes the usual formulas even where the user has changed them. It gives only
    starting points.
    """

    def __init__(self, problem: Problem, rough: bool = False) -> None:
        self.problem, self._rows = problem, list(problem.rows)
        self._definitions: list[tuple[NumericValue, Quantity]] = []
        self._settled: list[VarData] = []
        self._buying = pyo.Var(within=pyo.Binary, initialize=0)
        self._buying.construct()
        self._settle_cycle()
        if rough or problem.keeps_links:
            self._settle_times()
        if _trades(problem) and (rough or _trade_is_plain(problem)):
            self._settle_permits()
        if problem.is_customized:
            self._keep_functions_defined()

        others = [problem.objective, *self._settled]
        self._constraints = Constraints(self._rows, others, self._definitions)
        self._tape = self._constraints.tape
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
        T, calendars = self.problem.m.T, self.problem.calendars()
        if calendars and not T.fixed:
            self._settle(T, calendar_cycle(calendars[0]))
            self._drop({calendars[0].name})
            self._rows.append(range_of(T))

    def _settle_times(self) -> None:
        problem = self.problem
        m, parts = problem.m, problem.parts
        deliveries, batch = run_cycle(parts.chain, m.T, parts.choices)
        for symbol, variable in parts.times.items():
            self._settle(variable, getattr(batch, symbol))
            # The formulas keep to the usual bounds, unless users' variables move the inputs.
            if variable in self.problem.ranges or problem.added:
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
        m, parts = self.problem.m, self.problem.parts
        if not (parts.is_unchanged(m.I_v) and parts.is_unchanged(m.L_v)):
            return
        stock = Call(also_equal_to, m.I_v.expr, made_but_not_shipped / m.theta)
        self._definitions.append((m.I_v, Call(known_above, stock, 0.0)))
        self._definitions.append((m.L_v, m.theta * m.I_v))

    def _settle_permits(self) -> None:
        """Either the excess over the cap is bought, or any surplus is sold. Both are searched."""
        m = self.problem.m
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
        tape = Tape([self.problem.objective, *(row.body for row in self.problem.rows)])
        for step in tape.steps:
            if step.arithmetic is None and name_of(step.node) in ("log", "log10", "sqrt"):
                self._rows.append(Row("defined", 0, step.node.args[0], None))

    def bounds(self) -> tuple[Floats, Floats]:
        """Each variable's lower and upper bound, or NaN where it has none."""
        ends = np.array([variable.bounds for variable in self.variables], dtype=float)
        lower, upper = ends.reshape(-1, 2).T
        lower[self.whole] = np.ceil(lower[self.whole])
        upper[self.whole] = np.floor(upper[self.whole])
        return lower, upper

    def unknown_functions(self) -> list[str]:
        """The names of the functions in the model that have no enclosure."""
        nodes = (step.node for step in self._tape.steps if step.arithmetic is None)
        return [name_of(n) for n in nodes if name_of(n) not in FUNCTIONS and not n.is_fixed()]

    def _at(self, values: Floats | Sequence[Enclosure]) -> Changes:
        return list(zip(self.variables, values, strict=True))

    def enclose(self, variables: Sequence[Enclosure]) -> tuple[Enclosure, list[Side]]:
        """The objective over boxes, and each side of a row as g(x) ≤ 0."""
        objective, *outputs = self._tape.evaluate(self._at(variables), _enclosure_function)
        bodies, sides = outputs[len(self._settled) :], []
        for (lower, upper), body in zip(self._constraints.ends, bodies, strict=False):
            if isinstance(body, Enclosure):  # a constant is judged as a point is
                if np.isfinite(upper):
                    sides.append(Side(body - upper, lower == upper))
                if np.isfinite(lower):
                    sides.append(Side(lower - body, lower == upper))
        if not isinstance(objective, Enclosure):
            objective = variables[0] * 0.0 + objective
        return objective, sides

    def evaluate(self, points: Floats) -> Floats:
        """The objective at each point, which is a column; infinite at one that is not feasible."""
        return self._constraints.feasible_values(self._at(points)) + np.zeros(points.shape[1])

    def breaks_a_constant_row(self) -> bool:
        """Whether a constraint fails that no free variable can change."""
        found = self._constraints.measure(self._at(np.column_stack(self.bounds())))
        return any(np.ndim(out) == 0 and not out <= EQUATION_TOLERANCE for out in found.violations)

    def points(self, samples: Sequence[Sample]) -> list[Point]:
        """Every variable of the model at each of these points of the search."""
        if not samples:
            return []
        free = np.column_stack([point for point, _ in samples])
        settled = self._tape.evaluate(self._at(free))[1 : 1 + len(self._settled)]
        table = np.vstack([free, *(np.broadcast_to(row, len(samples)) for row in settled)])
        variables = [*self.variables, *self._settled]
        others = self.problem.present_point().settings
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


def _trades(problem: Problem) -> bool:
    m = problem.m
    return bool(free_permits(m)) and "carbon_cap" in m.limit and problem.has("carbon_cap")


def _trade_is_plain(problem: Problem) -> bool:
    """Whether the best trade is still to buy just the excess, or to sell all of the surplus."""
    m, parts, permits = problem.m, problem.parts, free_permits(problem.m)
    bought, sold = m.permits_bought, m.permits_sold

    def only_limits_buying(row: Row) -> bool:
        return row.lower is None and (row.body is bought or row.body is m.permit_cost)

    terms = [(pyo.value(weight), term) for weight, term in linear_terms(problem.objective)]
    costs = [term for weight, term in terms if not (term is m.permit_cost and weight > 0)]
    elsewhere = [row for row in problem.rows if row.name != "carbon_cap"]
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
