"""`--customize FILE.py:FUNCTION`."""

import pickle
from pathlib import Path

import pytest

import carbonlot as cl
from carbonlot.cli import app
from carbonlot.cli.customizing import users_function

MINE = """\
import pyomo.environ as pyo

def small(m):
    print("adding a rule")
    m.small_batches = pyo.Constraint(expr=m.R <= 200)

def broken(m):
    1 / 0

def no_model():
    pass

def leaves(m):
    raise SystemExit(0)

if __name__ == "__main__":
    raise RuntimeError("this part is not run")
"""


@pytest.fixture
def mine(run):
    Path("mine.py").write_text(MINE)
    Path("typo.py").write_text("def small(m)\n")
    Path("needs.py").write_text("import no_such_library\n")


def test_every_command_that_takes_a_scenario_takes_it():
    for command in app.registered_commands:
        options = command.callback.__signature__.parameters
        assert ("customize" in options) == ("buyers" in options), command.callback.__name__


def test_the_function_changes_the_plan_and_the_export_and_leaves_json_whole(run, mine):
    ran = run("solve data/classic.toml --customize mine.py:small --json")
    assert ran.json["R"] == pytest.approx(200) and "adding a rule" in ran.err
    assert run("export data/classic.toml --customize mine.py:small --out m.nl").code == 0
    assert "small_batches" in Path("m.row").read_text()


def test_it_can_be_sent_to_another_process(mine, classic):
    function = pickle.loads(pickle.dumps(users_function("mine.py:small")))
    assert "small_batches" in cl.solve(classic, customize=function).binding


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("mine.py", "takes FILE.py:FUNCTION"),
        ("other.py:small", "there is no file other.py"),
        ("mine.py:smal", "has no function smal; it defines small, broken"),
        ("mine.py:broken", "mine.py, line 8: ZeroDivisionError"),
        ("mine.py:no_model", "takes 0 positional arguments"),
        ("mine.py:leaves", "line 14: SystemExit"),
        ("typo.py:small", "typo.py, line 1"),
        ("needs.py:small", "needs.py, line 1: ModuleNotFoundError"),
    ],
)
def test_a_fault_is_one_line(run, mine, typed, words):
    code, out, err = run(f"solve data/classic.toml --customize {typed}")
    assert (code, out) == (2, "") and words in err and len(err.splitlines()) == 1
