import datetime
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from oracle_model import Chain

CASES = json.loads((Path(__file__).parents[1] / "chain_cases.json").read_text("utf-8"))
VALUES = {case["name"]: case["scenario"] for case in CASES["scenarios"]}
START = datetime.date(2027, 1, 4)
WEEKLY = {"n": 4, "T": 28 / 365}


@pytest.fixture(scope="module")
def shop():
    """Ten units a day, with no decay, so that a schedule can be worked by hand."""
    return cl.Scenario(D=3650, P=36500, s=400, r_c=25, h_v=4, h_b=5, b=1, pack_units=30)


def deliveries(table):
    return table[table["event"] == "delivery"]


def test_a_schedule_worked_by_hand(shop):
    table = cl.schedule(shop.replace(shelf_life_days=40), "2027-01-04", 27, **WEEKLY)
    assert table["event"].tolist() == ["production", *["delivery"] * 4]
    assert [(date - START).days for date in table["date"]] == [-1, 0, 7, 14, 21]
    # A week takes 70 units. Three packs leave 20, two then leave 10, and two more leave none.
    assert table["packs"].tolist() == [10, 3, 2, 2, 3]
    assert table["units"].tolist() == [300, 90, 60, 60, 90]
    assert table["day"][0] == -0.9  # 90 units at 100 a day
    assert set(table["best_before"]) == {datetime.date(2027, 2, 12)}

    buyer_days = 7 * (55 + 45 + 35 + 55)
    vendor_days = 300 * 3 / 2 + 300 * (21 - 2.1) - 90 * 21 - 60 * 14 - 60 * 7
    cost = (365 * (400 + 4 * 25) + 5 * buyer_days + 4 * vendor_days) / 28
    assert table.attrs["cost"] == pytest.approx(cost)
    assert table.attrs["oldest_days"] == pytest.approx(0.9 + 21 + 9)
    assert table.attrs["violated"] == []


def test_the_run_for_the_next_cycle_is_listed_if_it_starts_in_time(shop):
    assert cl.schedule(shop, START, 28, **WEEKLY)["event"].iloc[-1] == "production"


@pytest.mark.parametrize(
    ("name", "plan"),
    [
        ("paper, a fifth of shortages lost", {"n": 9, "fill_rate": 0.8}),
        ("paper, weekly, up to 4 trucks", {"n": 4}),
        ("three depots, one with backorders and its own decay", {"n": [5, 2, 1], "fill_rate": 0.6}),
    ],
)
def test_without_packs_it_is_the_plan(name, plan):
    table = cl.schedule(cl.Scenario(**VALUES[name]), START, 100, T=28 / 365, **plan)
    chain = Chain(VALUES[name])
    fill_rates = [plan["fill_rate"] if b["backorder_cost"] else 1 for b in chain.buyers]
    real = chain.outcome(np.ravel(plan["n"]), 28 / 365, fill_rates)
    found = [table.attrs[key] for key in ("cost", "emissions", "oldest_days")]
    assert found == pytest.approx([real.cost, real.emissions, real.oldest_days], rel=1e-9)
    first = deliveries(table).head(len(chain.buyers))
    assert first["units"].tolist() == pytest.approx([buyer.Q for buyer in real.buyers])
    assert first["trucks"].tolist() == real.trucks
    assert table["packs"].isna().all() and table["best_before"].isna().all()


def later(stock, inflow, theta, days):
    kept = math.exp(-theta * days / 365)
    return stock * kept + inflow * (1 - kept) / theta


