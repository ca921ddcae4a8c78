import os

import pyomo.environ as pyo
import pytest
from pytest import approx
from solver_support import POUNCE_PATH, needs_bonmin, needs_cyipopt, needs_pounce, run_python

import carbonlot as cl

IPOPT, BONMIN = "carbonlot.ipopt", pytest.param("carbonlot.bonmin", marks=needs_bonmin)


@pytest.fixture(autouse=True)
def pounce_on_path(monkeypatch):
    """Pyomo by itself looks only on PATH, which lacks an environment that was not activated."""
    monkeypatch.setenv("PATH", f"{POUNCE_PATH.parent}{os.pathsep}{os.environ.get('PATH', '')}")


@pytest.fixture
def solved(exact):
    model = cl.build_model(exact, n=11)
    pyo.SolverFactory(IPOPT).solve(model)
    return model


@pytest.mark.parametrize("imports", ["carbonlot, pyomo.environ", "pyomo.environ, carbonlot"])
def test_the_solvers_are_registered_in_either_import_order(imports):
    program = (
        f"import {imports}; factory = pyomo.environ.SolverFactory;"
        "print(factory('carbonlot.ipopt').available(), factory('carbonlot.bonmin').name)"
    )
    assert run_python("-c", program) == "True carbonlot.bonmin\n"


@pytest.mark.parametrize(
    ("solver", "n"),
    [
        (IPOPT, 10),
        pytest.param("carbonlot.bonmin", None, marks=needs_bonmin),
        pytest.param("cyipopt", 10, marks=needs_cyipopt),
        pytest.param("pounce", 10, marks=needs_pounce),
    ],
)
def test_build_edit_solve_and_read(exact, solver, n):
    model = cl.build_model(exact, n)
    model.my_cap = pyo.Constraint(expr=model.emissions <= 750)
    plan = cl.read_plan(model, pyo.SolverFactory(solver).solve(model))
    assert (plan.n, plan.cost.total) == (10, approx(2_834_726.83, rel=1e-8))
    assert plan.shadow_prices["my_cap"] == approx(417.91, abs=0.01)
    assert plan.solver in (solver, None)


@pytest.mark.parametrize("solver", [IPOPT, BONMIN])
def test_duals_are_the_change_in_the_objective(exact, solver):
    model = cl.build_model(exact.replace(carbon_cap=750), n=10 if solver == IPOPT else None)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.SolverFactory(solver).solve(model)
    assert model.dual[model.carbon_cap] == approx(-417.91, abs=0.01)


@needs_bonmin
@pytest.mark.parametrize("cap", [500, 600, 700])
def test_bonmin_by_hand_with_permits_at_one_price(exact, cap):
    model = cl.build_model(exact.replace(carbon_cap=cap, permit_buy_price=80, permit_sell_price=80))
    plan = cl.read_plan(model, pyo.SolverFactory("carbonlot.bonmin").solve(model))
    cost = 2_835_579.51 - 80 * (cap - 600)
    assert (plan.n, round(plan.cost.total, 2), plan.permits.sold) == (11, cost, 0)
    assert plan.gap <= 1e-6


def test_huge_trades_that_cancel_do_not_hide_a_breach_of_the_cap(exact):
    scenario = exact.replace(carbon_cap=600, permit_buy_price=80, permit_sell_price=80)
    model = cl.build_model(scenario, n=11)
    pyo.SolverFactory(IPOPT).solve(model)
    short = pyo.value(model.emissions) - 600 - 0.2
    model.permits_bought.setub(None)
    model.permits_bought.value, model.permits_sold.value = 1e12 + short, 1e12
    plan = cl.read_plan(model)
    assert (round(plan.cost.total, 2), plan.permits.sold) == (2_835_579.51, 0)


@pytest.mark.parametrize("solver", [IPOPT, BONMIN])
def test_any_smooth_model_and_a_solver_that_is_used_again(solver):
    m = pyo.ConcreteModel()
    m.room = pyo.Param(initialize=4, mutable=True)
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.fence = pyo.Constraint(expr=m.x + m.y <= m.room)
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with pyo.SolverFactory(solver) as opt:
        opt.solve(m)
        assert (m.x.value, m.dual[m.fence]) == approx((2, 2))
        m.room = 10
        opt.solve(m)
        assert (m.x.value, m.dual[m.fence]) == approx((5, 5))
        m.narrow = pyo.Constraint(expr=pyo.exp(m.x) <= pyo.exp(1))
        opt.solve(m)
        assert (m.x.value, m.y.value) == approx((1, 9))


