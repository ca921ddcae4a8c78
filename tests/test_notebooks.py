"""The coursework runs from top to bottom. The notebooks assert their own results."""

import os
from contextlib import contextmanager
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  (builds the font cache, which a kernel would announce)
import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "docs" / "notebooks"
NAMES = [
    "1_from_eoq",
    "2_tax_cap_trade",
    "3_auditing_a_model",
    "4_extending_the_model",
    "5_from_cycle_to_week",
]

HIDE_BONMIN = """
import casadi

casadi.has_nlpsol = lambda name: name == "ipopt"
"""


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


@contextmanager
def kernel_in(folder):
    """This interpreter as a kernel. With no folders to search, "python3" can only be that one."""
    manager = KernelManager(
        kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[])
    )
    manager.client_class = "jupyter_client.asynchronous.AsyncKernelClient"
    environment = os.environ | {"IPYTHONDIR": str(folder / ".ipython")}
    environment.pop("MPLBACKEND", None)  # it would displace the kernel's inline pictures
    manager.start_kernel(cwd=str(folder), env=environment)
    try:
        yield manager
    finally:
        manager.shutdown_kernel(now=True)


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One for all the lessons, since loading the libraries takes as long as a lesson does."""
    with kernel_in(tmp_path_factory.mktemp("lessons")) as manager:
        yield manager


def run(notebook, manager):
    """Execute the notebook with no names left from another, and return all of its outputs."""
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(notebook, km=manager, timeout=300)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def written_to(stream, outputs):
    return "".join(output.text for output in outputs if output.get("name") == stream)


@pytest.mark.parametrize("name", NAMES)
def test_lesson_and_answers_run_draw_and_give_no_warning(name, kernel):
    notebook = read(name)
    _, runs_the_lesson, *answers = read(f"answers/{name}").cells
    # %%capture would hide a failure in the lesson, so here its cells come first instead.
    assert runs_the_lesson.source == f"%%capture lesson\n%run ../{name}.ipynb"
    notebook.cells += answers

    outputs = run(notebook, kernel)

    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert written_to("stderr", outputs) == ""


def test_first_notebook_goes_on_without_bonmin(tmp_path):
    notebook = read("1_from_eoq")
    notebook.cells.insert(0, nbformat.v4.new_code_cell(HIDE_BONMIN))

    with kernel_in(tmp_path) as manager:
        outputs = run(notebook, manager)

    assert "Bonmin is not available" in written_to("stdout", outputs)
    assert written_to("stderr", outputs) == ""


@pytest.mark.parametrize("name", NAMES + [f"answers/{name}" for name in NAMES])
def test_notebook_is_stored_unrun(name):
    notebook = read(name)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]

    nbformat.validate(notebook)
    assert notebook.metadata.kernelspec.name == "python3"
    assert not any(cell.outputs or cell.execution_count for cell in code)


def test_no_notebook_is_left_out():
    for folder in (FOLDER, FOLDER / "answers"):
        assert sorted(path.stem for path in folder.glob("*.ipynb")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_lesson_ends_with_exercises_and_no_answers(name):
    cells = read(name).cells
    start = next(i for i, cell in enumerate(cells) if "## Exercises" in cell.source)
    work = [cell.source for cell in cells[start:] if cell.cell_type == "code"]

    assert work and all(line.startswith("#") for line in "\n".join(work).splitlines())
