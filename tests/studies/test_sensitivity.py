import math

import pyomo.environ as pyo
import pytest

import carbonlot as cl


def test_doubling_every_cost_doubles_the_total_and_keeps_the_plan(classic):
    table = cl.sensitivity(classic, "s+r_c+h_v+h_b", steps=[0, 100])
    assert table["n"].tolist() == [5, 5]
    assert table["cost"].tolist() == pytest.approx([1903.2866, 3806.5733])
    assert table["cost_change_percent"].tolist() == pytest.approx([0, 100])


def test_keys_are_ranked_by_the_range_of_cost(paper):
    table = cl.sensitivity(paper, ["tx", "d", "theta"], steps=[-40, 40]).groupby("varied").first()
    # From the first and last columns of Tables 4, 7 and 8.
    assert table["rank"].to_dict() == {"distance_km": 1, "deterioration_rate": 2, "carbon_tax": 3}
    assert table.loc["carbon_tax", "cost_swing"] == pytest.approx(3_266_687 - 3_225_684, abs=14)


def test_by_default_every_key_in_use_is_varied(classic):
    table = cl.sensitivity(classic, steps=[10])
    assert len(table) == 6 and (table["cost_swing"] > 0).all()


def test_a_sweep_goes_on_past_points_with_no_plan(exact, either_method):
    table = cl.sensitivity(exact, "carbon_cap", values=[50, -1, 750, 900], method=either_method)
    assert table["status"].tolist() == ["infeasible", "invalid", "optimal", "optimal"]
    assert table[["n", "T", "cost"]].head(2).isna().all(axis=None)
    assert "no plan emits under 101.6" in table["message"][0]
    assert table["emissions"][2] == pytest.approx(750)
    assert table["shadow_price"][2] > 0 == table["shadow_price"][3]
    assert table["blind_breaks"].tolist() == ["", "", "carbon_cap", ""]


def test_a_users_constraint_holds_at_every_point(exact):
    def small_batches(m):
        m.small_batches = pyo.Constraint(expr=m.R <= 30_000)

    table = cl.sensitivity(exact, "demand", steps=[-10, 10], customize=small_batches)
    assert table["R"].tolist() == pytest.approx([30_000] * 2)


def test_a_fault_in_the_request_is_not_blamed_on_a_point(classic):
    def integer(m):
        m.k = pyo.Var(within=pyo.Binary)
        m.TC_E.expr += m.k

    with pytest.raises(cl.InputError, match="minlp"):
        cl.sensitivity(classic.replace(max_deliveries=6), "demand", customize=integer)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": "demnd"}, "did you mean demand"),
        ({"vary": "formulation"}, "not a number"),
        ({"vary": "carbon_cap"}, "use values="),
        ({"vary": "carbon_tax"}, "use values="),
        ({"vary": []}, "names no key"),
        ({"values": [1]}, "needs vary="),
        ({"vary": "s", "steps": [1], "values": [1]}, "not both"),
        ({"vary": "s", "steps": [math.nan]}, "finite numbers"),
        ({"vary": "s", "values": []}, "finite numbers"),
    ],
)
def test_refusals(classic, arguments, words):
    with pytest.raises(cl.InputError, match=words):
        cl.sensitivity(classic, **arguments)
