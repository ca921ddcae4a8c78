"""The ordering rule, on small plants whose right orders can be worked out by hand."""

from datetime import date, timedelta

import pandas as pd
import pytest

import carbonlot as cl
import orders_check

MONDAY = date(2027, 1, 4)
TWICE = cl.Calendar({"A": [0, 3]}, {"N": [1, 4]})


def on(day):
    return MONDAY + timedelta(day)


def plant(items="A", buyers="N", peaks=None, stock=None, closed=None, **settings):
    """100 a day of each item at each buyer, for certain. A unit weighs 1 kg and takes 36 s."""
    rows = [
        (on(day), item, buyer, (peaks or {}).get(day, 100))
        for item in items
        for buyer in buyers
        for day in range(70)
    ]
    lots = [(item, place, units, on(last)) for item, place, units, last in stock or ()]
    usual = {"P": "100 per hour", "s": 50, "r_c": 10, "h_v": 1, "h_b": 2, "b": 1, "demand_cv": 0}
    return cl.Network(
        items=pd.DataFrame({"item": list(items), "description": "Loaf"}),
        buyers=pd.DataFrame({"buyer": list(buyers)}),
        forecast=pd.DataFrame(rows, columns=["date", "item", "buyer", "units"]),
        stock=stock and pd.DataFrame(lots, columns=["item", "place", "units", "best_before"]),
        closed=closed and pd.DataFrame([(on(d), p) for d, p in closed], columns=["date", "place"]),
        **usual | settings,
    )


def amounts(events, event, **only):
    """Units by day."""
    rows = events[events["event"] == event]
    for column, value in only.items():
        rows = rows[rows[column] == value]
    by_day = rows.groupby("date")["units"].sum()
    return {(day.date() - MONDAY).days: round(units, 3) for day, units in by_day.items()}


def total(events, kind):
    return round(sum(row["units"] for row in events.attrs[kind]), 3)


def test_a_steady_week():
    events = cl.network_orders(plant(shelf_life_days=6, setup_hours=0.5), TWICE)
    assert amounts(events, "production") == {0: 300, 3: 400}
    assert amounts(events, "delivery") == {1: 300, 4: 400}
    assert list(events["hours"].dropna()) == pytest.approx([3.5, 4.5])
    assert [day.date() for day in events["best_before"]] == [on(6), on(6), on(9), on(9)]
    assert set(events["description"]) == {"Loaf"}
    assert events.attrs["warnings"] == [] and "running on this calendar" in events.attrs["notes"][0]


def test_safety_stock_counts_from_the_day_of_the_run():
    """Monday's run must last through Thursday: four days, each with an error of 20."""
    network = plant(demand_cv=0.2, stock=[("A", "N", 100, 30)])
    events = cl.network_orders(network, TWICE, days=2)
    assert amounts(events, "production")[0] == pytest.approx(300 + 1.644854 * 20 * 2, abs=1e-3)
    assert amounts(events, "delivery")[1] == amounts(events, "production")[0]  # all that is left


def test_stock_that_will_expire_is_not_counted():
    events = cl.network_orders(plant(shelf_life_days=6, stock=[("A", "N", 500, 1)]), TWICE)
    assert amounts(events, "delivery") == {1: 200, 4: 400}
    assert events.attrs["expiring"] == [
        {"date": str(on(1)), "item": "A", "place": "N", "units": 300}
    ]
    assert "A at N (300 from 2027-01-05)" in events.attrs["warnings"][0]


def test_the_orders_can_be_saved_with_their_attrs(tmp_path):
    events = cl.network_orders(plant(shelf_life_days=6, stock=[("A", "N", 500, 1)]), TWICE)
    events.to_parquet(tmp_path / "orders.parquet")
    assert pd.read_parquet(tmp_path / "orders.parquet").attrs == events.attrs


def test_goods_on_the_road_are_counted():
    stock = pd.DataFrame({"item": "A", "place": "N", "units": [100, 250], "arrives": [None, on(1)]})
    events = cl.network_orders(plant().replace(stock=stock), TWICE)
    assert amounts(events, "delivery") == {1: 50, 4: 400}


