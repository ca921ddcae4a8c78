"""What users have written and saved keeps working. Files in `stored/` are only ever added to."""

import dataclasses
import inspect
from pathlib import Path

import pandas as pd
import pytest
import typer

import carbonlot as cl
from carbonlot.cli import app
from carbonlot.network.keys import OWN_KEYS

STORED = Path(__file__).parent / "stored"
EVERY_KEY = {
    "name": "Crème fraîche",
    "formulation": "exact",
    "demand": 400_000,
    "production_rate": 1_500_000,
    "deterioration_rate": 6.5,
    "setup_cost": 6_000,
    "order_cost": 150,
    "receiving_cost": 60,
    "vendor_holding_cost": 9,
    "buyer_holding_cost": 14,
    "vendor_spoilage_cost": 16,
    "buyer_spoilage_cost": 24,
    "distance_km": 180,
    "trip_cost": 220,
    "fuel_price_per_l": 1.45,
    "empty_fuel_l_per_km": 0.29,
    "load_fuel_l_per_tonne_km": 0.0107,
    "unit_weight_kg": 8,
    "fuel_kgco2_per_l": 2.571,
    "grid_kgco2_per_kwh": 0.2,
    "storage_kwh_per_unit_year": 30,
    "vendor_disposal_kgco2": 5,
    "buyer_disposal_kgco2": 5.5,
    "carbon_tax": 50,
    "carbon_cap": 200,
    "vendor_carbon_cap": 400,
    "buyer_carbon_cap": 100,
    "permit_buy_price": 80,
    "permit_sell_price": 70,
    "truck_capacity_kg": 9_000,
    "buyer_storage_units": 2_000,
    "max_cycle_years": 0.5,
    "max_deliveries": 40,
    "as_printed": True,
}


@pytest.mark.parametrize("suffix", ["toml", "json", "csv", "xlsx"])
def test_a_stored_scenario_opens_whole(suffix):
    assert cl.load_scenario(STORED / f"scenario.{suffix}") == cl.Scenario(**EVERY_KEY)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_stored_item_table_opens_whole(suffix):
    plans = cl.solve_batch(STORED / f"items.{suffix}")
    assert plans["code"].str.strip().tolist() == ["007"]
    assert plans["cost"].iloc[0] == pytest.approx(cl.solve(cl.Scenario(**EVERY_KEY)).cost.total)


def public_surface():
    for name in cl.__all__:
        yield name
        if inspect.isfunction(function := getattr(cl, name)):
            for at, p in enumerate(inspect.signature(function).parameters.values()):
                yield f"{name}({p.name})" + f" at {at}" * (p.kind != p.KEYWORD_ONLY)
    commands = dict(typer.main.get_command(app).commands)
    commands |= {f"network {name}": each for name, each in commands["network"].commands.items()}
    for name, command in commands.items():
        yield from (f"carbonlot {name} {option}" for p in command.params for option in p.opts)

    scenario = cl.paper_example()
    plan = cl.evaluate(scenario, 8, 0.09)
    run = cl.simulate(scenario)
    parts = {"Evaluation": plan, "Simulation": run, "cost": plan.cost, "permits": plan.permits}
    for name, part in (parts | {"emissions": plan.emissions, "stock": plan.stock}).items():
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(part))
    yield from (f"component {name}" for name in plan.cost.components | plan.emissions.components)

    items = pd.DataFrame({"demand": [500_000]})
    tables = {
        "enumerate_deliveries": cl.enumerate_deliveries(scenario, 8),
        "compare": cl.compare(scenario),
        "sensitivity": cl.sensitivity(scenario, "tx", steps=[0]),
        "frontier": cl.frontier(scenario, 2),
        "solve_batch": cl.solve_batch(items, scenario, shared_cap=800),
    } | {name: getattr(run, name) for name in ("summary", "timetable", "history")}
    for name, table in tables.items():
        yield from (f"{name}[{column}]" for column in table)
    yield from chain_surface()
    yield from network_surface()
    yield from (f"sweep[{column}]" for column in cl.sweep(scenario, {"carbon_tax": [0]}))
    yield from (f"shared_cap[{key}]" for key in tables["solve_batch"].attrs["shared_cap"])


def chain_surface():
    """The names that only a scenario with shortages, several buyers or shared trucks shows."""
    yield from (f"Scenario({key})" for key in cl.paper_example().to_dict())
    yield from (f"Scenario.{name}" for name in vars(cl.Scenario) if not name.startswith("_"))
    yield from (f"InfeasibleError.{name}" for name in vars(cl.InfeasibleError("")))

    depots = cl.load_scenario(STORED.parents[1] / "data" / "three_depots.toml")
    depots = depots.replace(production_kgco2=1, setup_kgco2=1, max_deliveries=3)
    short = depots.replace(**{"North.backorder_cost": 3, "North.lost_sale_cost": 1})
    plan = cl.solve(short)
    yield from (f"buyers.{field.name}" for field in dataclasses.fields(plan.buyers[0]))
    yield from (f"component {name}" for name in plan.cost.components | plan.emissions.components)

    items = pd.DataFrame({"demand": [5e5, 2e5]})
    base = cl.paper_example().replace(formulation="exact", as_printed=False)
    tables = {
        "schedule": cl.schedule(depots, start="2027-01-04"),
        "compare": cl.compare(depots),
        "frontier": cl.frontier(depots, 2),
        "solve_batch": cl.solve_batch(items, base, shared_truck="all", start="2027-01-04"),
    }
    for name, table in tables.items():
        yield from (f"{name}[{column}]" for column in table)
        yield from (f"{name}.attrs[{key}]" for key in table.attrs if not key.startswith("_"))
    yield from (f"gains[{key}]" for key in tables["compare"].attrs["gains"][0])
    yield from (f"routes[{key}]" for key in tables["solve_batch"].attrs["routes"][0])
    yield from (f"loading_list[{key}]" for key in tables["solve_batch"].attrs["loading_list"][0])


def network_surface():
    network = cl.load_network(STORED / "network.xlsx")
    calendar = cl.Calendar.load(STORED / "calendar.csv")
    played = cl.replay(network, calendar, "2026-11-30", 14)
    for kind in (
        cl.Network,
        cl.Calendar,
        cl.NetworkPlan,
        cl.Replay,
        type(played.expected.pairs[0]),
    ):
        fields = (
            [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        names = (name for name in (*fields, *dir(kind)) if not name.startswith("_"))
        yield from (f"{kind.__name__}.{name}" for name in names)
    yield from (
        f"Network({name})" for name in (*inspect.signature(cl.Network).parameters, *OWN_KEYS)
    )

    orders = cl.network_orders(network, calendar)
    yield from (f"network_orders[{column}]" for column in orders.columns.drop("description"))
    yield from (f"network_orders.attrs[{key}]" for key in orders.attrs)
    for table in ("by_item", "by_buyer", "by_pair", "daily"):
        yield from (f"Replay.{table}[{column}]" for column in getattr(played, table))


def test_the_public_surface_is_the_promised_one():
    lists = (file.read_text(encoding="utf-8") for file in STORED.glob("interface*.txt"))
    assert set(public_surface()) == {name for text in lists for name in text.splitlines()}
