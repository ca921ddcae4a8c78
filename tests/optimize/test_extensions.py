"""Every study either respects what `customize` did, or declines by name."""

import io

import pyomo.environ as pyo
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import carbonlot as cl
from brute_force import brute_force, outcome
from carbonlot.studies.deliveries import cost_curve


@pytest.fixture(scope="module")
def free(exact):
    return exact.replace(max_deliveries=20)


@pytest.fixture(scope="module")
def misra(paper):
    return paper.replace(as_printed=False, max_deliveries=15)


@pytest.fixture(scope="module")
def depots(exact):
    buyers = [{"name": "North", "demand": 3e5, "distance_km": 60}, {"name": "East", "demand": 2e5}]
    return exact.replace(demand=5e5).replace(buyers=buyers)


def stocks_meet(m):
    built_up = (m.P - m.D) * m.T_v1 * (1 - m.theta * m.T_v1 / 2)
    return built_up == m.D * m.T_v2 * (1 + m.theta * m.T_v2 / 2)


def links_rewritten(m):
    m.production_time.set_value(stocks_meet(m))
    m.cycle_time.set_value(m.T == m.T_v1 + m.T_v2)


def links_replaced(m):
    m.production_time.deactivate()
    m.cycle_time.deactivate()
    m.stocks_meet = pyo.Constraint(expr=stocks_meet(m))
    m.times_add_up = pyo.Constraint(expr=m.T == m.T_v1 + m.T_v2)


def preservation(m):
    m.spend = pyo.Var(bounds=(0, 500_000), initialize=10_000)
    cl.set_input(m, "deterioration_rate", 0.1 * pyo.exp(-m.spend / 50_000))
    cl.add_term(m, "vendor_preservation", cost=m.spend)


def test_the_blind_plan_follows_rewritten_links(misra):
    blind = cl.compare(misra, customize=links_rewritten).iloc[2]
    given = cl.evaluate(misra, blind["n"], blind["T"], customize=links_rewritten)
    assert round(blind["cost"]) == round(given.cost.total) == 2_729_121


def test_the_exact_cost_of_a_plan_with_rewritten_links(misra):
    plan = cl.solve(misra, customize=links_rewritten)
    really = outcome(misra.to_dict() | {"formulation": "exact"}, plan.n, plan.T)["cost"]
    assert plan.exact_cost == approx(really, rel=1e-12) and round(really) == 2_834_957


def test_links_replaced_by_constraints_of_other_names(misra, either_method):
    plan = cl.solve(misra, customize=links_replaced, method=either_method)
    assert round(plan.cost.total) == 2_728_712 and plan.gap <= 1e-6


@pytest.mark.parametrize("key", ["carbon_cap", "max_cycle_years", "buyer_storage_units"])
def test_a_constraint_may_not_silently_take_a_limits_name(free, key):
    def same_name(m):
        setattr(m, key, pyo.Constraint(expr=m.E_v <= 700))

    def on_purpose(m):
        m.del_component(key)
        same_name(m)

    limited = free.replace(carbon_cap=800, buyer_storage_units=1e5)
    with pytest.raises(cl.InputError, match=f"drops the scenario's {key}"):
        cl.solve(limited, customize=same_name)
    assert cl.solve(limited, customize=on_purpose).emissions.vendor == approx(700)


def test_cost_stays_money_when_the_objective_is_tonnes(free):
    def least_emissions_within_a_budget(m):
        m.budget = pyo.Constraint(expr=m.TC_v + m.TC_b <= 3e6)
        m.TC_E.expr = m.emissions

    plan = cl.solve(free, customize=least_emissions_within_a_budget)
    assert plan.cost.total == approx(3e6) == sum(plan.cost.components.values())
    assert plan.gap is None and plan.warnings[0].code == "other_objective"


