"""The manual's examples run, and print what it says that they print."""

import io
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from carbonlot.cli import main
from key_table import key_table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
CONSOLE = re.compile(r"^```console\n(.*?)^```", re.M | re.S)


def text_of(page):
    return page.read_text(encoding="utf-8")


def pages_with(pattern):
    return [pytest.param(page, id=page.name) for page in PAGES if pattern.search(text_of(page))]


@pytest.fixture
def python(tmp_path):
    """Run Python in a folder that has only the example data."""
    shutil.copytree(ROOT / "data", tmp_path / "data")

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, "-X", "utf8", *arguments],
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        return done.returncode, done.stdout

    return python


@pytest.fixture
def carbonlot(tmp_path, monkeypatch):
    """Run a command there, but in this process, which has loaded the libraries already."""
    for folder in ("data", "scripts/recipes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)

    def carbonlot(line):
        screen = io.StringIO()
        with redirect_stdout(screen), redirect_stderr(screen), pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, screen.getvalue()

    return carbonlot


def assert_shown(shown, printed):
    """Each passage must appear as whole lines, in order. A line of three dots skips lines."""
    lines, position = f"\n{printed}\n", 0
    for passage in re.split(r"^\.\.\.\n", shown, flags=re.M):
        if passage := passage.strip("\n"):
            position = lines.find(f"\n{passage}\n", position)
            assert position >= 0, f"the page shows\n{passage}\nbut the output is\n{printed}"
            position += len(passage)


@pytest.mark.parametrize("shown", ["binds 417.9", "417.9 a year", "total\n...\ntotal\n"])
def test_part_of_a_line_is_not_enough(shown):
    printed = "total\nbinds 417.9 a year\n"
    assert_shown("total\n...\nbinds 417.9 a year\n", printed)
    with pytest.raises(AssertionError):
        assert_shown(shown, printed)


@pytest.mark.parametrize("page", pages_with(PYTHON))
def test_python_examples(page, python):
    programs, outputs = zip(*PYTHON.findall(text_of(page)), strict=True)
    code, printed = python("-c", "\n".join(programs))
    assert code == 0, printed
    assert_shown("...\n".join(outputs), printed)


@pytest.mark.parametrize("page", pages_with(CONSOLE))
def test_command_examples(page, carbonlot):
    session = "".join(CONSOLE.findall(text_of(page)))
    for example in session.split("$ carbonlot ")[1:]:
        line, _, shown = example.partition("\n")
        code, printed = carbonlot(line)
        assert code == (3 if shown.startswith("infeasible:") else 0), printed
        assert_shown(shown, printed)


@pytest.mark.parametrize("page", pages_with(re.compile(r"\]\(")))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", text_of(file).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], anchor


def test_the_table_of_keys_is_current():
    assert key_table() in text_of(ROOT / "docs" / "inputs.md")


def test_the_enumeration_script_writes_the_tables(python, tmp_path):
    code, printed = python(ROOT / "scripts" / "enumerate_tables.py")
    assert code == 0 and "The best is n = 8" in printed
    assert "3246283." in (tmp_path / "results" / "by_n.csv").read_text()
