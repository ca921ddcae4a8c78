"""A cap on one source: the trucks may emit at most C tonnes a year.

    E_empty running + E_payload ≤ C

Any line of `plan.emissions.components` can be capped in this way. The figure is illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def cap_on_transport(m: pyo.ConcreteModel) -> None:
    m.transport_tonnes = pyo.Param(initialize=20, mutable=True)  # C
    transport = m.emission_term["vendor_empty_running"] + m.emission_term["vendor_payload"]
    m.transport_cap = pyo.Constraint(expr=transport <= m.transport_tonnes)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=cap_on_transport)
    print(plan, f"would pay {plan.shadow_prices['transport_cap']:,.2f} for one more tonne")
