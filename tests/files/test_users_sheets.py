"""Sheets as people keep them give the right plans, or say what is in doubt."""

import json
import re
import shlex
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.catalogue.inputs import base_values, checked_inputs
from carbonlot.cli import main
from carbonlot.files.items import read_items
from carbonlot.files.scenarios import read_scenario_file

SHEETS = Path(__file__).parent / "sheets"
CONTROL = 646_537  # the cost of clean.csv
CLEAN = (SHEETS / "clean.csv").read_text().strip() + "\n"


class Batch(NamedTuple):
    code: int
    result: dict
    said: str


@pytest.fixture
def batch(capfd, tmp_path):
    def batch(table, options="", base=SHEETS / "base.toml"):
        """`table` is the name of a file in sheets/, or the text of a CSV."""
        file = SHEETS / table
        if "\n" in table:
            (file := tmp_path / "items.csv").write_text(table, encoding="utf-8")
        with pytest.raises(SystemExit) as stop:
            main(["batch", str(file), "--base", str(base), "--json", *shlex.split(options)])
        out, err = capfd.readouterr()
        return Batch(stop.value.code, json.loads(out), " ".join(err.split()))

    return batch


@pytest.mark.parametrize(
    ("file", "row", "figures"),
    [
        ("units_above.csv", 0, {"Q": 2147, "cost": 230_305}),
        ("units_row.csv", 0, {"Q": 2147, "cost": 230_305}),
        ("merged_cells.xlsx", 1, {"n": 14, "Q": 250, "cost": 510_046}),
        ("percent_holding.xlsx", 1, {"n": 2, "Q": 1236}),
        ("carton_lwh.csv", 0, {"emissions": 55.59}),
        ("ruled_list.txt", 1, {"Q": 1640, "cost": 176_058}),
        ("two_header_rows.csv", 0, {"Q": 4085, "cost": 123_057}),
        ("accounting_zero.csv", 0, {"cost": 225_998}),
        ("zero_demand.csv", 1, {"n": 0, "R": 0, "cost": 0, "emissions": 0}),
    ],
)
def test_a_sheet_gives_its_right_plan_and_so_does_the_table_written(
    batch, tmp_path, file, row, figures
):
    ran = batch(file)
    assert ran.code == 0
    for name, figure in figures.items():
        digits = 2 if isinstance(figure, float) else 0
        assert round(ran.result["items"][row][name], digits) == figure
    batch(file, f"--out {tmp_path / 'plans.xlsx'}")
    assert batch(str(tmp_path / "plans.xlsx")).result["cost"] == pytest.approx(ran.result["cost"])


@pytest.mark.parametrize(
    "head",
    [
        "sku,demand,h_v,Distance\n,per month,EUR,km",
        "Dairy report\nsku,Demand (units/month),h_v,d",
        "sku,Demand （units/month）,h_v,Distance [km]",
        "sku,Demand,Vendor,d\n,per month,Holding cost,",
        "Units,per month,-,-\nsku,demand,h_v,d",
    ],
)
def test_a_header_in_any_layout_gives_the_same_plan(batch, head):
    ran = batch(f"{head}\nMilk,10000,9,180")
    assert (round(ran.result["cost"]), len(ran.result["reading"]["columns"])) == (230_305, 3)


def test_a_scenarios_column_of_units_is_read(tmp_path):
    plan = cl.solve(scenario := cl.load_scenario(SHEETS / "scenario_unit_column.csv"))
    assert (round(365 * plan.T, 1), round(plan.cost.total)) == (13.7, 202_599)
    text = (SHEETS / "scenario_unit_column.csv").read_text()
    (tmp_path / "bare.csv").write_text(text.split("\n", 1)[1])
    assert cl.load_scenario(tmp_path / "bare.csv") == scenario
    (tmp_path / "odd.csv").write_text(text.replace("units/month", "bushels", 1))
    with pytest.raises(cl.InputError, match=r"demand: .*'bushels' is unknown.*row 2"):
        cl.load_scenario(tmp_path / "odd.csv")


