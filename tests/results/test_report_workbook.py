"""The workbook that `solve --out` writes."""

from pathlib import Path

import openpyxl
import pytest

import carbonlot as cl
from carbonlot.results.sheets import save_plan

DATA = Path(__file__).parents[2] / "data"
TRADE = cl.load_scenario(DATA / "carbon_cap.toml").replace(
    name="=1+1", permit_buy_price=80, permit_sell_price=0
)


def write(scenario, folder):
    plan, table = cl.solve(scenario), cl.enumerate_deliveries(scenario, range(1, 4))
    save_plan(plan, table, folder / "plan.xlsx", [])
    return plan, table, openpyxl.load_workbook(folder / "plan.xlsx")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write(TRADE, tmp_path_factory.mktemp("workbook"))


def test_the_plan_is_in_numbers_with_formats_and_units(written):
    plan, _, book = written
    assert book.sheetnames == ["plan", "breakdown", "by n", "inputs"]
    rows = {label.value: cells for label, *cells in book["plan"].rows}
    cost, unit, _ = rows["Cost"]
    assert cost.value == pytest.approx(plan.cost.total, rel=1e-14)
    assert (cost.number_format, unit.value) == ("#,##0.00", "money/year")
    assert rows["Deliveries per batch, n"][0].value == 11
    assert rows["Deliveries per batch, n"][0].number_format == "#,##0"
    assert rows["Cycle, T"][0].number_format == "#,##0.00000"
    assert rows["Permits bought"][0].value == pytest.approx(plan.emissions.total - 750)
    assert rows["Shadow price of carbon_cap"][0].value == pytest.approx(80)
    assert rows["Decision"][2].value == plan.decision


def test_the_breakdown_adds_up_to_the_plan(written):
    plan, _, book = written
    for measure, expected in (("Cost", plan.cost), ("Emissions", plan.emissions)):
        *lines, total = (row for row in book["breakdown"].values if row[0] == measure)
        for at, figure in enumerate((expected.vendor, expected.buyer, expected.total), 2):
            assert total[at] == pytest.approx(figure)
            assert sum(line[at] or 0 for line in lines) == pytest.approx(figure)
    assert book["breakdown"]["E2"].number_format == "#,##0.00"


def test_the_table_by_n_has_units_in_its_headings(written):
    _, table, book = written
    columns = {head.value: cells for head, *cells in book["by n"].columns}
    assert [cell.value for cell in columns["n"]] == [1, 2, 3]
    for heading in ("cost (money/year)", "T (years)", "emissions (t CO2/year)"):
        cells = columns[heading]
        assert [cell.value for cell in cells] == pytest.approx(list(table[heading.split()[0]]))
        assert all(cell.number_format.startswith("#,##0.00") for cell in cells)


def test_a_name_is_never_a_formula(written):
    name = written[2]["inputs"]["B2"]
    assert (name.value, name.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    "scenario",
    [TRADE, cl.paper_example(), cl.load_scenario(DATA / "classic.toml").replace(name="")],
    ids=["trade", "paper", "unnamed"],
)
def test_the_inputs_load_back_as_the_same_scenario(scenario, tmp_path):
    plan, _, book = write(scenario, tmp_path)
    assert cl.load_scenario(tmp_path / "plan.xlsx", sheet="inputs") == scenario
    assert [row[3] for row in book["plan"].values if row[0] == "Warning"] == plan.warnings


def test_headers_stand_over_their_cells_and_a_sheet_prints_one_page_wide(written):
    sheet = written[2]["breakdown"]
    right = [cell.value for cell in sheet[1] if cell.alignment.horizontal == "right"]
    assert right == ["vendor", "buyer", "total"]
    assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 0)
