"""A calendar: its checks, its file, and the command that plans and prices it."""

import json

import highspy
import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.cli import main
from network_cases import MONDAY, cases, network_of

ONE = cases()[0]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("weeks", [1, 4])
def test_a_saved_calendar_comes_back_whole(tmp_path, suffix, weeks):
    runs = {"0168": [0, 3], "168": [2], "demand": [], "-crème": [6]}
    calendar = cl.Calendar(runs, {"North": [1, 4], "12": [0]}, weeks)
    calendar.save(tmp_path / f"calendar{suffix}")
    assert cl.Calendar.load(tmp_path / f"calendar{suffix}") == calendar


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,,x,maybe,,,,,", "row 2, Tue: write x"),
        ("A,N,x,,,,,,", "row 2: name either an item or a buyer"),
        ("A,,x,,,,,,\nA,,,x,,,,,", "row 3: the item A has a row already"),
    ],
)
def test_a_bad_edit_is_named(tmp_path, rows, words):
    (tmp_path / "c.csv").write_text(f"item,buyer,Mon,Tue,Wed,Thu,Fri,Sat,Sun\n{rows}\n")
    with pytest.raises(cl.InputError, match=words):
        cl.Calendar.load(tmp_path / "c.csv")


@pytest.mark.parametrize(
    ("runs", "deliveries", "words"),
    [
        ({"I0": "Mon"}, {"B0": [1]}, "the runs of I0 must be a list of whole days"),
        ({"I0": [0]}, {"B0": [7]}, "the deliveries of B0 .* to 6"),
        ({"I0": [9]}, {"B0": [1]}, "the period ends on day 6"),
        ({"I0": [0], "I9": [0]}, {"B0": [1]}, "has the item I9, which the network lacks"),
        ({"I0": [0]}, {}, "lacks the buyer B0"),
    ],
)
def test_a_calendar_must_suit_its_network(runs, deliveries, words):
    with pytest.raises(cl.InputError, match=words):
        cl.evaluate_network(network_of(ONE), cl.Calendar(runs, deliveries))


def test_a_weekly_calendar_repeats_in_a_longer_period():
    calendar = cl.Calendar(ONE["best"]["runs"], ONE["best"]["deliveries"], weeks=1)
    found = cl.evaluate_network(network_of(ONE | {"today": None}, weeks=2), calendar)
    assert found.calendar.runs == {"I0": [0, 3, 7, 10]}
    assert found.cost.total == pytest.approx(ONE["best"]["cost"])


@pytest.fixture
def plan(tmp_path, monkeypatch, capsys):
    """Run `network plan` on the first case, as a folder of tables, with an accent in its name."""
    (folder := tmp_path / "plant").mkdir()
    week = pd.date_range(MONDAY, periods=7)
    tables = {
        "settings": pd.DataFrame(ONE["settings"].items(), columns=["key", "value"]),
        "items": pd.DataFrame(ONE["items"]).assign(item="crème", today_run_days="Tue Thu Sat"),
        "buyers": pd.DataFrame(ONE["buyers"]).assign(today_delivery_days="Tue Wed Fri Sat"),
        "forecast": pd.DataFrame(
            {"date": week, "item": "crème", "units": ONE["demand"]["I0"]["B0"]}
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    monkeypatch.chdir(tmp_path)

    def plan(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["network", "plan", "plant", *arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return plan


def test_the_command_plans_saves_and_prices(plan):
    code, out, _ = plan("--gap", "0", "--out", "calendar.xlsx")
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0
    assert lines[0] == "Make 2 runs a week and 2 deliveries a week, for 14,798.40 a year."
    assert "crème x . . x . . ." in lines
    assert "Total 14,798.40 22,293.83 7,495.43" in lines
    assert "Making what is sold 12.16 12.16 0.00" in lines
    for calendar, right in (("calendar.xlsx", "best"), ("today", "today")):
        priced = json.loads(plan("--calendar", calendar, "--json")[1])
        assert priced["cost"]["total"] == pytest.approx(ONE[right]["cost"])


def test_the_command_tells_of_limits(plan):
    code, out, _ = plan("--set", "carbon_cap=1", "--json")
    assert (code, json.loads(out)["conflict"]) == (3, ["carbon_cap"])
    code, out, err = plan("--set", "crème.shelf_life_days=2", "--calendar", "today")
    assert "cannot meet the demand" in out
    assert "shelf_life_days" in err
    assert plan("--out", "plant/items.csv")[0] == plan("--gap", "some")[0] == 2


@pytest.mark.parametrize("file", ["model.lp", "model.mps"])
def test_an_exported_model_has_the_same_optimum(plan, file):
    assert plan("--export", file)[0] == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(file)
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(ONE["best"]["cost"])