def test_goods_too_old_for_one_buyer_go_to_the_other():
    stock = [("A", None, 150, 3), ("A", "N", 100, 3), ("A", "S", 100, 3)]
    network = plant(buyers="NS", shelf_life_days=6, stock=stock).replace(**{"N.min_life_days": 4})
    events = cl.network_orders(network, cl.Calendar(TWICE.runs, {"N": [1, 4], "S": [1, 4]}), days=2)
    old = events[events["best_before"] == pd.Timestamp(on(3))]
    assert old[["buyer", "units"]].values.tolist() == [["S", 150]]
    assert amounts(events, "production") == {0: 450}


def test_a_shortage_is_shared_in_proportion():
    calendar = cl.Calendar({"A": [3]}, {"N": [0, 4], "S": [0, 4]})
    network = plant(buyers="NS", stock=[("A", None, 300, 30), ("A", "S", 200, 30)])
    events = cl.network_orders(network, calendar, days=1)
    assert events.set_index("buyer")["units"].to_dict() == pytest.approx({"N": 200, "S": 100})
    assert total(events, "shortages") == 300
    assert "N (200 from 2027-01-06)" in events.attrs["warnings"][0]


def test_whole_packs_carry_over():
    network = plant(pack_units=240, stock=[("A", "N", 100, 30)])
    events = cl.network_orders(network, TWICE, days=9)
    assert amounts(events, "delivery") == {1: 480, 4: 240, 8: 480}
    assert list(events["packs"]) == [2, 2, 1, 1, 2, 2]


def test_a_closed_day_moves_the_run_and_the_delivery_earlier():
    events = cl.network_orders(plant(closed=[(3, "plant"), (8, "N")]), TWICE, days=9)
    assert amounts(events, "production") == {0: 300, 2: 600}
    assert amounts(events, "delivery") == {1: 300, 4: 300, 7: 300}
    assert events.attrs["shortages"] == []
    assert "the run of A on Thu 2027-01-07 moves to Wed 2027-01-06" in events.attrs["notes"][1]


def test_a_short_life_gets_a_run_after_the_closed_day_too():
    calendar = cl.Calendar({"A": [0, 3]}, {"N": list(range(7))})
    events = cl.network_orders(plant(shelf_life_days=4, closed=[(3, "plant")]), calendar)
    assert amounts(events, "production").keys() == {0, 2, 4}
    assert events.attrs["shortages"] == []


def test_a_run_after_a_closure_gets_a_truck():
    """Sunday's goods last through Thursday, and the calendar's next truck is on Tuesday."""
    network = plant(shelf_life_days=4, closed=[(day, "plant") for day in range(7, 12)])
    events = cl.network_orders(network, TWICE, days=15)
    assert amounts(events, "production")[12] == amounts(events, "delivery")[13] == 200
    assert not [row for row in events.attrs["shortages"] if row["date"] >= str(on(13))]


def test_days_that_can_never_be_kept_are_warned_of():
    network = plant(run_days="Tue-Sat", ship_days="Mon-Thu")
    for warnings in (
        cl.network_orders(network, TWICE).attrs["warnings"],
        cl.replay(network, TWICE, days=7).warnings,
    ):
        assert "the run of A on Mon and the delivery to N on Fri" in warnings[0]
    unserved = cl.replay(plant(), cl.Calendar(TWICE.runs, {"N": []}), days=7)
    assert "no delivery to N" in unserved.warnings[0]


@pytest.mark.parametrize(("last", "words"), [(-1, "is past its"), (7, "whole shelf life")])
def test_stock_with_an_unlikely_date_is_warned_of(last, words):
    events = cl.network_orders(plant(shelf_life_days=6, stock=[("A", "N", 100, last)]), TWICE)
    assert words in events.attrs["warnings"][0]


def test_work_moves_to_an_earlier_run_when_the_line_is_full():
    events = cl.network_orders(plant(line_hours=6, peaks={5: 400}), TWICE)
    assert amounts(events, "production") == {0: 400, 3: 600}
    assert events.attrs["shortages"] == []


def test_a_run_that_is_only_for_overflow_is_used_before_any_other_day():
    events = cl.network_orders(plant(line_hours=5), cl.Calendar({"A": [0, 3]}, {"N": [4]}))
    assert amounts(events, "production") == {0: 200, 3: 500}


def test_a_calendar_may_have_lost_its_leading_zeros():
    network = plant(items=["007"]).replace(**{"7.setup_hours": 1})
    events = cl.network_orders(network, cl.Calendar({7: [0]}, {"n": [1]}), days=1)
    assert events[["item", "hours"]].values.tolist() == [["007", pytest.approx(8)]]


