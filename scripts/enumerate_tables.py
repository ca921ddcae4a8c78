"""Enumerate the number of deliveries with Ipopt, and write the results tables.

python scripts/enumerate_tables.py [SCENARIO] [FOLDER]
"""

import sys
from pathlib import Path

import carbonlot as cl

scenario = cl.load_scenario(sys.argv[1]) if len(sys.argv) > 1 else cl.paper_example()
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "results")
folder.mkdir(parents=True, exist_ok=True)

tables = {
    "by_n": cl.enumerate_deliveries(scenario),  # Table 1
    "by_n_untaxed": cl.enumerate_deliveries(scenario.replace(carbon_tax=0)),  # Table 2
    "who_decides": cl.compare(scenario),  # Table 3
}
for name, table in tables.items():
    table.to_csv(folder / f"{name}.csv", index=False)

by_n = tables["by_n"].set_index("n")
print(
    by_n[["T", "Q", "buyer_cost", "vendor_cost", "cost"]].to_string(float_format="{:,.4f}".format)
)
print(f"The best is n = {by_n['cost'].idxmin()}. The tables are in {folder}.")
