import csv
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

PNG = b"\x89PNG"


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_solve_leads_with_the_decision_and_keeps_its_notes_short(run):
    code, out, err = run("solve")
    assert code == 0
    assert out.splitlines()[0] == (
        "Make 43,052 units every 31.4 days; send 8 deliveries of 5,371, one every 3.9 days."
    )
    assert "3,246,283" in out and "2,571,597" in out
    assert len(err.splitlines()) == 1 and "--formulation exact" in err


def test_solve_json_has_the_promised_fields(run, either_method):
    plan = run(f"solve --json --method {either_method}").json
    assert (plan["status"], plan["method"], plan["n"]) == ("optimal", either_method, 8)
    assert (round(plan["T"], 5), round(plan["cost"]["total"])) == (0.0859, 3_246_283)
    assert plan.keys() >= {"formulation", "solver", "T_v1", "T_v2", "Q", "R", "binding", "warnings"}
    assert plan["cost"].keys() >= {"vendor", "buyer", "permits", "components"}
    assert plan["emissions"].keys() >= {"total", "vendor", "buyer", "components"}
    assert plan["stock"].keys() == plan["loss"].keys() == {"vendor", "buyer"}


def test_the_solver_log_goes_to_standard_error(run):
    ran = run("solve data/classic.toml --json --solver-log")
    assert ran.json["n"] == 5 and "Optimal Solution Found" in ran.err


def test_set_and_formulation_override_the_file(run):
    plan = run("solve data/paper_example.toml --set as_printed=false --formulation exact --json")
    assert (plan.json["n"], round(plan.json["cost"]["total"])) == (11, 2_817_643)
    assert run("solve data/carbon_cap.toml --set carbon_cap=none --json").json["n"] == 11


def test_set_completes_a_partial_file(run):
    Path("part.json").write_text('{"D": 1000, "P": 3200, "s": 400, "r_c": 25, "h_v": 4}')
    assert "buyer_holding_cost is required" in run("solve part.json").err
    assert run("solve part.json --set h_b=5 --formulation exact --json").json["n"] == 5


def test_permits_and_binding_limits_are_shown(run):
    out = run("solve data/carbon_cap.toml --set permit_buy_price=100").out
    assert "Permits bought" in out and "against the best plan with no cap" in out
    assert "carbon_cap  binds; one more tonne a year would save 100 a year" in out
    assert run("solve data/chilled_food.toml --json").json["binding"] == ["truck_capacity_kg"]


def test_infeasible_is_exit_3_with_no_plan(run):
    ran = run("solve data/carbon_cap.toml --set carbon_cap=50 --json --out plan.csv")
    assert ran.code == 3 and "no plan emits under 101.6 t a year; the cap is 50" in ran.err
    assert ran.json["status"] == "infeasible" and "n" not in ran.json
    assert ran.json["least_emissions"] == pytest.approx(101.56, abs=0.01)
    assert not Path("plan.csv").exists()


@pytest.mark.parametrize("command", ["solve", "compare", "frontier", "sensitivity", "simulate"])
def test_a_missing_solver_is_exit_4(run, command):
    code, out, err = run(f"{command} --solver no_such_solver")
    assert (code, out) == (4, "") and "no_such_solver" in err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve nowhere.toml", "no such file"),
        ("solve --set demnd=5 --set s=-1", "2 faults"),
        ("solve --set h_v=25%", "is a percentage"),
        ("solve --set co2_price=5", "did you mean carbon_tax?"),
        ("solve --set demand", "KEY=VALUE"),
        ("solve --set demand=nan", "demand"),
        ("solve --formulation wrong", "misra or exact"),
        ("solve --method wrong", "enumerate or minlp"),
        ("solve --n-range 9-3", "--n-range"),
        ("solve --n-range 0-3", "n must be"),
        ("solve --out plan.doc", "change the suffix"),
        ("solve --out nowhere/plan.csv", "no folder"),
        ("solve --plot plan.csv", ".png"),
        ("evaluate data/classic.toml --n 3", "give the plan"),
        ("evaluate data/classic.toml --n 3 --T 1 --cycle-days 4", "once"),
        ("evaluate data/classic.toml --n 3 --cycle-days -4", "--cycle-days"),
        ("simulate --T 0.1", "both n and the cycle"),
        ("sensitivity --vary tx --values 1,000", "plain numbers"),
        ("sensitivity --vary tx --steps ten", "plain numbers"),
        ("frontier --points 1", "points"),
        ("report --out page.pdf", ".html"),
        ("reproduce --out here --format doc", "--format"),
    ],
)
def test_bad_input_is_exit_2_and_names_the_cause(run, line, words):
    code, out, err = run(line)
    assert (code, out) == (2, "") and words in err


