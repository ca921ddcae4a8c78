"""A cap on each week's trucks, for the network model: the fleet can make K trips a week.

    Σ_{b, s, e} trucks[b, s, e]·leg[b, s, e] ≤ K

`leg[b, s, e]` is 1 if buyer b gets a delivery on weekday s and the next on day e, and `trucks` is
the number that this delivery needs. Both are the model's own. The figures are illustrative.
"""

import pandas as pd
import pyomo.environ as pyo

import carbonlot as cl


def weekly_trucks(m: pyo.ConcreteModel) -> None:
    m.most_trucks = pyo.Param(initialize=3 * len(m.BUYERS), mutable=True)  # K
    trips = sum(m.trucks[leg] * m.leg[leg] for leg in m.LEGS)
    m.fleet = pyo.Constraint(expr=trips <= m.most_trucks)


if __name__ == "__main__":
    demand = {"buyer": ["North", "South"], "demand": ["900 per day", "400 per day"]}
    network = cl.Network(
        items=pd.DataFrame({"item": ["yoghurt"], "setup_cost": [300], "unit_weight_kg": [1]}),
        buyers=pd.DataFrame({"buyer": ["North", "South"], "trip_cost": [20, 25]}),
        demand=pd.DataFrame(demand).assign(item="yoghurt"),
        production_rate="2000 per hour",
        vendor_holding_cost=2,
        buyer_holding_cost=30,
        truck_capacity_kg=2_500,
        max_trucks=2,
        demand_cv=0,
    )
    plan = cl.plan_network(network, gap=0, customize=weekly_trucks)
    print(plan, "has these trucks from Monday to Sunday:", plan.trucks)
