"""A network's keys: their levels, units and defaults, and what is refused."""

import math
from datetime import date

import pandas as pd
import pytest
from two_by_two import data, network

import carbonlot as cl
from carbonlot.network.data import PLANT, Lot
from carbonlot.network.network import data_of


def test_the_defaults():
    found = data()
    (line,), north, pair = found.lines.values(), found.buyers["North"], found.pairs[0]
    assert (line.hours, line.max_use, found.weeks) == ((24.0,) * 7, 0.9, 1)
    assert found.ship_days == north.receive_days == tuple(range(7))
    assert (north.transit_days, north.max_truck_use, found.items["rye"].setup_hours) == (0, 0.9, 0)
    assert (pair.service_level, pair.min_life_days, pair.p.P) == (0.95, 0, 500 * 8760)
    assert [(p.item, p.buyer) for p in found.pairs] == [
        ("rye", "North"),
        ("rye", "South"),
        ("0168", "North"),
    ]
    assert found.warnings == () and found.stock is None


def test_a_pair_stands_over_its_buyer_and_that_over_its_item_and_the_settings():
    found = data(
        items="item,h_b,grid_kgco2_per_kwh,description|rye,4,,Rye bread|0168,,0.5,Buns",
        buyers="buyer,buyer_holding_cost,grid_kgco2_per_kwh|North,,0.1|South,5,",
        demand="item,buyer,demand,h_b|rye,North,1,|rye,South,1,|0168,North,1,|0168,South,1,6",
        E=0.3,
    )
    assert [pair.p.h_b for pair in found.pairs] == [4, 5, 3, 6]
    assert [pair.p.E for pair in found.pairs] == [0.1, 0.3, 0.1, 0.5]
    assert [item.p.E for item in found.items.values()] == [0.3, 0.5]  # the vendor's side
    assert found.items["rye"].details == {"description": "Rye bread"}


def test_units_in_cells_headers_and_a_column_beside():
    found = data(
        items="item,shelf_life_days,Shelf life unit,unit_cost,service_level (%)"
        "|rye,2,weeks,4,97.5|0168,5,days,2,",
        buyers="buyer,transit_days,unit|North,48,hours|South,1,days",
        h_v="25%",
    )
    assert [(i.life_days, i.p.h_v) for i in found.items.values()] == [(14, 1), (5, 0.5)]
    assert [pair.service_level for pair in found.pairs] == [0.975, 0.975, 0.95]
    assert [buyer.transit_days for buyer in found.buyers.values()] == [2, 1]


def test_a_setup_may_be_timed_in_minutes():
    for items in (
        "item,setup_hours|rye,30 min|0168,1.5",
        "item,setup_hours (minutes)|rye,30|0168,1.5 h",
    ):
        assert [item.setup_hours for item in data(items=items).items.values()] == [0.5, 1.5]


def test_a_stock_systems_zero_is_no_shelf_life():
    found = data(items="item,shelf_life_days|rye,0|0168,4")
    assert [item.life_days for item in found.items.values()] == [None, 4]
    assert "shelf_life_days is read as none" in found.warnings[0]


def test_the_longer_of_an_items_and_a_buyers_least_life_holds():
    found = data(
        items="item,shelf_life_days,min_life_days|rye,5,1|0168,12,9",
        buyers="buyer,min_life_days|North,60%|South,0",
    )
    assert [pair.min_life_days for pair in found.pairs] == [3, 1, 9]


def test_lines_have_their_own_days_and_hours():
    found = data(
        items='item,line,line_hours,run_days|rye,oven,"Mon-Fri 16, Sat 7.5",|0168,fryer,8,Sat-Mon',
        run_days="Tue-Sun",
    )
    assert found.lines["oven"].hours == (0, 16, 16, 16, 16, 7.5, 0)
    assert found.lines["fryer"].hours == (8, 0, 0, 0, 0, 8, 8)


