"""A tiered tax: above each threshold A_k, a tonne costs r_k more, on top of `carbon_tax`.

    min  TC + Σ_k r_k·x_k
    s.t. x_k ≥ E − A_k,   x_k ≥ 0

The objective pushes x_k down to max(0, E − A_k), so no binary is needed. That holds only while
every r_k > 0: a rate that falls with emissions is concave, and needs a binary for each tier.
The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def tiered_tax(m: pyo.ConcreteModel) -> None:
    m.tiers = pyo.RangeSet(2)
    m.threshold = pyo.Param(m.tiers, initialize={1: 500, 2: 700}, mutable=True)  # A, t a year
    m.surcharge = pyo.Param(m.tiers, initialize={1: 300, 2: 600}, mutable=True)  # r, money per t
    m.above = pyo.Var(m.tiers, bounds=(0, 100_000))  # x; the bound must exceed any plan's E
    m.tier = pyo.Constraint(m.tiers, rule=lambda m, k: m.above[k] >= m.emissions - m.threshold[k])
    cl.add_term(m, "vendor_tiered_tax", cost=sum(m.surcharge[k] * m.above[k] for k in m.tiers))


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=tiered_tax)
    print(plan, f"pays {plan.cost.components['vendor_tiered_tax']:,.0f} a year in surcharges")
