import os
import shlex
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pytest import approx
from solver_support import (
    CYIPOPT,
    ENUMERATE,
    MINLP,
    POUNCE,
    POUNCE_PATH,
    needs,
    needs_pounce,
    own_offsets,
    run_python,
)

import carbonlot as cl
from carbonlot.solvers.embedded import Embedded, Outcome

needs_a_shell = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")


@pytest.fixture
def nowhere(tmp_path, monkeypatch):
    """An empty folder that is the only place where executables are looked for."""
    for name in ("PATH", "HOME", "IDAES_DATA", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    return tmp_path


def install(path, *command):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    path.chmod(0o755)
    return str(path)


def fake(path, behaviour):
    return install(
        path, sys.executable, "-S", Path(__file__).with_name("fake_solver.py"), behaviour
    )


@pytest.mark.parametrize("route", [CYIPOPT, POUNCE])
@pytest.mark.parametrize(("formulation", "theta"), [("misra", 0.1), ("exact", 0)])
def test_other_solvers_agree_with_the_embedded_one(exact, formulation, theta, route):
    scenario = exact.replace(formulation=formulation, theta=theta, carbon_cap=150, max_deliveries=3)
    plan, embedded = cl.solve(scenario, **route), cl.solve(scenario)
    assert (plan.solver, plan.n) == (route["solver"], embedded.n)
    assert plan.cost.total == approx(embedded.cost.total, rel=1e-8)
    assert plan.shadow_prices == approx(embedded.shadow_prices, rel=1e-6)


@needs_pounce
@needs_a_shell
@pytest.mark.parametrize("place", ["ipopt", ".idaes/bin/ipopt", "bin/ipopt", "by path/solver"])
def test_an_executable_is_found_on_path_in_idaess_folder_or_by_its_path(classic, nowhere, place):
    path = install(nowhere / place, POUNCE_PATH)
    solver = "ipopt" if place.endswith("ipopt") else path
    plan = cl.solve(classic, solver=solver, customize=lambda m: m.n.fix(5))
    assert (plan.n, round(plan.cost.total, 2)) == (5, 1903.29)


def test_any_solver_that_pyomo_knows(classic):
    pyo.SolverFactory.register("in_house")(lambda: pyo.SolverFactory("carbonlot.ipopt"))
    try:
        plan = cl.solve(classic, solver="in_house")
    finally:
        pyo.SolverFactory.unregister("in_house")
    assert (plan.solver, plan.n, round(plan.cost.total, 2)) == ("in_house", 5, 1903.29)


@pytest.mark.parametrize(
    ("solver", "advice"),
    [("ipopt", "idaes get-extensions"), ("bonmin", "on PATH"), ("no_such", "check the name")],
)
def test_a_missing_solver_says_how_to_get_it(exact, nowhere, solver, advice, capfd):
    with pytest.raises(cl.SolverError, match=advice):
        cl.solve(exact.replace(carbon_cap=50), solver=solver)
    assert capfd.readouterr() == ("", "")


def test_cyipopt_without_its_library_is_missing(exact, monkeypatch):
    monkeypatch.setattr("pyomo.contrib.pynumero.asl.AmplInterface.available", lambda: False)
    with pytest.raises(cl.SolverError, match="PyNumero"):
        cl.solve(exact, solver="cyipopt")


def test_a_wheel_without_bonmin_names_the_alternative(exact, monkeypatch):
    monkeypatch.setattr("casadi.has_nlpsol", lambda name: name == "ipopt")
    with pytest.raises(cl.SolverError, match=r'aarch64.*method="enumerate"'):
        cl.solve(exact, method="minlp")


def test_a_missing_solver_skips_unless_all_are_required(monkeypatch):
    monkeypatch.delenv("CARBONLOT_TEST_ALL_SOLVERS", raising=False)
    assert needs("no_such").args == (True,)
    monkeypatch.setenv("CARBONLOT_TEST_ALL_SOLVERS", "1")
    assert needs("no_such").args == (False,)


@needs_a_shell
@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ("crashes", "crashed"),
        ("is silent", "failed"),
        ("writes nonsense", "gave no answer"),
        ("says infeasible", "infeasible"),
        ("runs out of iterations", "maxIterations"),
        ("gives no values", "no usable values"),
        ("gives NaN", "no usable values"),
        ("gives zeros", "breaks"),
        ("gives a dearer plan", "not the best"),
    ],
)
def test_a_bad_executable_gives_neither_a_plan_nor_infeasibility(
    classic, tmp_path, behaviour, reason, capfd
):
    with pytest.raises(cl.SolverError, match=reason):
        cl.solve(classic.replace(max_deliveries=1), solver=fake(tmp_path / "ipopt", behaviour))
    assert capfd.readouterr().out == ""


