"""What stands between a model and a solver: scales, derivatives, processes and stray files."""

import multiprocessing
import os

import pyomo.environ as pyo
import pytest
from pytest import approx
from solver_support import needs_bonmin

import carbonlot as cl
from carbonlot.solvers import bonmin
from carbonlot.solvers.embedded import Embedded
from carbonlot.solvers.nlp import BROKEN, Nlp

needs_a_shell = pytest.mark.skipif(os.name == "nt", reason="the stand-ins are shell scripts")


@needs_bonmin
@pytest.mark.parametrize("representation", ["CC", "INC", "DCC", "MC"])
def test_a_piecewise_freight_rate(exact, representation):
    def freight_curve(m):
        m.q = pyo.Var(bounds=(0, 20_000), initialize=3000)
        m.rate = pyo.Var(bounds=(0, 1), initialize=0.5)
        m.link = pyo.Constraint(expr=m.q == m.Q)
        m.curve = pyo.Piecewise(
            m.rate,
            m.q,
            pw_pts=[0, 5000, 8000, 20_000],
            f_rule=[1, 1, 0.5, 0.5],
            pw_constr_type="EQ",
            pw_repn=representation,
        )
        m.TC_b.expr += 500_000 * m.rate

    plan = cl.solve(exact.replace(max_deliveries=20), customize=freight_curve, method="minlp")
    assert (plan.n, round(plan.Q), round(plan.cost.total)) == (5, 8000, 3_166_801)


@pytest.mark.parametrize(("flow", "is_broken"), [(-1e-12, False), (-0.01, True)])
def test_a_trace_where_the_solver_means_zero_breaks_no_row(flow, is_broken):
    m = pyo.ConcreteModel()
    m.flow, m.rest = pyo.Var(initialize=flow), pyo.Var(initialize=8000 - flow)
    m.forwards = pyo.Constraint(expr=m.flow >= 0)
    m.total = pyo.Constraint(expr=m.flow + m.rest == 8000)
    m.cost = pyo.Objective(expr=2 * m.flow + m.rest)
    nlp = Nlp.of(m)
    assert (nlp.excess(nlp.scales()).max() > BROKEN) == is_broken


def test_casadis_derivatives_are_those_of_the_complex_step(exact):
    model = cl.build_model(exact.replace(carbon_cap=750), n=7)
    by_tape, by_casadi = Nlp.of(model), Nlp.of(model)
    Embedded(by_casadi, "ipopt", log=False)
    for found, expected in zip(by_casadi.fast_jacobian(by_casadi), by_tape.jacobian(), strict=True):
        assert found == approx(expected, rel=1e-10, abs=1e-9)


def test_option_files_in_the_working_folder_have_no_effect(
    paper, either_method, tmp_path, monkeypatch
):
    (tmp_path / "bonmin.opt").write_text("bonmin.algorithm B-OA\n")  # this would give n = 3
    (tmp_path / "ipopt.opt").write_text("obj_scaling_factor -1\n")  # this would maximise
    monkeypatch.chdir(tmp_path)
    bonmin.stop()
    plan = cl.solve(paper, method=either_method)
    assert (plan.n, round(plan.cost.total)) == (8, 3_246_283)


@needs_bonmin
def test_a_crash_of_bonmin_is_an_error_and_the_next_solve_works(paper, monkeypatch):
    start = bonmin.start

    def start_and_kill():
        process = start()
        process.child.kill()
        return process

    def beyond_the_search(m):
        m.x = pyo.Var(bounds=(1, None), initialize=2)
        m.TC_E.expr += m.x

    with monkeypatch.context() as patch:
        patch.setattr(bonmin, "start", start_and_kill)
        with pytest.raises(cl.SolverError, match="Bonmin crashed: its process ended"):
            cl.solve(paper, method="minlp", customize=beyond_the_search)
        # Where the search has proved its n, the last retry holds that and needs only Ipopt.
        plan = cl.solve(paper, method="minlp")
        assert plan.n == 8 and plan.gap <= 1e-6
    assert cl.solve(paper, method="minlp").n == 8


def deliveries_and_bonmins_process(scenario):
    return cl.solve(scenario, method="minlp").n, bonmin.start().child.pid


@needs_bonmin
@pytest.mark.skipif(os.name == "nt", reason="Windows cannot fork")
def test_a_forked_program_gets_a_bonmin_of_its_own(paper):
    mine = deliveries_and_bonmins_process(paper)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        n, process = pool.apply_async(deliveries_and_bonmins_process, [paper]).get(60)
    assert (n, process != mine[1]) == (8, True)
    assert deliveries_and_bonmins_process(paper) == mine


@pytest.mark.parametrize("name", ["scip_direct", "scip_persistent"])
def test_a_solver_that_hangs_in_pyomo_is_refused(paper, name):
    with pytest.raises(cl.SolverError, match=r"hangs inside Pyomo.*carbonlot export"):
        cl.solve(paper, solver=name)


@needs_a_shell
@pytest.mark.parametrize("name", ["ipopt", "bonmin"])
def test_an_executable_that_lacks_a_library_gets_the_loaders_message(
    paper, name, tmp_path, monkeypatch
):
    complaint = "error while loading shared libraries: liblapack.so.3"
    (tmp_path / name).write_text(f"#!/bin/sh\necho '{complaint}' >&2\nexit 127\n")
    (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(cl.SolverError, match=f"is there, but does not start: {complaint}"):
        cl.solve(paper, solver=name)
