"""A cap on carbon intensity: at most κ kilograms for each unit sold.

    1000·E ≤ κ·(D − lost sales)

Unlike a cap in tonnes it grows with sales, so turning customers away does not meet it.
The figure is illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def cap_per_unit(m: pyo.ConcreteModel) -> None:
    m.kg_per_unit = pyo.Param(initialize=1.5, mutable=True)  # κ
    # Only a buyer who may run short has `lost_sales`.
    lost = sum(e for e in m.component_objects(pyo.Expression) if e.local_name == "lost_sales")
    m.intensity_cap = pyo.Constraint(expr=m.emissions <= m.kg_per_unit * (m.D - lost) / 1000)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=cap_per_unit)
    print(plan, f"would pay {plan.shadow_prices['intensity_cap']:,.2f} for one more tonne")
