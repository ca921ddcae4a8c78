"""Green investment under cap and trade: spending G a year abates α·G − β·G² tonnes.

    min  TC + G + p_buy·bought − p_sell·sold
    s.t. E − (α·G − β·G²) − bought + sold ≤ carbon_cap

The cap and the trade are the scenario's own: set `carbon_cap`, `permit_buy_price` and
`permit_sell_price`. The tax falls with the abatement too, so at one permit price p the best
spending is G = (α − 1/(p + tax))/(2β). The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def green_investment(m: pyo.ConcreteModel) -> None:
    m.efficiency = pyo.Param(initialize=0.02, mutable=True)  # α, t for the first unit of money
    m.falloff = pyo.Param(initialize=4e-7, mutable=True)  # β, for diminishing returns
    m.green = pyo.Var(bounds=(0, 100_000), initialize=1_000, doc="money a year")  # G
    abated = m.efficiency * m.green - m.falloff * m.green**2
    cl.add_term(m, "vendor_abatement", cost=m.green, emissions=-abated)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    scenario = scenario.replace(carbon_cap=750, permit_buy_price=80, permit_sell_price=80)
    plan = cl.solve(scenario, customize=green_investment)
    print(plan, f"spends {plan.variables['green']:,.0f} and sells {plan.permits.sold:.1f} t")
