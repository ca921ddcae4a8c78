"""The network's MILP: the days on which each item is made and each buyer is served.

    run[j, p]               binary    item j is made on day p of the period
    leg[b, s, e]            binary    buyer b gets a delivery on weekday s, and the next on day e
    supply[j, b, s, e, p]   share     of item j's goods for that leg, that come from that run

    minimise  TC_E = TC_v + TC_b + the cost of permits
    such that Σ_{legs over t} leg = 1                        each buyer and weekday t
              Σ_p supply = leg                               each leg, and item with demand in it
              Σ_{legs over t} supply ≤ run[j, p]             each item, buyer, run and day t
              Σ hours·supply + Σ setup_hours·run ≤ max_line_use·line_hours     each line and day
              emissions − bought + sold ≤ carbon_cap,  E_v ≤ vendor_carbon_cap,  E_b ≤ ...

The third row could be `supply ≤ run`. Only one leg lies over a day, so the sum holds too, and it
keeps the LP from paying for a fraction of a run and using it in full through several legs.

In `supply`, s is a day of the period, and its leg is that of weekday s mod 7. Costs and emissions
are linear in the three variables, with the coefficients of `coefficients.py`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from carbonlot.equations.limits import TIGHT, cap_usage, permit_cost
from carbonlot.equations.number import is_absent, to_float
from carbonlot.network.coefficients import Coefficients
from carbonlot.network.data import NetworkData
from carbonlot.network.pricing import PARTIES, permit_prices, rates

# These rows say what the variables mean. All others are limits, which a calendar may break.
STRUCTURE = ("one_leg_a_day", "supply_fills_leg", "supply_needs_run")


def state_model(c: Coefficients, caps: Mapping[str, float]) -> pyo.ConcreteModel:
    """The model, with the carbon caps that are set, by key."""
    data = c.legs.data
    m = pyo.ConcreteModel(data.name or "network")
    m._carbonlot_network = True  # by which `add_term` knows it
    define_sets(m, data, c)
    define_variables(m, data, c)
    define_deliveries(m, c)
    define_supplies(m)
    define_line_hours(m, data, c)
    define_enough_runs(m, data, c)
    define_cost(m, data, c)
    define_carbon_caps(m, caps)
    return m


def define_sets(m: pyo.ConcreteModel, data: NetworkData, c: Coefficients) -> None:
    period = 7 * data.weeks
    m.ITEMS = pyo.Set(initialize=list(data.items))
    m.BUYERS = pyo.Set(initialize=list(data.buyers))
    m.LINES = pyo.Set(initialize=list(data.lines))
    m.DAYS = pyo.Set(initialize=range(period), doc="of the period, from a Monday")
    legs = [(b, s, e) for b in m.BUYERS for s in range(7) for e in range(s + 1, s + 8)]
    m.LEGS = pyo.Set(initialize=legs, dimen=3)
    supplies = [
        (data.pairs[pair].item, data.pairs[pair].buyer, s, e, p % period)
        for pair, s, e, p in np.column_stack(c.supplies).tolist()
    ]
    m.SUPPLIES = pyo.Set(initialize=supplies, dimen=5, doc="those that are fresh enough")


def define_variables(m: pyo.ConcreteModel, data: NetworkData, c: Coefficients) -> None:
    """A run or leg that cannot be used, and a trade with no price, have an upper bound of 0."""
    m.run = pyo.Var(m.ITEMS, m.DAYS, within=pyo.Binary)
    m.leg = pyo.Var(m.LEGS, within=pyo.Binary)
    m.supply = pyo.Var(m.SUPPLIES, bounds=(0, 1))
    for variables, usable in ((m.run, c.runs), (m.leg, c.open_legs)):
        for variable, is_usable in zip(variables.values(), usable.flat, strict=True):
            variable.setub(int(is_usable))
    m.trucks = pyo.Param(
        m.LEGS, initialize=dict(zip(m.LEGS, map(int, c.legs.trucks.flat), strict=True))
    )
    most_bought = 0 if is_absent(data.p.permit_buy_price) else None
    most_sold = 0 if is_absent(data.p.permit_sell_price) else None
    m.permits_bought = pyo.Var(bounds=(0, most_bought), doc="tonnes a year")
    m.permits_sold = pyo.Var(bounds=(0, most_sold), doc="tonnes a year")


def define_deliveries(m: pyo.ConcreteModel, c: Coefficients) -> None:
    """Each weekday lies in just one leg, so the legs that are chosen join up round the week."""
    served = [b for b, is_served in zip(m.BUYERS, c.legs.is_served, strict=True) if is_served]

    def one_leg_a_day(m: pyo.ConcreteModel, b: str, t: int) -> object:
        over_t = [(s, e) for s in range(7) for e in range(s + 1, s + 8) if (t - s) % 7 < e - s]
        return sum(m.leg[b, s, e] for s, e in over_t) == 1

    m.one_leg_a_day = pyo.Constraint(served, range(7), rule=one_leg_a_day)


def define_supplies(m: pyo.ConcreteModel) -> None:
    """A leg's goods come from runs, and only from runs that take place."""
    period = len(m.DAYS)
    of_leg, over_day = defaultdict(list), defaultdict(list)
    for (j, b, s, e, p), supply in m.supply.items():
        of_leg[j, b, s, e].append(supply)
        for t in range(s, e):
            over_day[j, b, p, t % period].append(supply)

    def fills_leg(m: pyo.ConcreteModel, j: str, b: str, s: int, e: int) -> object:
        return LinearExpression(of_leg[j, b, s, e]) == m.leg[b, s % 7, s % 7 + e - s]

    def needs_run(m: pyo.ConcreteModel, j: str, b: str, p: int, t: int) -> object:
        return LinearExpression(over_day[j, b, p, t]) <= m.run[j, p]

    m.supply_fills_leg = pyo.Constraint(pyo.Set(initialize=list(of_leg), dimen=4), rule=fills_leg)
    m.supply_needs_run = pyo.Constraint(pyo.Set(initialize=list(over_day), dimen=4), rule=needs_run)


