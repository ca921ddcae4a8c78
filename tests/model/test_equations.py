from decimal import Decimal, localcontext

import numpy as np
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from carbonlot.equations.phi import phi


@pytest.mark.parametrize("x", [1e-12, 1e-9, 1e-5, 9.99e-4, 1.01e-3, 0.1, 1.0, 5.0])
def test_phi_matches_sixty_digit_arithmetic(x):
    with localcontext(prec=60):
        d = Decimal(x)
        expected = [float((d.exp() - 1) / d), float((d.exp() - 1 - d) / d**2)]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=x)
    assert [pyo.value(value) for value in phi(m.x)] == pytest.approx(expected, rel=1e-14)
    assert [float(value) for value in phi(x)] == pytest.approx(expected, rel=1e-12)
    assert [value[1] for value in phi(np.array([0, x]))] == pytest.approx(expected, rel=1e-12)


def test_the_model_is_plain_pyomo_with_the_papers_names(paper):
    m = cl.build_model(paper)
    assert type(m) is pyo.ConcreteModel
    assert m.n.is_integer() and not m.n.fixed and cl.build_model(paper, n=8).n.fixed
    assert all(variable.is_continuous() for variable in (m.T_v1, m.T_v2, m.T))
    assert m.TC_E.ctype is pyo.Objective
    assert {m.component(name).ctype for name in ("Q", "R", "TC_b", "TC_v", "emissions")} == {
        pyo.Expression
    }


def test_with_no_decay_exact_is_the_classical_joint_lot_size(classic):
    n, T = 7, 0.4
    Q = 1000 * T / n
    vendor_stock = Q / 2 * (n * (1 - 1000 / 3200) - 1 + 2 * 1000 / 3200)
    cost = (400 + 25 * n) / T + 4 * vendor_stock + 5 * Q / 2
    assert cl.evaluate(classic, n, T).cost.total == pytest.approx(cost, rel=1e-13)


def test_every_term_of_the_ledger_belongs_to_a_party(paper):
    """A term named otherwise would be left out of the objective."""
    m = cl.build_model(paper)
    assert {name.split("_")[0] for name in [*m.cost_term, *m.emission_term]} == {"vendor", "buyer"}
