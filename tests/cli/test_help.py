"""`--help` and the list of keys."""

import re
from pathlib import Path

import pytest
import typer

from carbonlot.cli import app
from carbonlot.cli.help import EXAMPLES
from carbonlot.cli.studies import one_value_each
from carbonlot.scenario import KEYS

COMMANDS = dict(typer.main.get_command(app).commands)
COMMANDS |= {f"network {name}": each for name, each in COMMANDS.pop("network").commands.items()}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_shows_examples_that_parse_and_no_python_types(run, name):
    code, out, _ = run(f"{name} --help")
    assert code == 0 and not re.search(r"[{}<>]|\.\.\.\]\.\.\.", out)
    examples = out.partition("Examples:\n")[2].splitlines()
    assert len(examples) == len(EXAMPLES[name]) > 0
    for example in examples:
        assert f"{example} ".startswith(f"  carbonlot {name} ")
        words = example.split()[1 + len(name.split()) :]
        COMMANDS[name].make_context(name, one_value_each(words))  # raises on an unknown option


def test_keys_lists_every_key_with_its_unit(run):
    lines = {line.split()[0]: line for line in run("keys").out.splitlines() if line}
    assert lines.keys() >= KEYS.keys()
    assert lines["demand"].split()[:5] == ["demand", "*", "D", "units/year", "required"]
    assert [key["name"] for key in run("keys --json").json] == list(KEYS)


def test_keys_finds_a_word_or_a_symbol(run):
    found = {key["name"] for key in run("keys truck --json").json}
    assert {"max_trucks", "empty_fuel_l_per_km"} <= found and "demand" not in found
    assert [key["name"] for key in run("keys d --json").json] == ["distance_km"]
    assert run("keys zebra").code == 2


def test_the_script_for_a_fresh_install_runs_every_command():
    script = (Path(__file__).parents[2] / ".ci" / "every-command").read_text(encoding="utf-8")
    assert set(re.findall(r"^carbonlot ((?:network )?\w+)", script, re.MULTILINE)) == set(COMMANDS)
