"""The coursework runs from top to bottom. The notebooks assert their own results."""

import os
from pathlib import Path

import matplotlib.font_manager  # noqa: F401  (builds the font cache, which a kernel would announce)
import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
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


def run(notebook, folder):
    """Execute the notebook in `folder` with this interpreter, and return all of its outputs."""
    # With no folders to search, "python3" can only be ipykernel's own, which is sys.executable.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    environment = os.environ | {"IPYTHONDIR": str(folder / ".ipython")}
    environment.pop("MPLBACKEND", None)  # it would displace the kernel's inline pictures
    client = NotebookClient(notebook, km=manager, timeout=300)
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def written_to(stream, outputs):
    return "".join(output.text for output in outputs if output.get("name") == stream)


@pytest.mark.parametrize("name", NAMES)
def test_lesson_and_answers_run_draw_and_give_no_warning(name, tmp_path):
    notebook = read(name)
    _, runs_the_lesson, *answers = read(f"answers/{name}").cells
    # %%capture would hide a failure in the lesson, so here its cells come first instead.
    assert runs_the_lesson.source == f"%%capture lesson\n%run ../{name}.ipynb"
    notebook.cells += answers

    outputs = run(notebook, tmp_path)

    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert written_to("stderr", outputs) == ""


def test_first_notebook_goes_on_without_bonmin(tmp_path):
    notebook = read("1_from_eoq")
    notebook.cells.insert(0, nbformat.v4.new_code_cell(HIDE_BONMIN))

    outputs = run(notebook, tmp_path)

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
