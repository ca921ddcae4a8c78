"""Every enclosure holds every value that is sampled inside its box."""

import numpy as np
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from carbonlot.equations.chain import account
from carbonlot.equations.phi import log_ratio, phi2
from carbonlot.optimize.problem import Problem
from carbonlot.optimize.reduced import Reduced
from carbonlot.scenario import chain_of
from carbonlot.search.intervals.enclosure import Enclosure
from carbonlot.search.intervals.functions import FUNCTIONS
from random_check import scenario_values
from random_scenarios import draw

BOXES, SAMPLES = 300, 40


def random_boxes(rng, ranges):
    """Boxes within `ranges`, from the whole width down to a few digits of rounding."""
    low, high = np.array(ranges, dtype=float).T[:, :, None]
    shape = (len(ranges), BOXES)
    width = (high - low) * 10 ** (rng.uniform(-1, 0, shape) * rng.choice([1, 3, 14], BOXES))
    lower = low + rng.uniform(0, 1, shape) * (high - low - width)
    return lower, lower + width


@np.errstate(all="ignore")
def assert_encloses(function, rng, ranges):
    """`function` gives values and which points count. Returns the share of informative boxes."""
    lower, upper = random_boxes(rng, ranges)
    enclosures, _ = function(*Enclosure.of_variables(lower, upper))
    epsilon = rng.uniform(-1.2, 1.2, (len(ranges), SAMPLES, BOXES)).clip(-1, 1)
    lower, upper = lower[:, None], upper[:, None]
    values, counts = function(*(lower + (upper - lower) * (epsilon + 1) / 2).clip(lower, upper))
    informative = []
    for enclosure, value in zip(enclosures, values, strict=True):
        if not isinstance(enclosure, Enclosure):
            continue
        line = enclosure.centre + (enclosure.slopes[:, None] * epsilon).sum(axis=0)
        outside = (value < enclosure.low) | (value > enclosure.high)
        outside |= abs(value - line) > enclosure.errors.sum(axis=0)
        assert not (outside & counts).any()
        informative.append(np.isfinite(enclosure.radius).mean())
    return min(informative)


FORMULAS = {
    "sums": lambda x, y: 3 - x + 2.5 * y - (x - 7),
    "products": lambda x, y: x * y * (x - y),
    "powers": lambda x, y: x**2 - y**3 + (x + y) ** 4 + x**0 + y**1,
    "ratios": lambda x, y: x / y + 2 / (x - y) + x**-2,
    "poles": lambda x, y: 1 / (x * x) - 2 / (-(y * y)),
    "roots": lambda x, y: x**0.5 + (y + 3) ** 1.7 + (y + 3) ** -0.3,
    "exponents": lambda x, y: 2**x + (y + 4) ** x,
    "columns": lambda x, y: np.linspace(-2, 2, BOXES) * x + y / np.linspace(1, 2, BOXES),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_arithmetic(name):
    def function(x, y):
        return [FORMULAS[name](x, y)], True

    assert assert_encloses(function, np.random.default_rng(0), [(-3, 5), (-2, 4)]) > 0.5


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function_of_pyomo(name):
    def function(x, y):
        chosen = FUNCTIONS[name] if isinstance(x, Enclosure) else getattr(np, name)
        return [chosen(x * y + x)], True

    assert assert_encloses(function, np.random.default_rng(1), [(-2, 3), (-1, 1)]) > 0.3


@pytest.mark.parametrize("function", [phi2, log_ratio])
@pytest.mark.parametrize("highest", [1e-9, 3e-3, 5])
def test_the_models_own_functions(function, highest):
    rng = np.random.default_rng(2)
    assert assert_encloses(lambda x: ([function(x)], True), rng, [(0, highest)]) == 1


@pytest.mark.parametrize("seed", range(24))
def test_the_whole_account(seed):
    rng = np.random.default_rng(seed)
    values = draw(rng, "exact" if seed % 3 else "misra")
    if seed % 3 == 2:
        values |= {
            "backorder_cost": values["buyer_holding_cost"],
            "backorder_share": 0.7,
            "lost_sale_cost": values["buyer_spoilage_cost"],
            "buyer_deterioration_rate": 2 * values["deterioration_rate"],
            "shelf_life_days": 30,
        }
    chain = chain_of(cl.Scenario(**values))

    def function(T, n, f):
        books = account(chain, T, [{"n": n, "f": f} if seed % 3 == 2 else {"n": n}])
        batch = books.cycle.batch
        keeps_up = isinstance(T, Enclosure) or getattr(batch, "rate_needed", 0) <= chain.vendor.P
        return [books.cost, books.emissions, batch.T_v1, *books.usage[0].values()], keeps_up

    longest = 1 / max(values["deterioration_rate"], 1)
    assert assert_encloses(function, rng, [(1e-4, longest), (1, 60), (0, 1)]) > 0.9


@pytest.mark.parametrize("run", ["misra-caps", "exact", "keys", "buyers"])
@pytest.mark.parametrize("index", range(3))
def test_the_pyomo_model_as_the_search_sees_it(run, index):
    """Here the enclosures also use facts that hold only where the plan is feasible."""
    values = scenario_values(run, index)

    def wavy(m):
        m.TC_E.expr += values["setup_cost"] * pyo.sin(40 * m.T) * pyo.log(1 + m.R)

    problem = Problem.of(cl.Scenario(**values), wavy)
    problem = problem.under(row for row in problem.rows if row.name in problem.structure)
    reduced = Reduced(problem.without(["carbon_cap"]))
    longest = 5 / max(values["deterioration_rate"], 1)
    ranges = {"T": (1e-4, longest), "n": (1, 40), "f": (0, 1)}

    def function(*variables):
        if isinstance(variables[0], Enclosure):
            return [reduced.enclose(variables)[0]], True
        cost = reduced.evaluate(np.reshape(variables, (len(variables), -1))).reshape(SAMPLES, BOXES)
        assert np.isfinite(cost).any()
        return [cost], np.isfinite(cost)

    boxes = [ranges.get(variable.local_name, (1, 3)) for variable in reduced.variables]
    assert assert_encloses(function, np.random.default_rng(index), boxes) > 0.5


def test_the_check_notices_an_enclosure_that_is_too_narrow(monkeypatch):
    monkeypatch.setattr(Enclosure, "widened", lambda self, share=0: self)
    with pytest.raises(AssertionError):
        assert_encloses(lambda x: ([phi2(x)], True), np.random.default_rng(2), [(0, 3e-3)])
