"""A variable production rate: the line runs at v times its design rate P_0.

    P = v·P_0
    cost      + (a/v + b·v)·R/T      labour is spread over more units, and tools wear faster
    emissions + e·v²·R/T             energy for each unit rises with the speed

The lower bound on v must keep P above demand. The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def production_rate(m: pyo.ConcreteModel) -> None:
    m.labour = pyo.Param(initialize=2, mutable=True)  # a, money a unit at the design rate
    m.wear = pyo.Param(initialize=2, mutable=True)  # b, likewise
    m.energy_kgco2 = pyo.Param(initialize=0.2, mutable=True)  # e, likewise
    m.speed = pyo.Var(bounds=(0.5, 1.5), initialize=1, doc="share of the design rate")  # v
    cl.set_input(m, "production_rate", m.speed * m.P)
    made = m.R / m.T
    cost = (m.labour / m.speed + m.wear * m.speed) * made
    cl.add_term(m, "vendor_running", cost=cost, emissions=m.energy_kgco2 * m.speed**2 * made / 1e3)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=production_rate)
    print(plan, f"runs at {plan.variables['speed']:.1%} of the design rate")
