"""The `customize` functions that recorded_plans.json names."""

import pyomo.environ as pyo

import carbonlot as cl


def own_cap(m):
    m.my_cap = pyo.Constraint(expr=m.emissions <= 750)


def investment(m):
    m.spend = pyo.Var(bounds=(0, 500_000), initialize=10_000)
    cl.set_input(m, "deterioration_rate", m.theta * pyo.exp(-m.spend / 50_000))
    cl.add_term(m, "vendor_preservation", cost=m.spend)


def pallets(m):
    m.pallets = pyo.Var(within=pyo.PositiveIntegers, bounds=(1, 50))
    m.full = pyo.Constraint(expr=1000 * m.pallets == m.Q)


def four_efforts(m):
    m.x = pyo.Var(range(4), bounds=(0.1, 10), initialize=1)
    m.TC_E.expr += sum(30 * x + 120 / x for x in m.x.values())


def rewritten_link(m):
    m.cycle_time.set_value(m.T_v1 + m.T_v2 + 0.07 == m.T)


def own_offsets(m):
    m.offsets = pyo.Var(bounds=(0, None), initialize=0)
    m.own_cap = pyo.Constraint(expr=m.emissions - m.offsets <= 600)
    m.TC_E.expr += 80 * m.offsets