def define_line_hours(m: pyo.ConcreteModel, data: NetworkData, c: Coefficients) -> None:
    """Making and setting up share a line's hours on each day."""
    work = defaultdict(list)
    for (j, p), run in m.run.items():
        work[data.items[j].line, p].append((data.items[j].setup_hours, run))
    for ((j, _, _, _, p), supply), hours in zip(m.supply.items(), c.hours.tolist(), strict=True):
        work[data.items[j].line, p].append((hours, supply))

    def within_hours(m: pyo.ConcreteModel, line: str, p: int) -> object:
        return m.hours[line, p] <= data.lines[line].max_use * data.lines[line].hours[p % 7]

    m.hours = pyo.Expression(m.LINES, m.DAYS, rule=lambda m, line, p: dot(work[line, p]))
    m.line_hours = pyo.Constraint(m.LINES, m.DAYS, rule=within_hours)


def define_enough_runs(m: pyo.ConcreteModel, data: NetworkData, c: Coefficients) -> None:
    """Σ_p run[j, p] ≥ ⌈the hours that j's demand takes / the most hours of one run⌉.

    Every calendar that keeps `line_hours` keeps this too, but the LP does not: it would make 1.4
    days' work in a fifth of a run on each of five days. On a full line this halves the gap.
    """
    least = {}
    for (j, item), hours in zip(data.items.items(), c.hours_of_demand.tolist(), strict=True):
        line = data.lines[item.line]
        one_run = line.max_use * max(line.hours) - item.setup_hours
        if 0 < one_run < hours:
            least[j] = math.ceil(hours / one_run - TIGHT)
    m.enough_runs = pyo.Constraint(list(least), rule=lambda m, j: sum(m.run[j, :]) >= least[j])


def define_cost(m: pyo.ConcreteModel, data: NetworkData, c: Coefficients) -> None:
    """Each party's money and tonnes a year: the ledger's rates times the activities."""
    money = {party: np.zeros(c.size) for party in PARTIES}
    tonnes = {party: np.zeros(c.size) for party in PARTIES}
    for rate in rates(data):
        party = rate.term.partition("_")[0]
        money[party] += rate.money @ c.effects[rate.activity]
        tonnes[party] += rate.tonnes @ c.effects[rate.activity]
    x = [*m.run.values(), *m.leg.values(), *m.supply.values()]
    spent, emitted = (
        {party: dot(zip(book[party].tolist(), x, strict=True)) for party in PARTIES}
        for book in (money, tonnes)
    )
    m.cost_term = pyo.Expression(pyo.Set(initialize=[]), doc="what add_term adds")
    m.emission_term = pyo.Expression(pyo.Set(initialize=[]), doc="what add_term adds")

    m.E_v = pyo.Expression(expr=emitted["vendor"], doc="the vendor's tonnes of CO2 a year")
    m.E_b = pyo.Expression(expr=emitted["buyer"], doc="the buyers' tonnes of CO2 a year")
    m.emissions = pyo.Expression(expr=m.E_v + m.E_b)
    tax = to_float(data.p.tx)
    m.TC_v = pyo.Expression(expr=spent["vendor"] + tax * m.E_v, doc="the vendor's cost a year")
    m.TC_b = pyo.Expression(expr=spent["buyer"] + tax * m.E_b, doc="the buyers' cost a year")
    trade = permit_cost(*permit_prices(data), m.permits_bought, m.permits_sold)
    m.TC_E = pyo.Objective(expr=m.TC_v + m.TC_b + trade)


def define_carbon_caps(m: pyo.ConcreteModel, caps: Mapping[str, float]) -> None:
    """One constraint for each cap that is set, named by its key."""
    usage = cap_usage(m.E_v, m.E_b, m.permits_bought, m.permits_sold)
    for key, cap in caps.items():
        m.add_component(key, pyo.Constraint(expr=(None, usage[key], cap)))


def dot(terms: Iterable[tuple[float, VarData]]) -> LinearExpression:
    """Σ coefficient·variable, built in one step."""
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])
