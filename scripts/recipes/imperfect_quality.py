"""Imperfect quality: the share γ of output is defective, and is screened out as it is made.

    good units come at the rate (1 − γ)·P
    made      = R/((1 − γ)·T)                 units a year, of which R/T are good
    cost      + c_screen·made + c_scrap·γ·made
    emissions + e_scrap·γ·made                for making and disposing of the defective units

The figures are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl


def imperfect_quality(m: pyo.ConcreteModel) -> None:
    m.defective = pyo.Param(initialize=0.04, mutable=True)  # γ
    m.screening_cost = pyo.Param(initialize=0.5, mutable=True)  # money for each unit made
    m.scrap_cost = pyo.Param(initialize=20, mutable=True)  # money for each defective unit
    m.scrap_kgco2 = pyo.Param(initialize=4, mutable=True)
    cl.set_input(m, "production_rate", (1 - m.defective) * m.P)
    made = m.R / m.T / (1 - m.defective)
    scrap = m.defective * made
    cl.add_term(m, "vendor_screening", cost=m.screening_cost * made)
    cl.add_term(m, "vendor_scrap", cost=m.scrap_cost * scrap, emissions=m.scrap_kgco2 * scrap / 1e3)


if __name__ == "__main__":
    scenario = cl.paper_example().replace(formulation="exact", as_printed=False)
    plan = cl.solve(scenario, customize=imperfect_quality)
    print(plan, f"scraps goods worth {plan.cost.components['vendor_scrap']:,.0f} a year")