@pytest.mark.parametrize(
    ("table", "skipped"),
    [
        ("clean.csv", None),
        ("subtotals.xlsx", "rows 4 and 7"),
        ("grouped_export.xlsx", "rows 2 and 5"),
        ("unlabelled_total.csv", "row 6"),
        *[
            (f"{CLEAN}{word},260000", "row 6")
            for word in ("Summe", "Gesamtergebnis", "*", "TOTAL:")
        ],
        (CLEAN.replace("Milk", "Total,260000\nMilk"), "row 2"),
        (
            CLEAN.replace("Peas", "Subtotal,200000\nPeas") + "Subtotal,60000\nGrand total,260000",
            "rows 4, 7 and 8",
        ),
        (
            CLEAN.replace("Milk", "Food (4),260000\nDairy (3),240000\nMilk").replace(
                "Cod", "Fish (1),20000\nCod"
            ),
            "rows 2, 3 and 7",
        ),
        (CLEAN.replace("Milk", "Total Greek").replace("Peas", "Eggs (1)"), None),
        (CLEAN.replace("Milk", "Milk (12)").replace("Cod", ""), None),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_sums_are_skipped_with_a_notice_and_items_are_not(batch, table, skipped):
    ran = batch(table, "--shared-cap 150")
    assert (ran.code, ran.result["rows"], round(ran.result["cost"])) == (0, 4, 647_814)
    assert round(ran.result["shared_cap"]["uncapped_cost"]) == CONTROL
    assert f"skipped {skipped}:" in ran.said if skipped else "warning" not in ran.said


def test_an_item_named_total_with_costs_of_its_own_is_planned(batch):
    ran = batch("sku,demand,s\nA,100,900\nB,200,800\nTotal Care,300,700")
    assert ran.result["rows"] == 3 and "row 4: may be a sum" in ran.said


def test_a_ruled_list_has_its_sum_skipped_and_its_trailing_minus_read(batch):
    ran = batch("ruled_sum.txt")
    assert [row["status"] for row in ran.result["items"]] == ["optimal", "optimal", "invalid"]
    assert "skipped row 8" in ran.said and "not -1200" in ran.said


@pytest.mark.parametrize("fence", ["```", "~~~"])
def test_the_fence_round_a_pasted_table_is_no_item(batch, fence):
    ran = batch(f"{fence}csv\n{CLEAN}{fence}\n")
    assert (ran.code, round(ran.result["cost"])) == (0, CONTROL)


def test_a_header_repeated_on_each_page_is_no_item(batch):
    ran = batch(CLEAN.replace("Peas", "sku,demand\nPeas"))
    assert (ran.code, round(ran.result["cost"])) == (0, CONTROL)


def test_a_row_with_no_demand_leaves_a_shared_cap_alone(batch):
    ran = batch(CLEAN + "Old,0", "--shared-cap 150")
    assert (ran.code, round(ran.result["cost"])) == (0, 647_814)
    assert ran.result["shared_cap"]["rows_left_out"] == 0


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("currency_codes.csv", "mixes EUR, JPY and USD"),
        ("sku,demand,currency\nA,900,EUR\nB,900,CHF", "mixes CHF and EUR"),
        ("sku,D,s (EUR),o (USD)\nA,900,5,5", "mixes EUR and USD"),
        ("duplicate_sku.csv", "row 4: a duplicate sku, first 'Milk'"),
        ("demand,SKU\n900,7\n800,8\n900,7", "row 4: a duplicate SKU"),
        ("hidden_rows.xlsx", "rows 4 and 5: hidden"),
        ("All figures per month\n" + CLEAN, "'per month', but demand is read in units/year"),
        ("sku,demand,Unit\nA,900,tubs/week", "demand=demand per week"),
        ("sku,D\nA,30\nB,10\nC,20\nD,9\nE,4\nF,5", "rows 2 and 5: may be a sum"),
        (CLEAN + "Yhteensä,260000", "row 6: may be a sum"),
        ("D,unit_cost,h_b\n900,56,0.2", "if 0.2 means 20%"),
        ("D,unit_cost,h_b (%)\n900,56,0.2", "if 0.2 means 20%"),
    ],
)
def test_a_doubt_is_a_warning(batch, table, words):
    ran = batch(table)
    assert ran.code == 0 and words in ran.said.split("warning:", 1)[1]


