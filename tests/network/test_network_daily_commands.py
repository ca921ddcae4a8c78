"""`network orders`, `replay` and `report`, on the workbook that `network init` writes."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.network.forecast import before

PLANT = "data/network_template.xlsx"
NETWORK = Path(__file__).parents[2] / PLANT


def test_the_workbook_of_orders_is_ready_to_print(run):
    ran = run(f"network orders {PLANT} --calendar today --days 3 --out orders.xlsx --json")
    events = cl.network_orders(cl.load_network(NETWORK), "today", days=3)
    assert [row["units"] for row in ran.json["table"]] == events["units"].tolist()
    sheets = pd.read_excel("orders.xlsx", sheet_name=None)
    for sheet, event in (("plant", "production"), ("dispatch", "delivery")):
        assert sheets[sheet]["Packs"].tolist() == events[events["event"] == event]["packs"].tolist()
        assert "White sliced loaf" in sheets[sheet]["Description"].tolist()
        assert openpyxl.load_workbook("orders.xlsx")[sheet].print_title_rows == "$1:$1"
    for warning in ran.json["warnings"]:
        assert warning in ran.err and warning in sheets["summary"]["note"].tolist()


def test_an_empty_plant_is_told_of_its_shortages(run):
    Path("count.csv").write_text("item,place,units\nB101,City,10\n")
    ran = run(f"network orders {PLANT} --calendar today --stock count.csv --out orders.csv")
    assert ran.code == 0 and "Expected shortages" in ran.out and "nothing runs short" not in ran.out
    assert "a shortage is expected" in ran.err
    assert pd.read_csv("orders.csv").columns[:2].tolist() == ["date", "event"]


def test_the_replayed_calendar_has_not_seen_the_replay(run):
    found = run(f"network replay {PLANT} --start 2026-11-02 --days 14 --json").json
    earlier = before(cl.load_network(NETWORK), pd.Timestamp("2026-11-02").date())
    assert found["best"]["expected"]["cost"]["total"] == pytest.approx(
        cl.plan_network(earlier).cost.total
    )
    assert found["best"]["demand"] == found["today"]["demand"] > 0
    costs = [found[name]["cost"]["total"] for name in ("today", "best")]
    assert found["saving"] == pytest.approx(costs[0] - costs[1])


def test_the_page_has_its_parts_in_a_managers_order(run):
    calendar = cl.Calendar(
        {"B101": [1, 4], "B104": [1], "S402": [1]}, {"City": [2, 5], "North": [0, 2, 5]}
    )
    calendar.save("mine.csv")
    ran = run(f"network report {PLANT} --calendar mine.csv --out week.html")
    page = Path("week.html").read_text(encoding="utf-8")
    parts = [part for part in re.findall(r'id="(\w+)"', page) if part != "warnings"]
    assert parts[:6] == ["week", "replay", "load", "forecast", "stock", "attention"]
    assert "less than today" in page and "one ordering rule" in page
    assert not re.search(r'(src|href)="http', page)
    assert ran.code == 0 and "How it fared in the replay" in ran.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("orders --days 0", "days must be a whole number"),
        ("replay --start 2026-12-28 --days 28", "must stay within them"),
        ("report --out week.pdf", ".html"),
        ("orders --out data/network_template.xlsx", "input"),
    ],
)
def test_bad_options_get_one_line(run, words, message):
    command, options = words.split(" ", 1)
    ran = run(f"network {command} {PLANT} {options}")
    assert ran.code == 2 and message in ran.err.splitlines()[-1]


def test_an_item_that_is_new_in_the_replay_keeps_todays_days(run):
    sales = pd.read_excel(NETWORK, "sales")
    sales[(sales["item"] != "S402") | (sales["date"] >= "2026-12-01")].to_csv("s.csv", index=False)
    found = run(f"network replay {PLANT} --sales s.csv --json").json
    assert found["best"]["calendar"]["runs"]["S402"] == found["today"]["calendar"]["runs"]["S402"]
