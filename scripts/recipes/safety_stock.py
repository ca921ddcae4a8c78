"""Safety stock: a year's demand has the standard deviation σ, and the buyer picks the factor k.

    spread       = σ·√(τ + L)                  over the interval τ = T/n and the lead time L
    safety stock = k·spread                    held, cooled and lost to decay as other stock is
    short a year = spread·(√(1 + k²) − k)/(2τ)

The last is the most that any distribution with that spread is expected to run short, so it needs
no normal integral. What decays of the safety stock is charged, but is not added to Q. It is for
one buyer. The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def safety_stock(m: pyo.ConcreteModel) -> None:
    m.sigma = pyo.Param(initialize=5_000, mutable=True)  # σ, units
    m.lead_years = pyo.Param(initialize=2 / 365, mutable=True)  # L
    m.shortage_cost = pyo.Param(initialize=30, mutable=True)  # money for each unit short
    k = m.safety_factor = pyo.Var(bounds=(0, 10), initialize=2)
    tau = m.T / m.n
    spread = m.sigma * pyo.sqrt(tau + m.lead_years)
    theta = getattr(m, "buyer_deterioration_rate", m.theta)
    cost, kg = m.h_b + theta * m.d_cb, m.w * m.E + theta * m.b_de  # of a unit held for a year
    cl.add_term(m, "buyer_safety_stock", cost=cost * k * spread, emissions=kg * k * spread / 1e3)
    short = spread * (pyo.sqrt(1 + k**2) - k) / (2 * tau)
    cl.add_term(m, "buyer_shortages", cost=m.shortage_cost * short)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=safety_stock)
    print(plan, f"holds {plan.variables['safety_factor']:.2f} standard deviations")
