"""Set-up reduction: capital K, which costs i a year for each unit, lowers the cost of a set-up.

    min  TC + i·K
    s(K) = s_0·exp(−K/δ)

So each further δ·ln 2 halves the set-up cost. The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def setup_reduction(m: pyo.ConcreteModel) -> None:
    m.interest = pyo.Param(initialize=0.15, mutable=True)  # i
    m.capital_scale = pyo.Param(initialize=4_000_000, mutable=True)  # δ
    m.capital = pyo.Var(bounds=(0, 30_000_000), initialize=1_000_000, doc="money")  # K
    cl.set_input(m, "setup_cost", m.s * pyo.exp(-m.capital / m.capital_scale))
    cl.add_term(m, "vendor_capital", cost=m.interest * m.capital)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=setup_reduction)
    print(plan, f"invests {plan.variables['capital']:,.0f}")