def test_investment_in_preservation(free, either_method):
    plan = cl.solve(free, customize=preservation, method=either_method)
    assert (round(plan.cost.total), plan.n, round(plan.variables["spend"])) == (
        2_222_148,
        11,
        145_781,
    )
    assert plan.cost.components["vendor_preservation"] == plan.variables["spend"]
    assert plan.gap <= 1e-6


def test_every_study_follows_the_preservation(free):
    best = approx(2_222_148, abs=1)
    options = {"customize": preservation}
    plan = cl.solve(free, **options)
    assert cl.simulate(free, **options).cost.total == best
    assert cl.evaluate(free, plan.n, plan.T, **options).cost.total == best
    assert cl.enumerate_deliveries(free, 11, **options)["cost"][0] == best
    assert cl.compare(free, **options)["cost"][0] == best
    assert cl.frontier(free, 2, **options)["cost"][0] == best
    assert (
        cl.sensitivity(free, "s", steps=[0], **options)[["cost", "cost_kept"]].max(axis=None)
        == best
    )
    assert cost_curve(plan, preservation)["cost"].min() == best


def test_the_exact_cost_follows_an_input_that_was_set(misra):
    plan = cl.solve(misra, customize=preservation)
    spend = plan.variables["spend"]
    changed = {"formulation": "exact", "deterioration_rate": 0.1 * pyo.exp(-spend / 50_000)}
    really = outcome(misra.to_dict() | changed, plan.n, plan.T)["cost"] + spend
    assert plan.exact_cost == approx(really, rel=1e-12)


def test_a_demand_that_depends_on_price(classic):
    def pricing(m):
        m.price = pyo.Var(bounds=(5, 19), initialize=10)
        cl.set_input(m, "demand", m.D * (2 - m.price / 10))  # m.D is still the scenario's here
        cl.add_term(m, "buyer_sales", cost=-m.price * m.D)

    def loss(price):
        demand = 1000 * (2 - price / 10)
        values = classic.to_dict() | {"demand": demand, "max_deliveries": 12}
        return brute_force(values).value - price * demand

    best = minimize_scalar(loss, bounds=(9, 12), options={"xatol": 1e-4})
    plan = cl.solve(classic, customize=pricing)
    assert plan.cost.total == approx(best.fun, rel=1e-8) and plan.gap <= 1e-6
    assert plan.variables["price"] == approx(best.x, rel=1e-4)


def test_an_input_is_kept_from_going_negative(classic):
    def rebate(m):
        m.spend = pyo.Var(bounds=(0, 100))
        cl.set_input(m, "receiving_cost", 25 - m.spend)
        cl.add_term(m, "buyer_dock", cost=m.spend)

    plan = cl.solve(classic.replace(max_deliveries=5), customize=rebate)
    assert plan.variables["spend"] == approx(25)


def test_added_emissions_are_taxed_and_capped(free):
    def cooling(m):
        cl.add_term(m, "vendor_cooling", emissions=20 / m.T)

    for scenario in (free, free.replace(carbon_cap=1070)):
        plan, built_in = cl.solve(scenario, customize=cooling), scenario.replace(setup_kgco2=20_000)
        assert plan.cost.total == approx(brute_force(built_in.to_dict()).value, rel=1e-9)
        assert plan.emissions.components["vendor_cooling"] == approx(20 / plan.T)


@pytest.mark.parametrize("formulation", ["misra", "exact"])
def test_production_and_setup_emissions(free, formulation, either_method):
    scenario = free.replace(formulation=formulation, production_kgco2=2, setup_kgco2=20_000)
    plan = cl.solve(scenario, method=either_method)
    assert plan.cost.total == approx(brute_force(scenario.to_dict()).value, rel=1e-9)
    assert plan.emissions.components["vendor_production"] == approx(2e-3 * plan.R / plan.T)