@pytest.mark.parametrize("pack", [7, 960, 25_000])
def test_whole_packs_replayed_from_the_table_alone(pack):
    values = VALUES["three depots, one with backorders and its own decay"] | {"pack_units": pack}
    n, fill_rates, days = [4, 2, 1], [0.75, 1, 1], 16
    table = cl.schedule(cl.Scenario(**values), START, 20 * days, n=n, T=days / 365, fill_rate=0.75)
    assert (table["units"] == table["packs"] * pack).all()

    chain = Chain(values)
    planned = chain.outcome(n, days / 365, fill_rates).buyers
    for b, count, plan in zip(chain.buyers, n, planned, strict=True):
        D, theta = b["demand"], b["buyer_deterioration_rate"]
        sent = deliveries(table).query("buyer == @b['name']").set_index("day")["units"]
        stock = plan.peak - plan.Q
        for day in range(0, 20 * days, days // count):
            stock += sent.get(day, 0)
            assert plan.peak * (1 - 1e-6) <= stock  # never shorter than planned
            assert day not in sent or stock - pack < plan.peak  # and not a pack too many
            spare = days / count - 365 * math.log1p(theta * stock / D) / theta
            stock = -D * spare / 365 if spare > 0 else later(stock, -D, theta, days / count)

    P, theta = values["production_rate"], values["deterioration_rate"]
    runs, sent = table[table["event"] == "production"], deliveries(table)

    def vendor_stock(day):
        made = 0
        for began, units in zip(runs["day"], runs["units"], strict=True):
            length = np.clip(day - began, 0, 365 * units / P)
            made += later(later(0, P, theta, length), 0, theta, max(day - began - length, 0))
        gone = sent[sent["day"] <= day]
        return made - (gone["units"] * np.exp(-theta * (day - gone["day"]) / 365)).sum()

    rounding = P / 365 * 0.0005  # `day` has three decimals
    assert min(map(vendor_stock, sent["day"].unique())) > -rounding
    assert all(vendor_stock(k * days - 4) < pack + rounding for k in range(1, 21))


def test_a_full_truck_of_packs_is_not_rounded_up():
    values = VALUES["dairy, shelf life, one truck"] | {"pack_units": 1000}
    table = cl.schedule(cl.Scenario(**values), START, 365)
    assert set(deliveries(table)["packs"]) == {31}  # 16,800 kg is 31.7 packs
    assert table.attrs["violated"] == []


def test_a_delivery_that_is_not_needed_is_neither_listed_nor_charged(shop):
    table = cl.schedule(shop.replace(pack_units=140), START, 26, **WEEKLY)
    assert deliveries(table)["day"].tolist() == [0, 14]
    dearer = cl.schedule(shop.replace(pack_units=140, r_c=26), START, 26, **WEEKLY)
    assert dearer.attrs["cost"] - table.attrs["cost"] == pytest.approx(365 / 14)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"buyer_storage_units": 80}, "buyer_storage_units (90 units against 80)"),
        ({"shelf_life_days": 29}, "shelf_life_days (30.9 days against 29)"),
        ({"w": 100, "E": 1, "buyer_carbon_cap": 4}, "buyer_carbon_cap (4.75 t/year against 4)"),
    ],
)
def test_names_a_limit_that_rounding_breaks(shop, limit, words):
    table = cl.schedule(shop.replace(**limit), START, 26, **WEEKLY)
    assert table.attrs["violated"] == [words.split()[0]]
    assert f"rounded to whole packs, this schedule breaks {words}" in table.attrs["warnings"][-1]


def test_does_not_blame_rounding_for_what_the_plan_breaks(shop):
    tight = shop.replace(truck_capacity_kg=60, buyer_storage_units=80)
    by_plan, by_rounding = cl.schedule(tight, START, 26, **WEEKLY).attrs["warnings"]
    assert by_plan == "this schedule breaks truck_capacity_kg (90 kg against 60)"
    assert (by_rounding.code, by_rounding.keys) == ("rounding_breaks", ("buyer_storage_units",))


def test_respects_customize(shop):
    def mine(m):
        cl.set_input(m, "demand", 7300)
        cl.add_term(m, "vendor_insurance", cost=2 * m.I_v)
        m.dock = pyo.Constraint(expr=m.Q <= 145)

    table = cl.schedule(shop, START, 26, customize=mine, **WEEKLY)
    same = cl.schedule(shop.replace(demand=7300, h_v=6), START, 26, **WEEKLY)
    assert table.equals(same) and table.attrs["cost"] == pytest.approx(same.attrs["cost"])
    assert table.attrs["violated"] == ["dock"]  # by its largest delivery, 150


def test_declines_a_formula_of_the_users_own(shop):
    def padded(m):
        m.Q.expr = 1.1 * m.Q.expr

    with pytest.raises(cl.InputError, match=r"schedule .* m\.Q"):
        cl.schedule(shop, START, customize=padded)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"start": "04/01/2027"}, "year-month-day"),
        ({"start": "2027-02-30"}, "year-month-day"),
        ({"days": 0}, "days must be a whole number"),
        ({"n": 4}, "both n and the cycle"),
        ({"n": 500, "T": 0.01, "days": 3650}, "500,000 deliveries"),
    ],
)
def test_bad_arguments(shop, arguments, words):
    with pytest.raises(cl.InputError, match=words):
        cl.schedule(shop, **arguments)


def test_the_command_writes_real_dates(run):
    line = "schedule data/dairy.toml --start 2027-01-04 --days 90 --n 3 --cycle-days 9"
    printed = run(f"{line} --out dates.xlsx")
    assert printed.code == 0 and "Mon 2027-01-04  delivery" in printed.out
    rows = list(openpyxl.load_workbook("dates.xlsx").active.values)
    assert rows[2][:2] == (datetime.datetime(2027, 1, 4), "delivery")

    as_json = run(f"{line} --json --out dates.csv").json
    written = pd.read_csv("dates.csv")
    assert written["date"].tolist() == [row["date"] for row in as_json["table"]]
    assert len(written) == len(rows) - 1 == 41
    assert as_json["plan_cost"] < as_json["cost"] < 1.01 * as_json["plan_cost"]