def test_a_route_that_items_share_is_no_duplicate(batch):
    ran = batch("route,demand\nA,900\nA,800\nB,750\nB,600")
    assert ran.code == 0 and "duplicate" not in ran.said


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("sku,Demand (bushels)\nA,9", "as 'bushels' does not"),
        ("sku,s,D (bushels)\nA,1,9", "as 'bushels' does not"),
        ("sku,Demand (kg)\nA,9", "'kg' does not suit demand"),
        ("sku,demand\n,bushels/week\nA,9", "'bushels' in 'bushels/week' is unknown"),
        (",t/month\nsku,demand\nA,9", "'t/month' does not suit demand"),
        ("sku,Demand per week\n,per month\nA,9", "names time twice"),
        ("sku,D,Holding cost\nA,9,3", "vendor_holding_cost or buyer_holding_cost"),
        (",,,Buyer\nsku,D,Holding cost,Spoilage cost\nA,9,3,4", "'Holding cost' is not read"),
        ("D,Weight\n,g\n9,500", '--column "Weight=unit_weight_kg g"'),
        (",,Supplier\nsku,D,Holding cost\nA,9,3", "looks like vendor_holding_cost;"),
    ],
)
def test_a_header_that_could_be_misread_is_refused(batch, table, words):
    ran = batch(table)
    assert ran.code == 2 and words in ran.said


@pytest.mark.parametrize(
    ("headers", "keys"),
    [
        ("demand W", ["demand"]),
        ("demand w", ["demand", "storage_kwh_per_unit_year"]),
        ("D W S", ["demand", "storage_kwh_per_unit_year", "setup_cost"]),
        ("demand W(mm)", ["demand"]),
        ("demand Demand_Date Distance(miles)", ["demand", "distance_km"]),
    ],
)
def test_which_headers_are_keys(headers, keys):
    assert list(read_items(pd.DataFrame(1.0, [0], headers.split())).columns) == keys


def test_the_lines_to_paste_read_the_columns(batch):
    offers = re.findall(r'read it with (--column "[^"]*")', batch("erp_names.csv").said)
    ran = batch("erp_names.csv", " ".join(offers))
    assert ran.code == 0 and "is not read" not in ran.said
    assert {name: read["header"] for name, read in ran.result["reading"]["columns"].items()} == {
        "demand": "Demand",
        "order_cost": "Ordering_Cost_EUR",
        "vendor_holding_cost": "Holding_Cost_Percent",
        "unit_cost": "Unit_Cost_EUR",
        "shelf_life_days": "Shelf Life In Days",
        "unit_weight_kg": "Weight Per Unit",
    }
    by_key = batch("D,o,h_v,shelf_life_days,b\n12000,900,0.112,7,1")
    assert ran.result["cost"] == pytest.approx(by_key.result["cost"])


def test_a_table_with_no_demand_is_a_warning(batch):
    ran = batch("sku,Weekly sales,s\nA,5,900", "--set demand=900")
    assert ran.code == 0 and "warning: no column gives demand" in ran.said
    assert '--column "Weekly sales=demand per week"' in ran.said


def test_a_unit_in_a_mapped_header_is_not_ignored(batch):
    ran = batch("D,Load tons\n900,20", "--column 'Load tons=truck_capacity_kg'")
    assert ran.code == 2 and "'tons' has several sizes" in ran.said
    ran = batch("sku,Weekly sales\nA,700", "--column 'Weekly sales=demand units'")
    assert "from units per week to units/year" in ran.said