def test_the_checks_on_inputs_read_the_ledger(classic):
    only_setups_emit = classic.replace(carbon_tax=50, setup_kgco2=8000)
    assert only_setups_emit.warnings == ()
    free_setups = only_setups_emit.replace(setup_cost=0, receiving_cost=0, max_deliveries=5)
    paid = classic.replace(receiving_cost=0, max_deliveries=5)
    assert cl.solve(free_setups).cost.total == approx(cl.solve(paid).cost.total)


def test_a_new_formula_for_stock_is_declined_where_it_cannot_be_followed(misra):
    def safety_stock(m):
        m.I_b.expr += 100

    plan = cl.solve(misra, customize=safety_stock)
    assert plan.exact_cost is None and "I_b" in plan.notes[0]
    with pytest.raises(cl.InputError, match=r"simulate .* m\.I_b"):
        cl.simulate(misra, customize=safety_stock)


def test_consistent_units_keep_a_users_change_to_a_term(paper):
    def dearer_fuel(m):
        m.cost_term["vendor_fuel"].expr *= 2

    plan = cl.solve(paper, customize=dearer_fuel)
    really = outcome(paper.to_dict() | {"fuel_price_per_l": 1.5}, plan.n, plan.T)["cost"]
    assert plan.unit_consistent_cost == approx(really, rel=1e-12)


@pytest.mark.parametrize("key", ["distance_km", "North.distance_km", "East.demand", "demand"])
def test_set_input_reaches_one_buyer_or_all(depots, key):
    value = 1e5 if key.endswith("demand") else 500
    plan = cl.solve(depots, customize=lambda m: cl.set_input(m, key, value))
    assert plan.cost.total == approx(cl.solve(depots.replace(**{key: value})).cost.total)


def test_a_term_for_one_of_several_buyers(depots):
    def inspection(m):
        north = m.buyer["North"]
        cl.add_term(north, "buyer_inspection", cost=700 * north.n / m.T)

    plan = cl.solve(depots, customize=inspection)
    built_in = cl.solve(depots.replace(**{"North.receiving_cost": 1200}))
    assert [b.cost for b in plan.buyers] == approx([b.cost for b in built_in.buyers])


@pytest.mark.parametrize(
    ("customize", "words"),
    [
        (lambda m: cl.set_input(m, "decay_rte", 1), "unknown key"),
        (lambda m: cl.set_input(m, "carbon_cap", 1), "write a constraint"),
        (lambda m: cl.set_input(m, "setup_cost", -1), "0 or more"),
        (lambda m: cl.set_input(m, "setup_cost", "5"), "needs a number"),
        (lambda m: cl.set_input(m, "setup_kgco2", 5), "first give setup_kgco2"),
        (lambda m: cl.set_input(m, "East.distance_km", 5), "East its own distance_km"),
        (lambda m: cl.set_input(m, "West.demand", 5), "no West.demand"),
        (lambda m: cl.set_input(m, "theta", m.I_v / 1e5), r"function of m\.I_v"),
        (lambda m: cl.set_input(m, "theta", m.T_v1), r"function of m\.T_v1"),
        (lambda m: m.theta.set_value(-1), "theta must be 0 or more"),
        (lambda m: cl.add_term(m, "cooling", cost=1), "who pays"),
        (lambda m: cl.add_term(m, "vendor_cooling"), "adds nothing"),
        (lambda m: cl.add_term(m, "vendor_setup", cost=1), "already has"),
        (lambda m: cl.add_term(m, "buyer_dock", cost=1), "several buyers"),
        (lambda m: m.E_b.set_value(m.E_b.expr + 1), r"m\.buyer\[name\]\.E_b"),
    ],
)
def test_refusals(depots, customize, words):
    with pytest.raises(cl.InputError, match=words):
        cl.solve(depots, customize=customize)


def test_names_of_features_that_are_not_in_use_stay_free(classic):
    def older_program(m):
        for name in ("f", "trucks", "steps", "lead", "buyer", "peak", "backlog", "setup_kgco2"):
            m.add_component(name, pyo.Param(initialize=1, mutable=True))
        m.TC_E.expr += m.trucks

    run = cl.simulate(classic, customize=older_program)
    assert run.cost.total == approx(1904.2866) == run.plan.cost.total