def test_todays_runs_repeat_each_week_unless_they_name_one():
    found = data(items='item,today_run_days|rye,tuesday and Thurs|0168,"Mon 1, Fri 2"', weeks=2)
    assert [item.today_run_days for item in found.items.values()] == [(1, 3, 8, 10), (0, 11)]


@pytest.mark.parametrize("code", ["168", "168.0", "00168", 168, 168.0])
def test_a_code_without_its_zeros_is_the_same_code(code):
    demand = pd.DataFrame({"item": [code, "RYE"], "buyer": "North", "demand": [10, 20]})
    found = data(demand=demand)
    assert {pair.item: pair.demand for pair in found.pairs} == {"rye": 20, "0168": 10}
    assert "as '0168'" in found.notes[0]


def test_with_one_buyer_no_table_needs_that_column():
    found = data(buyers=pd.DataFrame({"trip_cost": [5]}), demand="item,demand|rye,7 per week")
    assert [(pair.item, pair.demand, pair.p.t_f) for pair in found.pairs] == [("rye", 365, 5)]
    assert "items: 0168 (row 3) left out" in found.warnings[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"items": "item|rye|0168|168"}, "items, row 4, item: '168' repeats '0168' of row 3"),
        ({"items": "item|rye|spelt"}, "demand, row 4, item: '0168' is not in items"),
        ({"items": "colour|red"}, "items has no column for item"),
        ({"items": None}, "the table items is missing"),
        ({"items": [1]}, "items must be a DataFrame or a path"),
        ({"demand": None}, "sales/forecast/demand is missing"),
        (
            {"demand": "item,buyer,demand|rye,North,1|rye,north,2"},
            "demand, row 3: .* a row already",
        ),
        ({"demand": "item,buyer,demand|rye,North,0"}, "0 pairs .* have demand"),
        ({"demand": "item,buyer,demand|rye,North,1|rye,South,"}, "row 3: demand is required"),
        ({"demand": "item,demand|rye,1"}, "demand has no column for buyer"),
        (
            {"buyers": "buyer,receive_days|North,Mon|South,Mon Funday"},
            "buyers, row 3, receive_days: 'funday' is not a weekday",
        ),
        ({"ship_days": "T"}, "settings, ship_days: 't' is not a weekday"),
        ({"ship_days": 3}, "'3' is not a weekday"),
        ({"buyers": "buyer,recieve_days|North,Mon|South,Mon"}, "looks like receive_days"),
        ({"buyers": "buyer,setup_cost|North,1|South,2"}, "setup_cost cannot be given here"),
        ({"items": "item,trip_cost|rye,1|0168,2"}, "move it to settings or buyers"),
        ({"items": "item,max_deliveries|rye,1|0168,2"}, "max_deliveries means nothing"),
        ({"items": "item,setup_cost|rye,1|0168,-2"}, "items, row 3, setup_cost: .* 0 or more"),
        ({"items": "item,line_hours|rye,8|0168,16"}, "row 3, line_hours: differs from .* row 2"),
        (
            {"items": "item,today_run_days|rye,Mon 2|0168,Mon"},
            "row 2, today_run_days: .* weeks is 1",
        ),
        ({"backorder_cost": 3}, "backorder_cost means nothing in a network"),
        ({"carbon_cut": 0.1}, "use cut_from_today"),
        ({"servce_level": 0.9}, "did you mean service_level"),
        ({"service_level": 95}, "service_level: must be from 50 to 99.99%.* its % sign"),
        ({"min_life_days": 0.6}, "as in 60%"),
        ({"settings": {"carbon_tax": 80}}, "as an argument"),
        ({"weeks": 3}, "weeks: must be 1, 2 or 4"),
        ({"transit_days": 0.5}, "must be whole days"),
        ({"line_hours": "Mon-Fri 16, Sat"}, "must give each day"),
        ({"line_hours": "Sat 8", "run_days": "Mon-Fri"}, "no day of run_days has hours"),
        ({"shelf_life_days": "12 hours"}, "first sold the day after"),
        ({"s": None}, "setup_cost is required for rye and 0168"),
        ({"setup_cost": 3}, "setup_cost is given twice"),
        ({"h_v": "25%"}, "no unit_cost"),
        ({"permit_buy_price": 50}, "needs a carbon_cap"),
        ({"carbon_cap": 5, "cut_from_today": 0.1}, "carbon_cap and cut_from_today both"),
        ({"truck_capacity_kg": 900}, "needs unit_weight_kg"),
        ({"P": "9000 per day", "line_hours": 16}, "a rate per day may count"),
        (
            {"items": "item,production_rate (per week)|rye,9|0168,9", "line_hours": 16},
            "items, row 2, production_rate: beside line_hours, a rate per week",
        ),
        ({"stock": "item,place,units|rye,West,5"}, "stock, row 2, place: 'West' is not in buyers"),
        ({"stock": "item,units|rye,-5"}, "stock, row 2, units: give the units counted"),
        ({"stock": "item,units (pallets)|rye,5"}, "is in pallets"),
        ({"closed": "date,place|,North"}, "closed, row 2, date: give the date"),
    ],
)
def test_bad_input_is_named(given, words):
    with pytest.raises(cl.InputError, match=words):
        network(**given)