def test_output_never_replaces_the_scenario(run):
    run("init mine.json")
    before = Path("mine.json").read_text()
    assert run("solve mine.json --out mine.json").code == 2
    assert Path("mine.json").read_text() == before


def test_init_writes_a_scenario_that_solves_and_never_overwrites(run):
    assert run("init").code == 0
    plan = run("solve scenario.toml --json").json
    assert (plan["formulation"], plan["n"], plan["warnings"]) == ("exact", 11, [])
    Path("scenario.toml").write_text("mine")
    assert run("init").code == 2 and Path("scenario.toml").read_text() == "mine"


def test_the_table_by_n(run):
    out = run("solve --n-range 7-9 --out table.csv").out
    assert [line.split()[0] for line in out.splitlines() if line.endswith("best")] == ["8"]
    costs = [round(float(row["cost"])) for row in rows_of("table.csv")]
    assert costs == [3_249_256, 3_246_283, 3_246_470]
    assert len(run("solve --table --json").json["table"]) == 25


def test_solve_writes_a_row_a_workbook_and_a_plot(run):
    assert run("solve data/classic.toml --out plan.json --plot plan.png").code == 0
    assert [row["n"] for row in json.loads(Path("plan.json").read_text())] == [5]
    assert Path("plan.png").read_bytes().startswith(PNG)
    assert run("solve data/classic.toml --out plan.xlsx").code == 0
    assert len(openpyxl.load_workbook("plan.xlsx").sheetnames) == 4


def test_evaluate(run):
    line = "evaluate data/classic.toml --n 1 --cycle-days 91.25"
    assert "costs 2,481.25 a year. The best plan would save 577.96" in run(line).out
    ran = run(f"{line} --set buyer_storage_units=200 --json")
    assert (ran.code, ran.json["Q"]) == (0, pytest.approx(250))
    assert ran.json["violated"] == ["buyer_storage_units"] and "breaks" in ran.err


def test_simulate(run):
    out = run("simulate data/classic.toml --out stock.csv --plot stock.png").out
    assert "delivery 5" in out and "1,903.29" in out
    assert list(rows_of("stock.csv")[0]) == ["day", "vendor_stock", "buyer_stock"]
    assert Path("stock.png").read_bytes().startswith(PNG)
    assert run("simulate data/classic.toml --json").json["cost"]["total"] == pytest.approx(
        1903.2866
    )
    ran = run("simulate data/chilled_food.toml --n 1 --T 0.5")
    assert ran.code == 3 and "cannot be supplied" in ran.err


def test_report(run, no_pictures):
    assert run("report data/classic.toml --out page.html").code == 0
    assert "5 deliveries" in Path("page.html").read_text(encoding="utf-8")


def test_solvers_are_tried_on_a_real_solve(run):
    trials = {trial["solver"]: trial for trial in run("solvers --json").json}
    assert trials["carbonlot.ipopt"]["message"] == "n = 8, cost 3,246,283"
    assert trials.keys() >= {"carbonlot.bonmin", "cyipopt", "ipopt", "bonmin"}
    ran = run("solvers no_such_solver")
    assert ran.code == 4 and "missing" in ran.out


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"numpy", "pyomo", "casadi", "pandas"}),
        ("solve", {"pandas", "scipy", "matplotlib", "openpyxl"}),
    ],
)
def test_a_command_loads_only_what_it_needs(line, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "carbonlot", line]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {entry.rpartition("|")[2].strip() for entry in log.splitlines()}
    assert "typer" in loaded and not loaded & unwanted


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "carbonlot", "solve"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