@pytest.mark.parametrize("solver", [IPOPT, BONMIN])
def test_a_failed_solve_loads_nothing_and_gives_no_plan(exact, solver):
    model = cl.build_model(exact.replace(carbon_cap=50), n=1)
    start = model.T.value
    results = pyo.SolverFactory(solver).solve(model)
    assert not pyo.check_optimal_termination(results)
    assert model.T.value == start
    with pytest.raises(cl.SolverError, match="stopped with"):
        cl.read_plan(model, results)
    with pytest.raises(cl.SolverError, match="holds no solution"):
        cl.read_plan(model)


def test_options_reach_ipopt(exact):
    results = pyo.SolverFactory(IPOPT).solve(cl.build_model(exact, n=8), options={"max_iter": 1})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations


def test_ipopt_refuses_a_free_n(exact):
    with pytest.raises(cl.InputError, match="cannot keep n whole"):
        pyo.SolverFactory(IPOPT).solve(cl.build_model(exact))


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda m: m.add_component("late", pyo.Constraint(expr=m.R <= 100)), "break late"),
        (lambda m: m.s.set_value(1000), "not an optimum"),
        (lambda m: m.T.setub(0.01), "outside the variables' bounds"),
    ],
)
def test_read_plan_refuses_values_that_no_longer_solve_the_model(solved, edit, fault):
    assert cl.read_plan(solved).n == 11
    edit(solved)
    with pytest.raises(cl.SolverError, match=fault):
        cl.read_plan(solved)


@needs_pounce
def test_read_plan_refuses_a_fraction_of_a_delivery(exact):
    model = cl.build_model(exact)
    pyo.SolverFactory("pounce").solve(model)
    with pytest.raises(cl.SolverError, match="fraction"):
        cl.read_plan(model)


def test_read_plan_takes_a_clone_but_no_other_model(solved):
    clone = solved.clone()
    assert cl.read_plan(clone, pyo.SolverFactory(IPOPT).solve(clone)).n == 11
    with pytest.raises(cl.InputError, match="build_model"):
        cl.read_plan(pyo.ConcreteModel())