@needs_a_shell
@pytest.mark.parametrize("offsets", [0, 500], ids=["infeasible start", "feasible start"])
def test_a_solver_that_calls_its_starting_point_optimal_is_caught(exact, tmp_path, offsets):
    def customize(m):
        own_offsets(m)
        m.offsets.value = offsets
        m.T.setlb(0.07)

    solver = fake(tmp_path / "ipopt", "echoes")
    with pytest.raises(cl.SolverError, match="not an optimum"):
        cl.solve(exact.replace(max_deliveries=2), solver=solver, customize=customize)


@needs_a_shell
def test_a_solver_that_leaves_n_at_a_fraction_is_caught(classic, tmp_path):
    with pytest.raises(cl.SolverError, match="no MINLP solver"):
        cl.solve(classic, method="minlp", solver=fake(tmp_path / "bonmin", "gives a dearer plan"))


@pytest.mark.parametrize("n", [3, 11])
def test_a_failed_n_is_reported_and_never_passed_over_if_it_could_have_won(exact, monkeypatch, n):
    solve = Embedded.solve

    def failing(self):
        here = next(leaf.value for leaf in self.nlp.tape.leaves if leaf.name == "n")
        return Outcome(False, "Restoration_Failed") if here == n else solve(self)

    monkeypatch.setattr(Embedded, "solve", failing)
    if n == 11:
        plan = cl.solve(exact)
        assert (plan.n, plan.solver) == (11, "search") and "Restoration_Failed" in plan.notes[0]
    else:
        assert cl.solve(exact).warnings == []  # the bound rules it out, so it is never tried
        unproved = cl.solve(exact.replace(max_deliveries=12), customize=own_offsets)
        assert "failed at n = 3" in unproved.warnings[0]


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ({"method": "newton"}, "enumerate or minlp"),
        ({"method": "minlp", "solver": "cyipopt"}, "cannot keep n whole"),
        ({"solver": 3}, "must be a name"),
    ],
)
def test_a_route_that_makes_no_sense_is_refused(exact, route, message):
    with pytest.raises(cl.InputError, match=message):
        cl.solve(exact, **route)


@pytest.mark.parametrize("route", [ENUMERATE, MINLP, CYIPOPT, POUNCE])
def test_solvers_are_silent_and_log_only_to_standard_error(classic, route, capfd):
    cl.solve(classic, customize=lambda m: m.n.fix(5), **route)
    assert capfd.readouterr() == ("", "")
    cl.solve(classic, customize=lambda m: m.n.fix(5), solver_log=True, **route)
    out, err = capfd.readouterr()
    assert (out, "objective" in err) == ("", True)


def test_a_fresh_solve_prints_no_banner_and_loads_neither_pandas_nor_scipy(either_method):
    program = (
        f"import sys, carbonlot as cl; cl.solve(cl.paper_example(), method={either_method!r});"
        "print(sorted({'pandas', 'scipy', 'casadi'} & set(sys.modules)))"
    )
    assert run_python("-c", program) == "['casadi']\n"
