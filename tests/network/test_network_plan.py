"""The network's best calendar and the price of a given one, against answers found another way."""

import math

import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.bundled import data_file
from network_cases import cases, network_of
from network_check import compare

SMALL = {case["name"]: case for case in cases() if "best" in case}
IDLE = SMALL["an idle line"]


@pytest.mark.parametrize("case", SMALL.values(), ids=list(SMALL))
def test_the_small_cases_and_their_today(case):
    network = network_of(case)
    if case["best"] is None:
        with pytest.raises(cl.InfeasibleError):
            cl.plan_network(network)
        today = cl.evaluate_network(network, "today")
    else:
        plan = cl.plan_network(network, gap=1e-7)
        assert plan.status == "optimal"
        assert plan.cost.total == pytest.approx(case["best"]["cost"], rel=1e-6)
        assert plan.lower_bound == pytest.approx(case["best"]["cost"], rel=1e-6)
        assert plan.emissions.total == pytest.approx(case["best"]["emissions"], rel=1e-6)
        assert not [name for name in plan.cost.components if "other" in name]
        today = plan.today
    assert bool(today.violated) == (case["today"]["cost"] is None)
    if not today.violated:
        assert today.cost.total == pytest.approx(case["today"]["cost"], rel=1e-6)
        assert today.emissions.total == pytest.approx(case["today"]["emissions"], rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_seeded_networks_match_the_brute_force(seed):
    for what, ours, right in compare(seed):
        assert math.isclose(ours, right, rel_tol=1e-6), what


@pytest.mark.parametrize(("weeks", "deliveries"), [(1, [1]), (1, range(7)), (2, [1])])
def test_one_item_at_one_buyer_is_the_exact_formulation(weeks, deliveries):
    """With even demand, and production that takes no time."""
    case = SMALL["one item and one buyer"]
    keys = case["settings"] | case["items"][0] | case["buyers"][0]
    keys = {key: keys[key] for key in keys if key in vars(cl.paper_example())}
    for limit in ("truck_capacity_kg", "max_trucks", "lost_sale_cost", "shelf_life_days"):
        del keys[limit]
    keys |= {"production_rate": 1e15, "buyer_deterioration_rate": 6.0}
    network = cl.Network(
        items=pd.DataFrame({"item": ["A"]}),
        buyers=pd.DataFrame({"buyer": ["N"]}),
        demand=pd.DataFrame({"item": ["A"], "demand": [73_000]}),
        demand_cv=0,
        **keys,
    )
    found = cl.evaluate_network(network, cl.Calendar({"A": [0]}, {"N": deliveries}, weeks))
    scenario = cl.Scenario(demand=73_000, formulation="exact", **keys)
    exact = cl.simulate(scenario, n=weeks * len(deliveries), T=7 * weeks / 365).plan
    assert found.cost.total == pytest.approx(exact.cost.total, rel=1e-8)
    assert found.emissions.total == pytest.approx(exact.emissions.total, rel=1e-8)


def test_the_figures_add_up_and_the_same_input_gives_the_same_calendar():
    case = SMALL["uncertain demand"]
    plan = cl.plan_network(network_of(case))
    assert cl.plan_network(network_of(case)).to_dict() == plan.to_dict()
    assert plan.lower_bound <= case["best"]["cost"] * (1 + 1e-9) <= plan.lower_bound * 1.011
    assert plan.saving == pytest.approx(case["today"]["cost"] - plan.cost.total)

    items = {item["item"]: item for item in case["items"]}
    sold = {j: sum(map(sum, weeks.values())) * 365 / 7 for j, weeks in case["demand"].items()}
    making = sum(items[j]["production_kgco2"] * sold[j] / 1000 for j in items)
    assert plan.making_emissions == pytest.approx(making)
    lost = sum(items[pair.item]["lost_sale_cost"] * pair.lost_sales for pair in plan.pairs)
    assert plan.cost.components["buyer_lost_sales"] == pytest.approx(lost)
    hours = sum(
        (pair.demand + pair.expired + pair.decayed) * 168 / items[pair.item]["production_rate"]
        for pair in plan.pairs
    )
    setups = 0.6 * sum(map(len, plan.calendar.runs.values()))
    (load,) = plan.line_load.values()
    assert sum(load) == pytest.approx(hours + setups)


def test_a_longer_period_is_suggested_only_where_it_saves():
    case = SMALL["a fortnight"] | {"today": None}
    weekly = cl.plan_network(network_of(case, weeks=1))
    (note,) = [note for note in weekly.notes if "cyclic model" in note]
    assert "I0 and I2 would save" in note
    assert weekly.lower_bound > case["best"]["cost"]
    assert not [note for note in cl.plan_network(network_of(IDLE)).notes if "cyclic" in note]


def test_a_cut_from_today_and_the_deepest_one():
    network = network_of(SMALL["one item and one buyer"]).replace(carbon_tax=0, setup_kgco2=200)
    free = cl.plan_network(network, gap=0)
    with pytest.raises(cl.InfeasibleError, match="the deepest cut found is") as error:
        cl.plan_network(network.replace(cut_from_today=0.9))
    deepest = error.value.nearest["cut_from_today"]
    today = free.today.emissions.total
    assert error.value.least_emissions == pytest.approx((1 - deepest) * today, rel=2e-4)

    plan = cl.plan_network(network.replace(cut_from_today=deepest), gap=0)
    assert plan.emissions.total <= plan.carbon_cap == pytest.approx((1 - deepest) * today)
    assert plan.policy_cost == pytest.approx(plan.cost.total - free.cost.total)
    assert plan.limit_costs == {"cut_from_today": pytest.approx(plan.policy_cost)}
    assert plan.policy_cost > 0
    assert plan.today.violated == []
    with pytest.raises(cl.InfeasibleError):
        cl.plan_network(network.replace(cut_from_today=deepest + 2e-4))


def test_an_impossible_cut_at_the_bakery():
    """HiGHS's interior-point method calls the LP of its cleanest calendar infeasible."""
    network = cl.load_network(data_file("bakery")).replace(cut_from_today=0.3)
    with pytest.raises(cl.InfeasibleError, match="the deepest cut found is") as error:
        cl.plan_network(network, gap=0.1)
    assert 0 < error.value.nearest["cut_from_today"] < 0.1


def test_each_of_two_caps_has_its_own_cost():
    case = SMALL["one item and one buyer"]
    free = cl.plan_network(network_of(case), gap=0)
    caps = {"buyer_carbon_cap": 0.9 * free.emissions.buyer, "vendor_carbon_cap": 1000}
    plan = cl.plan_network(network_of(case, **caps), gap=0)
    extra = pytest.approx(plan.cost.total - free.cost.total)
    assert plan.limit_costs == {"vendor_carbon_cap": 0, "buyer_carbon_cap": extra}
    assert plan.policy_cost == extra


def test_permits_are_sold_by_the_plan_and_bought_by_today():
    case = SMALL["one item and one buyer"]
    trade = {"carbon_cap": 25, "permit_buy_price": 90, "permit_sell_price": 40}
    plan = cl.plan_network(network_of(case, **trade), gap=0)
    assert plan.permits.sold == pytest.approx(25 - plan.emissions.total)
    assert plan.policy_cost < 0
    today = case["today"]
    assert plan.today.cost.total == pytest.approx(today["cost"] + 90 * (today["emissions"] - 25))


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"I0.shelf_life_days": 2}, "I0.shelf_life_days", "I0 cannot reach B0 fresh enough"),
        ({"truck_capacity_kg": 60}, "B0.max_trucks", "B0 needs max_trucks of 6 and has 3"),
        ({"buyer_storage_units": 300}, "B0.buyer_storage_units", "and has 300"),
        ({"line_hours": 1.5}, "line_hours", "more line_hours on each day that it runs"),
        ({"vendor_carbon_cap": 5}, "vendor_carbon_cap", "come from making what is sold"),
    ],
)
def test_infeasible_names_the_cause_and_a_value_that_does(changes, key, words):
    network = network_of(SMALL["one item and one buyer"]).replace(**changes)
    with pytest.raises(cl.InfeasibleError, match=words) as error:
        cl.plan_network(network)
    assert error.value.conflict == (key,)
    assert cl.plan_network(network.replace(**error.value.nearest)).violated == []


