"""An exported model is solved, or evaluated, by something that has only the file."""

import re
import subprocess
from pathlib import Path

import pytest
from pytest import approx

import carbonlot as cl
from solvers.solver_support import POUNCE_PATH, needs_pounce


@needs_pounce
def test_an_executable_solves_the_nl_file(run, exact):
    assert run("export data/carbon_cap.toml --n 10 --out model.nl").code == 0
    subprocess.run([POUNCE_PATH, "model.nl", "-AMPL"], check=True, capture_output=True)

    names, lines = (Path(name).read_text().splitlines() for name in ("model.col", "model.sol"))
    end = lines.index("objno 0 0")  # the solver's code for an optimum follows the values
    values = dict(zip(names, map(float, lines[end - len(names) : end]), strict=True))
    plan = cl.evaluate(exact, n=10, T=values["T"])
    assert (plan.cost.total, plan.emissions.total) == approx((2_834_726.83, 750), rel=1e-7)
    assert "carbon_cap" in Path("model.row").read_text().split()


def test_the_gams_equations_hold_at_the_papers_plan(run, paper):
    assert run("export --out model.gms").code == 0
    text, plan = Path("model.gms").read_text(), cl.solve(paper)
    names = {"n": plan.n, "T": plan.T, "T_v1": plan.T_v1, "T_v2": plan.T_v2, "power": pow}
    names["GAMS_OBJECTIVE"] = 3_246_283.25

    equations = re.findall(r"^\w+\.\. (.*) =e= (.*);", text, re.MULTILINE)
    assert len(equations) == 3  # Eqs. 18, 19 and 26
    for left, right in equations:
        assert eval(left, names) == approx(eval(right, names), rel=1e-6, abs=1e-9)
    assert re.search(r"INTEGER VARIABLES\s+n;", text)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--out model.lp", ".nl"),
        ("--out nowhere/model.nl", "no folder"),
        ("--out model.nl --n 0", "n must"),
        ("--out model.nl --set demand=-1", "demand"),
    ],
)
def test_a_bad_request_writes_nothing(run, line, message):
    ran = run(f"export {line}")
    assert (ran.code, message in ran.err, list(Path().iterdir())) == (2, True, [])


def test_a_failure_halfway_leaves_the_old_files(run, monkeypatch):
    def disk_full_at_the_last(self, model, *files, **options):
        files[0].write("new")
        raise OSError(28, "No space left on device")

    Path("model.nl").write_text("old")
    monkeypatch.setattr("pyomo.repn.plugins.nl_writer.NLWriter.write", disk_full_at_the_last)
    assert run("export --out model.nl").code == 2
    assert {file.name: file.read_text() for file in Path().iterdir()} == {"model.nl": "old"}


@needs_pounce
def test_several_buyers_are_exported_under_names_that_each_format_takes(run):
    depots = cl.load_scenario(Path(__file__).parents[2] / "data" / "three_depots.toml")
    best = cl.solve(depots)
    values = depots.to_dict()
    for buyer, name in zip(values["buyers"], ["Köln Süd", "東京", "大阪"], strict=True):
        buyer["name"] = name
    cl.Scenario(**values).save("depots.toml")

    counts = ",".join(str(buyer.n) for buyer in best.buyers)
    assert run(f"export depots.toml --n {counts} --out model.nl").code == 0
    log = subprocess.check_output([POUNCE_PATH, "model.nl", "-AMPL"], text=True)
    assert float(re.search(r"^Objective.* (\S+)$", log, re.M)[1]) == approx(best.cost.total)

    assert run("export depots.toml --out model.gms").code == 0
    integers = re.search(r"INTEGER VARIABLES(.*?);", Path("model.gms").read_text("ascii"), re.S)
    assert len(set(integers[1].split())) == 3
