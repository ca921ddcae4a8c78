"""A new limit on a delivery is its inputs and one line of LIMITS, and then works everywhere.

The test adds two limits to a copy of the package. Each has a twin among the limits that exist, so
the twin gives the right answer: a truck's volume acts as its weight does, and where no buyer runs
short, a limit on a delivery's units acts as the buyer's storage does.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import carbonlot

KEYS = """\
    unit_volume_m3: float = _rate("m3/unit", "Volume of one unit")
    truck_volume_m3: float | None = _limit("m3", "Room in one truck", POSITIVE, BUYER)
    most_units: float | None = _limit("units", "Largest delivery", POSITIVE, BUYER)
"""
LIMITS = """\
        Limit("truck_volume_m3", "load", "m3", "the trucks' volume", rate="unit_volume_m3"),
        Limit("most_units", "Q", "unit", "the limit on a delivery"),
"""
SCRIPT = """
import json, pandas as pd, carbonlot as cl

BASE = dict(D=40_000, P=400_000, theta=0.5, s=900, r_c=40, t_f=250, h_v=0.2, h_b=0.3, b=2,
            d_cv=1, d_cb=1, formulation="exact")
ITEMS = pd.DataFrame({"demand": [40_000, 9_000], "route": "north"})
BUYERS = [{"name": f"B{i}", "demand": 9_000 + 5_000 * i} for i in range(4)]
FLEET = {"max_trucks": 3, "delivery_step_days": 7}

def costs(**limit):
    many = {key: x for key, x in BASE.items() if key != "D"} | limit | {"buyers": BUYERS}
    one = cl.solve(cl.Scenario(**BASE | limit))
    return {
        "binding": one.binding,
        "solve": one.cost.total,
        "buyers": cl.solve(cl.Scenario(**many)).cost.total,
        "batch": cl.solve_batch(ITEMS, BASE | limit)["cost"].sum(),
        "fleet": cl.solve_batch(ITEMS, BASE | limit | FLEET)["cost"].sum(),
        "route": cl.solve_batch(ITEMS, BASE | limit | FLEET, shared_truck="route")["cost"].sum(),
    }

print(json.dumps({
    "none": costs(),
    "truck_volume_m3": costs(unit_volume_m3=0.01, truck_volume_m3=20, truck_capacity_kg=9_000),
    "truck_capacity_kg": costs(truck_capacity_kg=4_000),
    "most_units": costs(most_units=2_000),
    "buyer_storage_units": costs(buyer_storage_units=2_000),
}))
"""


def insert(file, before, lines):
    text = file.read_text(encoding="utf-8")
    assert text.count(before) == 1
    file.write_text(text.replace(before, lines + before), encoding="utf-8")


def test_two_new_limits_in_two_files_work_in_every_search(tmp_path):
    copy = shutil.copytree(Path(carbonlot.__file__).parent, tmp_path / "carbonlot")
    insert(copy / "scenario" / "keys.py", "    max_trucks: int", KEYS)
    insert(copy / "equations" / "limits.py", '        Limit("buyer_storage_units"', LIMITS)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    costs = json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment))

    twins = {"truck_volume_m3": "truck_capacity_kg", "most_units": "buyer_storage_units"}
    for new, twin in twins.items():
        assert (costs[new].pop("binding"), costs[twin].pop("binding")) == ([new], [twin])
        assert costs[new] == pytest.approx(costs[twin], rel=2e-6)
        assert all(cost > 1.01 * costs["none"][way] for way, cost in costs[new].items())


def test_few_files_name_the_trucks_capacity():
    files = Path(carbonlot.__file__).parent.rglob("*.py")
    assert sum("truck_capacity_kg" in file.read_text(encoding="utf-8") for file in files) <= 10
