"""No study may override, lose or trip over what a user adds to the model."""

import pyomo.environ as pyo
import pytest

import carbonlot as cl


@pytest.fixture(scope="module")
def small(exact):
    return exact.replace(max_deliveries=14)


@pytest.fixture
def minlp():
    if not pyo.SolverFactory("carbonlot.bonmin").available():
        pytest.skip("this platform's casadi wheel has no Bonmin")
    return "minlp"


@pytest.mark.parametrize("tonnes", [101.7, 102.3, 103, 104, 110])
@pytest.mark.parametrize("width", [0, 1e-6])
def test_of_two_cycles_with_the_same_emissions_the_cheaper_wins(small, tonnes, width):
    def pinned(m):
        if width:
            m.floor = pyo.Constraint(expr=m.emissions >= tonnes - width)
            m.ceiling = pyo.Constraint(expr=m.emissions <= tonnes)
        else:
            m.pinned = pyo.Constraint(expr=m.emissions == tonnes)

    capped = cl.solve(small.replace(carbon_cap=tonnes))
    assert cl.solve(small, customize=pinned).cost.total == pytest.approx(capped.cost.total)


def test_a_broken_constraint_does_not_reset_an_unrelated_decision(small):
    def effort(m):  # least at x = 2
        m.x = pyo.Var(bounds=(0.1, 10), initialize=9)
        m.TC_E.expr += 3e4 * m.x + 12e4 / m.x
        m.modest = pyo.Constraint(expr=m.x <= 1.5)
        m.small_batches = pyo.Constraint(expr=m.R <= 30_000)

    plan = cl.evaluate(small, 11, 0.08, customize=effort)
    assert plan.violated == ["small_batches"]
    assert plan.variables["x"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("restrict", "violated"),
    [
        (lambda m: (m.n.setub(4), m.T.setub(0.05)), ["n", "T"]),
        (lambda m: m.n.fix(4), ["n"]),
        (lambda m: m.T_v1.fix(0.01), ["T_v1"]),
        (lambda m: (m.n.setlb(4), m.T.fix(0.08)), []),
    ],
)
def test_a_users_bounds_are_judged_and_do_not_change_the_costing(small, restrict, violated):
    plan = cl.evaluate(small, 11, 0.08, customize=restrict)
    assert plan.violated == cl.simulate(small, 11, 0.08, customize=restrict).violated == violated
    assert plan.cost.total == pytest.approx(cl.evaluate(small, 11, 0.08).cost.total)


def test_a_given_plan_follows_a_rewritten_link(small):
    def cleaning(m):
        m.cycle_time.set_value(m.T == m.T_v1 + m.T_v2 + 0.01)

    plan = cl.evaluate(small, 11, 0.08, customize=cleaning)
    assert plan.T_v1 + plan.T_v2 == pytest.approx(0.07)


def test_a_rule_on_permits_is_lifted_with_the_cap(small):
    def contract(m):
        m.contract = pyo.Constraint(expr=m.permits_bought >= 100)

    offsets = small.replace(carbon_cap=750, permit_buy_price=80)
    assert cl.compare(offsets, customize=contract)["breaks"].tolist() == ["", "", "contract"]
    assert cl.frontier(offsets, 2, customize=contract)["cost"][0] == pytest.approx(2_817_643)
    plan = cl.solve(offsets, customize=contract)
    assert plan.policy_cost == pytest.approx(80 * 100)


def test_the_frontier_leaves_a_users_own_carbon_cap_alone(small):
    def own(m):
        m.carbon_cap = pyo.Constraint(expr=m.emissions <= 750)

    def share(m):
        m.share = pyo.Constraint(expr=m.E_b <= 0.2 * m.limit["carbon_cap"])

    table = cl.frontier(small, 3, customize=own)
    assert table["emissions"].iloc[[0, -1]].tolist() == pytest.approx([750, 101.56], abs=0.01)
    assert len(cl.frontier(small.replace(carbon_cap=750), 3, customize=share)) == 3


def test_a_model_with_no_freedom_left(small, either_method):
    def settled(m):
        m.T.fix(0.08)
        m.ten = pyo.Constraint(expr=m.n == 10)

    plan = cl.solve(small, customize=settled, method=either_method)
    assert plan.cost.total == pytest.approx(cl.evaluate(small, 10, 0.08).cost.total)


def test_studies_with_an_integer_that_n_settles(small, minlp):
    def even(m):
        m.half = pyo.Var(within=pyo.Integers, bounds=(1, 20))
        m.even = pyo.Constraint(expr=m.n == 2 * m.half)

    table = cl.enumerate_deliveries(small, [9, 10], customize=even, method=minlp)
    assert table["status"].tolist() == ["infeasible", "optimal"]
    assert cl.compare(small, customize=even, method=minlp)["n"].tolist() == [12, 14, 12]
    assert cl.evaluate(small, 10, 0.08, customize=even, method=minlp).variables == {"half": 5}
    assert cl.evaluate(small, 9, 0.08, customize=even, method=minlp).violated == ["even"]


def test_a_sweep_says_when_the_callback_overwrites_its_key(small):
    def fast(m):
        m.theta = 2

    table = cl.sensitivity(small, "theta", values=[1, 2], customize=fast)
    assert table["warnings"].str.contains("customize changes").tolist() == [True, False]