def bowl(x=1, y=1, height=0, steepness=1):
    """Its lowest point is (2, 3)."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None), initialize=x), pyo.Var(bounds=(0, None), initialize=y)
    m.depth = pyo.Objective(expr=height + steepness * ((m.x - 2) ** 2 + (m.y - 3) ** 2))
    return m


@pytest.mark.parametrize("start", [(1e6, 1), (1e12, 1e6), (1e-6, 1e-6), (2, 3)])
@pytest.mark.parametrize("shape", [{}, {"height": 1e9}, {"steepness": 1e-12}, {"steepness": 1e12}])
def test_the_optimum_does_not_depend_on_the_start(start, shape):
    m = bowl(*start, **shape)
    pyo.assert_optimal_termination(pyo.SolverFactory(IPOPT).solve(m))
    assert (m.x.value, m.y.value) == approx((2, 3), rel=1e-6)


def test_a_start_near_zero_is_not_taken_for_infeasibility():
    m = bowl(1e-6, 1e-6)
    m.depth.expr, m.area = m.x + 4 * m.y, pyo.Constraint(expr=m.x * m.y == 4)
    pyo.assert_optimal_termination(pyo.SolverFactory(IPOPT).solve(m))
    assert (m.x.value, m.y.value) == approx((4, 1))


@needs_bonmin
def test_bonmin_finds_the_whole_number_from_a_distant_start():
    m = bowl(1e6, 40)
    m.y.domain = pyo.Integers
    pyo.assert_optimal_termination(pyo.SolverFactory("carbonlot.bonmin").solve(m))
    assert (m.x.value, m.y.value) == (approx(2), 3)


@pytest.mark.parametrize("solver", [IPOPT, BONMIN])
@pytest.mark.parametrize("start", [None, 5])
def test_a_domain_with_gaps_is_refused(solver, start):
    m = bowl()
    m.choices = pyo.Set(initialize=[0, 5, 10])
    m.z = pyo.Var(within=m.choices, initialize=start)
    m.depth.expr += (m.z - 2) ** 2
    with pytest.raises(cl.InputError, match="the domain of z"):
        pyo.SolverFactory(solver).solve(m)


def test_any_function_of_parameters_is_a_number_that_follows_them():
    m, solver = bowl(), pyo.SolverFactory(IPOPT)
    m.p = pyo.Param(initialize=-4.5, mutable=True)
    target = pyo.Expr_if(m.p <= 0, m.x, 2 * m.x)
    m.depth.expr = (target - abs(m.p)) ** 2 + (m.y - pyo.ceil(m.p) - 10) ** 2
    solver.solve(m)
    assert (m.x.value, m.y.value) == approx((4.5, 6))
    other = m.clone()
    other.p = 2.5
    solver.solve(other)
    assert (other.x.value, other.y.value) == approx((1.25, 13))


@pytest.mark.parametrize(
    ("solver", "limit"),
    [
        (IPOPT, {"timelimit": 1e-9}),
        (IPOPT, {"options_string": "max_cpu_time=1e-9 mu_strategy=adaptive max_iter=50"}),
        pytest.param("carbonlot.bonmin", {"timelimit": 1e-9}, marks=needs_bonmin),
        pytest.param(
            "carbonlot.bonmin", {"options": {"bonmin.time_limit": 1e-9}}, marks=needs_bonmin
        ),
    ],
)
def test_a_time_limit_is_reported_as_one(exact, solver, limit):
    model = cl.build_model(exact, n=8 if solver == IPOPT else None)
    results = pyo.SolverFactory(solver).solve(model, **limit)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit


@pytest.mark.parametrize(
    ("solver", "mark"), [(IPOPT, "EXIT: Optimal"), ("carbonlot.bonmin", "NLP")]
)
def test_the_log_goes_to_the_screen_and_to_a_file(solver, mark, tmp_path, capfd):
    m, log, opt = bowl(), tmp_path / "solver.log", pyo.SolverFactory(solver)
    if not opt.available():
        pytest.skip("this casadi wheel has no Bonmin")
    m.y.domain = pyo.Reals if solver == IPOPT else pyo.Integers
    opt.solve(m, logfile=log, keepfiles=True, timelimit=60)
    assert mark in log.read_text()
    assert capfd.readouterr() == ("", "")
    opt.solve(m, tee=True)
    assert mark in capfd.readouterr().out


def test_a_solution_can_be_loaded_later():
    m = bowl()
    m.fence = pyo.Constraint(expr=m.x + m.y <= 3)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory(IPOPT).solve(m, load_solutions=False)
    assert m.y.value == 1
    m.solutions.load_from(results)
    assert (m.x.value, m.y.value, m.dual[m.fence]) == approx((1, 2, -2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_iter": 5}, "no argument max_iter"),
        ({"options_string": "max_iter"}, "such as max_iter=50"),
        ({"timelimit": "soon"}, "number of seconds"),
        ({"options": {"max_itre": 5}}, "max_itre"),
    ],
)
def test_a_mistaken_argument_is_named(arguments, message):
    with pytest.raises(cl.CarbonlotError, match=message):
        pyo.SolverFactory(IPOPT).solve(bowl(), **arguments)


def test_the_version_is_the_one_in_ipopts_log(capfd):
    solver = pyo.SolverFactory(IPOPT)
    solver.solve(bowl(), tee=True)
    assert "Ipopt version {}.{}.{}".format(*solver.version()) in capfd.readouterr().out


@pytest.mark.parametrize("gain", [pyo.log, pyo.sqrt])
def test_an_objective_that_falls_ever_more_slowly_has_no_optimum(gain):
    m = bowl()
    m.depth.expr = -gain(m.x)
    assert not pyo.check_optimal_termination(pyo.SolverFactory(IPOPT).solve(m))