def test_a_rate_per_day_is_plain_on_a_line_that_never_stops():
    assert data(P="9000 per day").items["rye"].p.P == 9000 * 365


def test_all_faults_of_a_table_come_together():
    with pytest.raises(cl.InputError) as caught:
        network(items="item,setup_hours,setup_cost|rye,lots,1|0168,99,x")
    assert len(caught.value.faults) == 3


def test_a_thousand_pairs_are_taken_and_more_are_refused():
    def grid(items):
        pairs = pd.MultiIndex.from_product([range(items), range(10)], names=["item", "buyer"])
        return {
            "items": pd.DataFrame({"item": range(items)}),
            "buyers": pd.DataFrame({"buyer": range(10)}),
            "demand": pd.DataFrame({"demand": 5}, pairs),
        }

    assert len(data(**grid(100)).pairs) == 1000
    with pytest.raises(cl.InputError, match=r"1,010 pairs .* 1 to 1,000"):
        network(**grid(101))


def test_certain_demand_is_warned_of_unless_it_is_stated():
    assert "neither sales nor demand_cv" in network(demand_cv=None).warnings[0]


def test_replace_reaches_every_row_or_one_and_leaves_the_original():
    first = network(buyers="buyer,trip_cost|North,10|South,20", carbon_cap=90)
    second = first.replace(t_f=7, carbon_cap=None)
    third = second.replace(**{"South.trip_cost": 30, "rye.setup_hours": 2})
    costs = [[b.p.t_f for b in data_of(n).buyers.values()] for n in (first, second, third)]
    assert costs == [[10, 20], [7, 7], [7, 30]]
    assert math.isnan(data_of(third).p.carbon_cap) and data_of(third).items["rye"].setup_hours == 2
    with pytest.raises(cl.InputError, match="no item or buyer is named 'West'"):
        first.replace(**{"West.trip_cost": 1})


def test_stock_and_closed_days():
    found = data(
        stock="SKU,Location,Qty,Use by,ETA|rye,,5,13/01/2027,|168,north,2.5,03/02/2027,05/01/2027"
        "|rye,Plant,0,,|0168,South,4,,",
        closed="date,place|2027-01-06,|2027-01-07,plant|2027-01-08,South",
    )
    assert found.stock == (
        Lot("rye", None, 5, date(2027, 1, 13)),
        Lot("0168", "North", 2.5, date(2027, 2, 3), date(2027, 1, 5)),
    )
    assert "0168 at South has no demand" in found.warnings[0]
    days = [date(2027, 1, day) for day in (6, 7, 8)]
    assert found.closed == set(zip(days, (None, PLANT, "South"), strict=True))


def test_a_calendars_own_days_may_be_todays():
    found = data(weeks=2, today_run_days=[0, 10], today_delivery_days=pd.Series([1, 4]).to_numpy())
    assert found.items["rye"].today_run_days == (0, 10)
    assert found.buyers["North"].today_delivery_days == (1, 4)
