"""Price-dependent demand: the buyer sets the price p, and the chain seeks the most profit.

    max  p·D(p) − c·R/T − TC
    D(p) = D_0·(1 − ε·(p/p_0 − 1))

D_0 is the scenario's demand, at the price p_0, and ε the elasticity there. The cost c of making
a unit now matters, since the volume is a decision. It is for one buyer.
The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def pricing(m: pyo.ConcreteModel) -> None:
    m.usual_price = pyo.Param(initialize=50, mutable=True)  # p_0
    m.elasticity = pyo.Param(initialize=1.5, mutable=True)  # ε
    m.making_cost = pyo.Param(initialize=20, mutable=True)  # c
    m.price = pyo.Var(bounds=(30, 70), initialize=50, doc="money a unit")
    cl.set_input(m, "demand", m.D * (1 - m.elasticity * (m.price / m.usual_price - 1)))
    sold = m.D - getattr(m, "lost_sales", 0)  # m.D is now D(p); only shortages lose sales
    cl.add_term(m, "buyer_sales", revenue=m.price * sold)
    cl.add_term(m, "vendor_making", cost=m.making_cost * m.R / m.T)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=pricing)
    print(f"n = {plan.n}, price = {plan.variables['price']:.2f}, profit = {plan.profit:,.0f}")
