"""Step 4, the reading: from the values in a model to a `Plan`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import pyomo.environ as pyo

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.chain import Chain
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import is_zero
from carbonlot.formatting import DAYS_PER_YEAR, told_apart
from carbonlot.model.parts import level_of, present_inputs
from carbonlot.model.policies import CALENDAR, best_permits, free_permits
from carbonlot.optimize.constraints import Constraints
from carbonlot.optimize.problem import Problem
from carbonlot.plan import Plan
from carbonlot.plan.fields import BuyerPlan, ByParty, Cost, Emissions, Permits
from carbonlot.scenario import KEYS
from carbonlot.solvers.nlp import Row
from carbonlot.solvers.tape import Changes, Tape

_OF_THE_CHAIN = (
    *("T", "T_v1", "T_v2", "n", "Q", "R", "I_v", "I_b", "L_v", "L_b"),
    *("E_v", "E_b", "emissions", "TC_v", "TC_b", "permit_cost", "permits_bought", "permits_sold"),
)
_OF_A_BUYER = ("Q", "I_b", "E_b", "TC_b")


class Reader:
    """Reads plan after plan from one model, for as long as only its variables' values change.

    `changes` put other values in place of some of the model's parts, for one reading only.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        m, parts = problem.m, problem.parts
        self._groups = [
            [("cost", problem.cost), *((symbol, m.component(symbol)) for symbol in _OF_THE_CHAIN)],
            [term for block in parts.every_block for term in block.cost_term.items()],
            [term for block in parts.every_block for term in block.emission_term.items()],
            parts.revenues,
        ]
        for block, quantities in zip(parts.blocks, parts.quantities[1:], strict=True):
            own = {symbol: block.component(symbol) for symbol in _OF_A_BUYER}
            self._groups.append(list((quantities | own).items()))
        self._tape = Tape([part for group in self._groups for _, part in group])

    @cached_property
    def _constant_inputs(self) -> Chain:
        return present_inputs(self.problem.m)

    def inputs(self) -> Chain:
        """The inputs as floats. They may follow the variables, if the user has made them so."""
        if self.problem.parts.has_variable_inputs:
            return present_inputs(self.problem.m)
        return self._constant_inputs

    def _figures(self, changes: Changes) -> list[dict[str, float]]:
        values = map(float, self._tape.evaluate(changes))
        groups = []
        for group in self._groups:
            sums: dict[str, float] = defaultdict(float)  # several buyers have terms of one name
            for name, _ in group:
                sums[name] += next(values)
            groups.append(dict(sums))
        return groups

    def cost(self, changes: Changes = ()) -> float:
        return float(self._tape.evaluate(changes)[0])

    def with_best_permits(self, changes: Changes) -> Changes:
        """These changes, and the trade in permits that suits the emissions which they lead to."""
        if not free_permits(self.problem.m):
            return changes
        chain = self._figures(changes)[0]
        return [*changes, *best_permits(self.problem.m, chain["E_v"] + chain["E_b"])]

    def plan(self, status: str, changes: Changes = ()) -> Plan:
        """The bare figures. `review.reviewed` adds what a user must be told about them."""
        problem, scenario, inputs = self.problem, self.problem.parts.scenario, self.inputs()
        v, costs, emitted, revenue, *buyers = self._figures(changes)
        permits = v["permit_cost"]
        costs = _itemised(costs, v["TC_v"], v["TC_b"], v["cost"] - permits)
        if scenario.permit_buy_price is not None or scenario.permit_sell_price is not None:
            costs["permits"] = permits
        emitted = _itemised(emitted, v["E_v"], v["E_b"], v["emissions"])
        # With no decay, the paper's formula for the loss leaves a trace of rounding.
        decays = not all(is_zero(decay_rate(p)) and is_zero(p.theta) for p in inputs.buyers)
        return Plan(
            status=status,
            formulation=scenario.formulation,
            method=None,
            solver=None,
            n=round(v["n"]),
            T=v["T"],
            T_v1=v["T_v1"],
            T_v2=v["T_v2"],
            Q=v["Q"],
            R=v["R"],
            cost=Cost(v["cost"], v["TC_v"], v["TC_b"], permits, costs.get("other", 0.0), costs),
            emissions=Emissions(v["emissions"], v["E_v"], v["E_b"], emitted),
            stock=ByParty(v["I_v"], v["I_b"]),
            loss=ByParty(v["L_v"], v["L_b"]) if decays else ByParty(0.0, 0.0),
            permits=Permits(v["permits_bought"], v["permits_sold"]),
            revenue=revenue,
            profit=-v["cost"] if revenue else None,
            variables=self._other_decisions(),
            buyers=[
                _buyer_plan(name, v["T"], figures)
                for name, figures in zip(problem.parts.names, buyers, strict=True)
            ],
            warnings=list(problem.warnings),
            scenario=scenario,
        )

    def _other_decisions(self) -> dict[str, float]:
        """Every decision that a plan has no field for."""
        shown = ("n", "f", "trucks", "steps")
        choices = self.problem.parts.choices
        others = [v for choice in choices for symbol, v in choice.items() if symbol not in shown]
        return {v.name: float(v.value) for v in others + self.problem.added}

    @cached_property
    def _rules(self) -> Constraints:
        """What a given plan may break."""
        problem, parts = self.problem, self.problem.parts
        rows = [row for row in problem.rows if row.name not in problem.structure] + problem.narrowed
        for i, n in enumerate(choice["n"] for choice in parts.choices):
            rows.append(Row(parts.name_at(i, "max_deliveries"), None, n, parts.bounds[n][1]))
        return Constraints(rows)

    def violations(self, changes: Changes = (), allowance: float = TIGHT) -> dict[str, str]:
        """Each cap, limit, bound and constraint that the values break, with words on how far."""
        rows, as_written = self._rules.rows, {row.name: row for row in self.problem.as_written}
        return {
            row.name: self._in_words(as_written.get(row.name, row), changes)
            for row, violation in zip(rows, self._rules.measure(changes).violations, strict=True)
            if not violation <= allowance
        }

    def _in_words(self, row: Row, changes: Changes) -> str:
        key = self.problem.key_of(row)
        if key == CALENDAR:
            limit = self.problem.limits[row.name]
            interval = pyo.value(self.problem.m.T / limit.block.n)
            every, step = told_apart(interval * DAYS_PER_YEAR, level_of(limit).value)
            return f"{row.name} (every {every} days, which is no multiple of {step})"
        level = float(Tape([row.body]).evaluate(changes)[0])
        is_above = row.lower is None or (row.upper is not None and level > pyo.value(row.upper))
        used, allowed = told_apart(level, pyo.value(row.upper if is_above else row.lower))
        key = key.rpartition(".")[2]
        unit = f" {KEYS[key].unit}" if key in KEYS and KEYS[key].unit != "share" else ""
        return f"{row.name} ({used}{unit} against {allowed})"


def _buyer_plan(name: str, T: float, figures: Mapping[str, float]) -> BuyerPlan:
    return BuyerPlan(
        name=name,
        n=round(figures["n"]),
        Q=figures["Q"],
        interval_days=DAYS_PER_YEAR * T / round(figures["n"]),
        trucks=round(figures.get("trucks", 1)),
        fill_rate=figures.get("f", 1.0),
        stock=figures["I_b"],
        backlog=figures.get("backlog", 0.0),
        lost_sales=figures.get("lost_sales", 0.0),
        cost=figures["TC_b"],
        emissions=figures["E_b"],
    )


def _itemised(
    items: dict[str, float], vendor: float, buyer: float, total: float
) -> dict[str, float]:
    """The named terms, and whatever the user added to the sums that hold them."""

    def named(party: str) -> Iterable[float]:
        return (value for name, value in items.items() if name.startswith(party))

    noise = 1e-10 * sum(map(abs, items.values()))
    added = {
        "vendor_other": vendor - sum(named("vendor")),
        "buyer_other": buyer - sum(named("buyer")),
        "other": total - vendor - buyer,
    }
    return items | {name: value for name, value in added.items() if abs(value) > noise}
