"""Hand the number of deliveries to Bonmin as an integer variable.

Run it with a scenario file, or with none for the paper's example.
"""

import sys

import carbonlot as cl

scenario = cl.load_scenario(sys.argv[1]) if len(sys.argv) > 1 else cl.paper_example()
plan = cl.solve(scenario, method="minlp")

print(plan.decision)
print(f"n = {plan.n}, T = {plan.T:.5f} years, cost = {plan.cost.total:,.0f} a year")
for remark in plan.notes + plan.warnings:
    print(remark, file=sys.stderr)
