"""Diesel or electric trucks: z = 1 leases electric ones, which use k kWh in place of each litre.

    min  TC + lease·z,   z ∈ {0, 1}
    fuel price  = (1 − z)·t_v + z·k·(price of a kWh)
    fuel factor = (1 − z)·V   + z·k·E                  E is the grid's factor

z is a whole number, so use `method="minlp"`, or `--method minlp`. The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def electric_trucks(m: pyo.ConcreteModel) -> None:
    m.kwh_per_litre = pyo.Param(initialize=3.5, mutable=True)  # k
    m.kwh_price = pyo.Param(initialize=0.1, mutable=True)
    m.lease = pyo.Param(initialize=4_000, mutable=True)  # money a year, above the diesel trucks'
    z = m.electric = pyo.Var(within=pyo.Binary, initialize=0)
    cl.set_input(m, "fuel_price_per_l", (1 - z) * m.t_v + z * m.kwh_per_litre * m.kwh_price)
    cl.set_input(m, "fuel_kgco2_per_l", (1 - z) * m.V + z * m.kwh_per_litre * m.E)
    cl.add_term(m, "vendor_lease", cost=m.lease * z)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=electric_trucks, method="minlp")
    print(plan, "goes electric" if plan.variables["electric"] > 0.5 else "keeps diesel")
