"""A plan typed on the command line."""

import re

import pytest

SHORT = "data/classic.toml --set backorder_cost=10"


@pytest.mark.parametrize("command", ["evaluate", "simulate"])
@pytest.mark.parametrize(
    ("cap", "flag", "printed"),
    [(700, "--cycle-days", r"every ([\d.]+) days"), (720, "--T", r"Cycle, T +([\d.]+) years")],
)
def test_a_plan_typed_back_as_printed_breaks_no_limit(run, command, cap, flag, printed):
    scenario = f"data/carbon_cap.toml --set carbon_cap={cap}"
    cycle = re.search(printed, run(f"solve {scenario}").out)[1]
    ran = run(f"{command} {scenario} --n 10 --json {flag} {cycle}")
    assert ran.json["violated"] == [] and "rounded" in ran.err
    assert ran.json["emissions"]["total"] == pytest.approx(cap)


@pytest.mark.parametrize("typed", ["--cycle-days 24.400", "--T 0.07"])
def test_more_digits_or_fewer_than_are_printed_are_meant_exactly(run, typed):
    """The best plan has 24.38 days, or 0.0668 years."""
    ran = run(f"evaluate data/carbon_cap.toml --set carbon_cap=700 --n 10 {typed} --json")
    assert ran.json["violated"] == ["carbon_cap"] and "rounded" not in ran.err


def test_a_fill_rate_is_a_share_or_a_percentage(run):
    for typed in ("0.9", "90%"):
        plan = run(f"evaluate {SHORT} --n 2 --cycle-days 73 --fill-rate {typed} --json").json
        (buyer,) = plan["buyers"]
        assert buyer["backlog"] == pytest.approx(1000 * 0.1**2 * 0.1 / 2)  # D(1-f)²τ/2


def test_a_printed_fill_rate_is_taken_back(run):
    scenario = f"{SHORT} --set buyer_storage_units=45"
    pattern = r"(?s)every ([\d.]+) days; send (\d+).* stocked ([\d.]+%)"
    days, n, share = re.search(pattern, run(f"solve {scenario}").out).groups()
    line = f"evaluate {scenario} --n {n} --cycle-days {days} --json --fill-rate"
    assert run(f"{line} {share}").json["violated"] == []
    assert run(f"{line} {share[:-1]}000%").json["violated"] == ["buyer_storage_units"]


def test_each_buyer_gets_its_own_number_of_deliveries(run):
    plan = run("evaluate data/three_depots.toml --n 2,1,1 --cycle-days 14 --json").json
    assert [buyer["interval_days"] for buyer in plan["buyers"]] == pytest.approx([7, 14, 14])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--n 2.5 --T 0.1", "--n takes a whole number"),
        ("--n 2,,1 --T 0.1", "--n takes a whole number"),
        ("--n 2 --T nan", "--T must be"),
        ("--n 2 --cycle-days 26,2", "--cycle-days must be"),
        ("--n 2 --T 0.1 --fill-rate 90", "0.9 or 90%"),
        ("--n 2,1 --T 0.1", "one number"),
    ],
)
def test_a_plan_that_cannot_be_read_is_exit_2(run, options, words):
    code, out, err = run(f"evaluate {SHORT} {options}")
    assert (code, out) == (2, "") and words in err
