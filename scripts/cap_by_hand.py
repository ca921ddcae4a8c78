"""Add a carbon cap by hand, in two ways, and get the same answer as the built-in cap."""

import pyomo.environ as pyo

import carbonlot as cl

CAP = 750  # tonnes a year
scenario = cl.paper_example().replace(formulation="exact", as_printed=False)


def show(label: str, plan: cl.Plan, constraint: str) -> None:
    price = plan.shadow_prices[constraint]
    print(f"{label:<10} n = {plan.n}, cost = {plan.cost.total:,.2f}, a tonne is worth {price:.2f}")


built_in = cl.solve(scenario.replace(carbon_cap=CAP))
show("built in", built_in, "carbon_cap")


# 1. A callback. carbonlot builds the model, lets you change it, and searches over n.
def add_cap(m: pyo.ConcreteModel) -> None:
    m.my_cap = pyo.Constraint(expr=m.emissions <= CAP)


show("callback", cl.solve(scenario, customize=add_cap), "my_cap")

# 2. Build, edit, solve with any Pyomo solver, and read the plan back. Ipopt needs n fixed. To
# have the solver choose n as well, leave it out and use "carbonlot.bonmin".
model = cl.build_model(scenario, n=built_in.n)
add_cap(model)
results = pyo.SolverFactory("carbonlot.ipopt").solve(model)
show("read_plan", cl.read_plan(model, results), "my_cap")