def test_a_buyer_that_no_truck_reaches():
    network = network_of(IDLE, ship_days="Sat")
    with pytest.raises(cl.InfeasibleError, match="reaches B1 on one of its receive_days"):
        cl.plan_network(network)


@pytest.mark.parametrize(
    ("changes", "violated"),
    [
        ({"run_days": "Mon-Fri"}, ["run_days"]),
        ({"ship_days": "Mon-Fri"}, ["ship_days"]),
        ({"B0.receive_days": "Mon-Fri"}, ["B0.receive_days"]),
        ({"buyer_storage_units": 100}, ["B0.buyer_storage_units"]),
        ({"B0.min_life_days": 21}, ["min_life_days"]),
        ({"line_hours": 1}, ["line_hours"]),
        ({"carbon_cap": 1}, ["carbon_cap"]),
    ],
)
def test_a_calendar_that_breaks_a_limit_is_named_and_priced(changes, violated):
    case = SMALL["one item and one buyer"]
    today = cl.evaluate_network(network_of(case).replace(**changes), "today")
    assert today.violated == violated
    assert any(violated[0].split(".")[-1] in warning for warning in today.warnings)
    assert today.cost.total == pytest.approx(case["today"]["cost"], rel=1e-6)


def test_a_calendar_that_cannot_meet_the_demand_has_no_price():
    network = network_of(SMALL["one item and one buyer"])
    for runs, deliveries, key in (([], [1], "shelf_life_days"), ([0], [], "B0.deliveries")):
        found = cl.evaluate_network(network, cl.Calendar({"I0": runs}, {"B0": deliveries}))
        assert (found.cost, found.violated, found.saving) == (None, [key], None)


@pytest.mark.parametrize(
    "arguments", [{"gap": -1}, {"gap": "1%"}, {"time_limit": 0}, {"solver": 3}, {"start": "soon"}]
)
def test_bad_arguments(arguments):
    with pytest.raises(cl.InputError, match=next(iter(arguments)).replace("_", " ")):
        cl.plan_network(network_of(IDLE), **arguments)


def test_a_time_limit_keeps_todays_calendar_and_claims_no_bound():
    plan = cl.plan_network(network_of(IDLE), time_limit=1e-9)
    assert plan.calendar == plan.today.calendar
    assert (plan.status, plan.lower_bound, plan.gap) == ("feasible", None, None)
    assert any("time ran out" in note for note in plan.notes)
    with pytest.raises(cl.SolverError, match="a longer time_limit"):
        cl.plan_network(network_of(IDLE | {"today": None}), time_limit=1e-9)


def test_ctrl_c_stops_the_search():
    def press(step, cost, bound):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cl.plan_network(network_of(IDLE), progress=press)