def test_the_printed_model_is_short_and_has_named_parts(exact):
    text = io.StringIO()
    cl.build_model(exact.replace(carbon_cap=750)).pprint(text)
    assert len(text.getvalue()) < 25_000
    assert "minimize : TC_v + TC_b + permit_cost" in text.getvalue()
    assert "as_printed" not in text.getvalue()


@pytest.mark.parametrize(("key", "symbol"), [("distance_km", "d"), ("demand", "D")])
def test_an_inputs_parameter_stands_for_each_buyers_own_value(depots, key, symbol):
    plan = cl.solve(depots, customize=lambda m: cl.set_input(m, key, 1.2 * m.component(symbol)))
    assert plan.cost.total == approx(cl.sensitivity(depots, key, steps=[20])["cost"][0])


@pytest.mark.parametrize(
    ("customize", "name"),
    [
        (lambda m: setattr(m, "production_kgco2", 2), "m.production_kgco2"),
        (lambda m: setattr(m.buyer["North"], "h_b", 5), "m.buyer[North].h_b"),
        (lambda m: m.d.set_value(500), "m.d"),
        (lambda m: m.buyer["North"].n.setub(600), "n stays at most 500"),
    ],
)
def test_a_change_that_reaches_no_equation_is_pointed_out(depots, customize, name):
    (warning,) = cl.solve(depots.replace(**{"East.d": 80}), customize=customize).warnings
    assert warning.code == "no_effect" and name in warning


@pytest.fixture(scope="module")
def trucked(free):
    return free.replace(truck_capacity_kg=12_000, max_trucks=3, pack_units=70)


def test_a_rule_on_trucks_holds_for_a_given_plan(trucked):
    def convoy(m):
        m.trucks.setlb(3)

    best = cl.solve(trucked, customize=convoy)
    again = cl.evaluate(trucked, best.n, best.T, customize=convoy)
    assert (again.buyers[0].trucks, again.violated, again.saving) == (3, [], approx(0, abs=0.01))
    with pytest.raises(cl.InputError, match=r"schedule .* m\.trucks"):
        cl.schedule(trucked, start="2027-01-04", customize=convoy)


def test_packs_are_neither_reweighed_nor_mistaken_for_a_change(trucked):
    with pytest.raises(cl.InputError, match="whole packs"):
        cl.solve(trucked, customize=lambda m: m.b.set_value(5))
    table = cl.sensitivity(trucked, "truck_capacity_kg", steps=[0], customize=lambda m: None)
    assert table["warnings"][0] == ""


def test_the_age_follows_a_rewritten_lead_time(free):
    def quarantine(m):
        made, needed = m.lead_time.expr.args
        m.lead_time.set_value(made == needed + m.P * 3 / 365)

    assert cl.solve(free.replace(shelf_life_days=20), customize=quarantine).oldest_days == approx(
        20
    )


def test_a_budget_for_the_tax_is_lifted_for_the_blind_plan(free):
    def budget(m):
        m.budget = pyo.Constraint(expr=m.emissions <= 50_000 / m.tx)

    assert cl.compare(free, customize=budget)["breaks"].tolist() == ["", "", "budget"]


@pytest.mark.parametrize(
    ("customize", "words"),
    [
        (
            lambda m: cl.set_input(m, "theta", m.theta - 0.11),
            "deterioration_rate must be 0 or more",
        ),
        (lambda m: m.P.set_value(4e5), "cannot keep up"),
        (lambda m: m.n.fix(5), r"m.buyer\['North'\].n"),
    ],
)
def test_more_refusals(depots, customize, words):
    with pytest.raises(cl.InputError, match=words):
        cl.solve(depots, customize=customize)