def test_own_columns_come_from_the_option_the_base_or_python(batch, tmp_path):
    table = "Stock list\nArticle,Monthly volume\nMilk,10000"
    base = tmp_path / "base.toml"
    base.write_text((SHEETS / "base.toml").read_text() + '\n[columns]\n"monthly volume" = "demand"')
    for ran in batch(table, "--column 'Monthly volume=demand per month'"), batch(table, base=base):
        assert round(ran.result["cost"]) == 230_305
        assert "read 'Monthly volume' as demand, from per month to units/year" in ran.said
        assert "from the base: formulation, production_rate," in ran.said
    values = read_scenario_file(base).values
    plans = cl.solve_batch(tmp_path / "items.csv", values, columns={"Monthly volume": "D/month"})
    assert round(plans["cost"].sum()) == 230_305


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("sku", "takes HEADER=KEY"),
        ("Sales=demand", "no column 'Sales'"),
        ("demand=demnad", "did you mean demand?"),
        ("'demand=demand per moon'", "'moon' in 'per moon' is unknown"),
        ("demand=D --column demand=P", "as two keys"),
    ],
)
def test_a_bad_column_option_is_refused(batch, option, words):
    ran = batch("clean.csv", f"--column {option}")
    assert ran.code == 2 and words in ran.said


def test_a_sum_in_a_data_frame_keeps_its_row_but_has_no_plan(classic):
    items = pd.DataFrame({"sku": ["A", "B", "Total"], "demand": [100, 200, 300]}, [7, 8, 9])
    with pytest.warns(UserWarning, match="skipped row 9"):
        plans = cl.solve_batch(items, classic)
    assert plans["status"].to_dict() == {7: "optimal", 8: "optimal", 9: "invalid"}
    assert "the sum of other rows" in plans.loc[9, "message"]
    assert plans["cost"].sum() == cl.solve_batch(items[:2], classic)["cost"].sum()


@pytest.mark.parametrize(
    ("header", "cell", "words"),
    [
        ("Shelf life", "7", "looks like shelf_life_days"),
        ("Max truck", "2", "looks like max_trucks"),
        ("Unit cost EUR", "5", "looks like unit_cost"),
        ("Backorder costs", "5", "looks like backorder_cost"),
        ("Shelf life days", "long", "passed on unread: in row 2, 'long' is not a number"),
        ("shelf_life_days", "0", "must be above 0"),
        ("Min fill rate", "95", "a share from 0 to 1"),
        ("Pack units (kg)", "5", "'kg' does not suit"),
        ("Unit cost,unit_cost", "5,6", "each give unit_cost"),
        ("formulation,max_trucks", "misra,2", "cannot be used with the paper's misra"),
        ("carbon_cap,carbon_cut", "900,0.1", "both set the cap"),
        ("Buyers", "3", "passed on unread: sku, Buyers"),
        ("Currency", "EUR", "read under their own names: demand (units/year), currency"),
        ("Unit cost", "5", "unit_cost (money/unit)"),
    ],
)
def test_a_column_of_the_users_own_never_blocks_a_table(batch, header, cell, words):
    ran = batch(f"sku,demand,{header}\nMilk,120000,{cell}")
    assert ran.code == 0 and words in ran.said
    if "misra" not in cell:
        assert round(ran.result["cost"]) == 230_305


def test_a_key_that_needs_exact_chooses_the_formulation_row_by_row():
    base = {"D": 1000, "P": 3200, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5}
    table = {"D": 1000, "max_trucks": [None, 1, 2, 2], "formulation": [None, None, None, "misra"]}
    inputs = checked_inputs(
        base_values(base), read_items(pd.DataFrame(table | {"production_kgco2": None}))
    )
    assert inputs.columns["formulation"][:3].tolist() == [0, 0, 1]
    assert list(inputs.messages) == [3] and "set formulation to exact" in inputs.messages[3]
