"""Each recipe against a search of the oracle's model, which takes nothing from carbonlot."""

import math
import runpy
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from solver_support import needs_bonmin

from oracle_model import Chain

RECIPES = Path(__file__).parents[2] / "scripts" / "recipes"


@pytest.fixture
def recipe(run, capfd):
    """The plan that a recipe finds by itself, which `--customize` must find too."""

    def solved(name, options=""):
        plan = runpy.run_path(str(RECIPES / f"{name}.py"), run_name="__main__")["plan"]
        capfd.readouterr()  # drops what the script printed
        ran = run(
            f"solve --set formulation=exact --set as_printed=false {options} --json "
            f"--customize {RECIPES / name}.py:{name}"
        )
        assert ran.json["cost"]["total"] == approx(plan.cost.total, rel=1e-9)
        assert plan.gap < 1e-6 and not plan.warnings
        return plan

    return solved


@pytest.fixture
def least(exact):
    """The least of the oracle's cost plus `extra`, over n and ever finer grids of T."""

    def search(extra=lambda plans, n, T: 0, **changes):
        chain, n = Chain(exact.to_dict() | changes), np.arange(1.0, 21)[:, None]
        low, high = np.full(20, 0.01), np.full(20, 0.3)
        for _ in range(7):
            T = np.linspace(low, high, 60, axis=1)
            plans = chain.outcome([n], T)
            cost = plans.cost + extra(plans, n, T)
            best, step = T[np.arange(20), cost.argmin(axis=1)], (high - low) / 59
            low, high = best - step, best + step
        return cost.min()

    return search


def over(cost, low, high):
    """The best value of one decision, and the cost there."""
    found = minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-6 * high})
    return approx(found.x, rel=1e-3), approx(found.fun, rel=1e-7)


def only_if(holds):
    return np.where(holds, 0, np.inf)


def made(plans, T, rate=2_000_000):
    return rate * plans.vendor.T_v1 / T


def test_tiered_tax(recipe, least):
    def surcharge(plans, n, T):
        return sum(r * np.maximum(plans.emissions - A, 0) for A, r in ((500, 300), (700, 600)))

    assert recipe("tiered_tax").cost.total == approx(least(surcharge), rel=1e-7)


def test_cap_per_unit(recipe, least):
    expected = least(lambda plans, n, T: only_if(1000 * plans.emissions / 500_000 <= 1.5))
    assert recipe("cap_per_unit").cost.total == approx(expected, rel=1e-7)
    assert expected > 1.001 * least()


def test_cap_on_transport(recipe, least):
    def cap(plans, n, T):
        litres = n / T * (2 * 100 * 0.30 + 100 * 0.0045 * 4 * plans.buyers[0].Q / 1000)
        return only_if(2.6 * litres / 1000 <= 20)

    assert recipe("cap_on_transport").cost.total == approx(least(cap), rel=1e-7)
    assert least(cap) > 1.001 * least()


def test_green_investment_spends_until_a_tonne_costs_its_price(recipe, least):
    trade = "--set carbon_cap=750 --set permit_buy_price=80 --set permit_sell_price=80"
    plan, price = recipe("green_investment", trade), 80 + 61.8
    G = (0.02 - 1 / price) / (2 * 4e-7)
    expected = least(carbon_tax=price) + G - price * (0.02 * G - 4e-7 * G**2) - 80 * 750
    assert (plan.variables["green"], plan.cost.total) == approx((G, expected), rel=1e-6)


def test_imperfect_quality(recipe, least):
    def screening(plans, n, T):
        return made(plans, T) * (0.5 + 0.04 * (20 + 61.8 * 0.004))

    expected = least(screening, production_rate=0.96 * 2_000_000)
    assert recipe("imperfect_quality").cost.total == approx(expected, rel=1e-8)


def test_pricing(recipe, least):
    def loss(price):
        demand = 500_000 - 15_000 * (price - 50)
        return least(lambda plans, n, T: 20 * made(plans, T), demand=demand) - price * demand

    plan = recipe("pricing")
    assert (plan.variables["price"], -plan.profit) == over(loss, 30, 70)


def test_setup_reduction(recipe, least):
    plan = recipe("setup_reduction")
    assert (plan.variables["capital"], plan.cost.total) == over(
        lambda K: 0.15 * K + least(setup_cost=100_000 * math.exp(-K / 4e6)), 0, 1e7
    )


def test_production_rate(recipe, least):
    def cost(v):
        each, rate = 2 / v + 2 * v + 61.8 * 0.0002 * v**2, 2_000_000 * v
        return least(lambda plans, n, T: each * made(plans, T, rate), production_rate=rate)

    plan = recipe("production_rate")
    assert (plan.variables["speed"], plan.cost.total) == over(cost, 0.5, 1.5)


@needs_bonmin
def test_electric_trucks(recipe, least):
    electric = 4_000 + least(fuel_price_per_l=0.35, fuel_kgco2_per_l=1.75)
    plan = recipe("electric_trucks", "--method minlp")
    assert electric < least()
    assert (plan.variables["electric"], plan.cost.total) == approx((1, electric), rel=1e-8)


def test_safety_stock(recipe, least):
    held = 60 + 0.1 * 600 + 61.8 * (100 * 0.5 + 0.1 * 5) / 1000

    def uncertainty(plans, n, T):
        """With a = 30/(2τ), the least of held·k + a·(√(1 + k²) − k) is √(held·(2a − held))."""
        tau = T / n
        return 5_000 * np.sqrt(tau + 2 / 365) * np.sqrt(held * np.maximum(30 / tau - held, held))

    assert recipe("safety_stock").cost.total == approx(least(uncertainty), rel=1e-8)


def test_weekly_trucks(run):
    def ways_to_serve(runs, daily, trip_cost):
        """The least cost a week of one buyer's deliveries, for each number of trucks."""
        least = {}
        for days in subsets:
            spans = np.diff([*days, days[0] + 7]).tolist()
            trucks = [math.ceil(daily * span / (0.9 * 2_500)) for span in spans]
            waits = [min((day - 1 - made) % 7 for made in runs) for day in days]
            held = sum(daily * k * (30 * k / 2 + 2 * w) for k, w in zip(spans, waits, strict=True))
            if max(trucks) <= 2:
                cost = trip_cost * sum(trucks) + held / 365
                least[sum(trucks)] = min(cost, least.get(sum(trucks), math.inf))
        return least.items()

    subsets = [days for k in range(1, 8) for days in combinations(range(7), k)]
    a_week = min(
        300 * len(runs) + north + south
        for runs in subsets
        if runs[0] == 0  # every day is alike, so any calendar can be turned to start on Monday
        for (k, north), (j, south) in product(
            ways_to_serve(runs, 900, 20), ways_to_serve(runs, 400, 25)
        )
        if k + j <= 6
    )
    plan = runpy.run_path(str(RECIPES / "weekly_trucks.py"), run_name="__main__")["plan"]
    assert plan.cost.total == approx(a_week * 365 / 7, rel=1e-8)

    run("network init plant.xlsx")
    often = "network plan plant.xlsx --set buyer_holding_cost=300"  # worth a truck on most days
    ran = run(f"{often} --json --customize {RECIPES}/weekly_trucks.py:weekly_trucks")
    assert sum(map(sum, ran.json["trucks"].values())) == 6