def test_an_extra_run_is_added_when_the_others_are_full():
    events = cl.network_orders(plant(line_hours=6, peaks={5: 700}, shelf_life_days=7), TWICE)
    assert amounts(events, "production") == {0: 600, 2: 100, 3: 600}
    assert events.attrs["shortages"] == []


def test_safety_stock_gives_way_before_any_demand():
    stock = [("A", "N", 100, 30), ("B", "N", 100, 30)]
    quiet = dict.fromkeys(range(4, 14), 10)
    network = plant("AB", peaks=quiet, line_hours=6.2, stock=stock, demand_cv=0.2)
    network = network.replace(**{"B.demand_cv": 0})
    events = cl.network_orders(
        network, cl.Calendar({"A": [0, 3], "B": [0, 3]}, {"N": [1, 4]}), days=1
    )
    assert events.set_index("item")["units"].to_dict() == pytest.approx({"A": 320, "B": 300})
    assert "cannot take all that is wanted on Mon 2027-01-04" in events.attrs["warnings"][-1]


def test_a_load_goes_earlier_when_the_truck_is_full():
    events = cl.network_orders(plant(truck_capacity_kg=500, peaks={5: 350}), TWICE)
    assert amounts(events, "delivery") == {1: 450, 4: 500}
    assert amounts(events, "production") == {0: 450, 3: 500}


def test_a_full_store_cuts_the_delivery():
    events = cl.network_orders(plant(buyer_storage_units=350), TWICE)
    assert amounts(events, "delivery") == {1: 300, 4: 350}
    assert {"date": str(on(7)), "item": "A", "place": "N", "units": 50} in events.attrs["shortages"]
    assert any("the store at N" in warning for warning in events.attrs["warnings"])


def test_a_fortnight_is_the_same_from_any_start():
    network, calendar = plant(weeks=2), cl.Calendar({"A": [9]}, {"N": [1, 4]})
    for start in (0, 3, 8):
        events = cl.network_orders(network, calendar, on(start), 28 - start)
        assert amounts(events, "production").keys() == {9, 23}
    assert "week 1 begins on 2027-01-04" in events.attrs["notes"][1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"days": 0}, "days must be a whole number"),
        ({"start": "4/1/2027"}, "year-month-day"),
        ({"calendar": "today"}, "today_run_days"),
        ({"calendar": None}, "expected a Calendar"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(cl.InputError, match=words):
        cl.network_orders(plant(), **{"calendar": TWICE} | arguments)


@pytest.mark.parametrize("seed", range(8))
def test_seeded_networks_keep_every_limit(seed):
    assert orders_check.misses(seed) == []


def test_the_audit_notices_broken_limits():
    case = orders_check.draw(1)
    events = cl.network_orders(case.network(), case.calendar, orders_check.START, orders_check.DAYS)
    spoilt = events.assign(
        units=30.5 * events["units"], arrives=events["arrives"] + pd.Timedelta("1D")
    )
    found = " ".join(orders_check.broken_limits(case, spoilt))
    assert "hours on" in found and "kg on" in found and "time on the road" in found


def test_orders_that_broke_a_limit_would_be_withheld(monkeypatch):
    everything = lambda claims, room: [claim.levels[-1] for claim in claims]  # noqa: E731
    monkeypatch.setattr("carbonlot.network.daily.production.share_out", everything)
    with pytest.raises(cl.SolverError, match="a line's hours"):
        cl.network_orders(plant(line_hours=2, run_days="Mon Thu"), TWICE)


def test_the_last_delivery_takes_what_could_not_go_later():
    """Goods dated Thursday cannot go on Friday, so Tuesday's takes all that there is."""
    stock = [("A", None, 450, 3), ("A", "N", 100, 3)]
    calendar = cl.Calendar({"A": [3]}, {"N": [1, 4]})
    network = plant(shelf_life_days=9, stock=stock)
    assert amounts(cl.network_orders(network, calendar, days=2), "delivery") == {1: 450}
    network = plant(shelf_life_days=9, stock=[("A", None, 450, 8), ("A", "N", 100, 3)])
    assert amounts(cl.network_orders(network, calendar, days=2), "delivery") == {1: 300}
