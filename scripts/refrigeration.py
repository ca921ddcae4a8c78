"""A new decision: how much to spend on better refrigeration, which cuts storage emissions.

The figures for the equipment are illustrative.
"""

import pyomo.environ as pyo

import carbonlot as cl

MOST_SAVED = 0.6  # the share of storage emissions that unlimited spending would remove
TYPICAL_SPEND = 40_000  # a year; this much achieves 63% of that saving


def refrigeration(m: pyo.ConcreteModel) -> None:
    m.cooling = pyo.Var(bounds=(0, 200_000), initialize=0)  # money a year
    left = 1 - MOST_SAVED * (1 - pyo.exp(-m.cooling / TYPICAL_SPEND))
    for term in ("vendor_storage", "buyer_storage"):
        m.emission_term[term].expr *= left  # the tax and the caps follow
    m.TC_v.expr += m.cooling  # the vendor pays


scenario = cl.paper_example().replace(formulation="exact", as_printed=False, carbon_cap=500)
before = cl.solve(scenario)
after = cl.solve(scenario, customize=refrigeration)

for label, plan in (("as it is", before), ("upgraded", after)):
    print(f"{label}: n = {plan.n}, cost = {plan.cost.total:,.0f}, {plan.emissions.total:.0f} t")
saving = before.cost.total - after.cost.total
print(f"spend {after.variables['cooling']:,.0f} a year; the net saving is {saving:,.0f}")
