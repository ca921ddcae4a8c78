import json
import os
from pathlib import Path
from typing import NamedTuple

import pytest

import carbonlot as cl
from carbonlot.cli import main

DATA = Path(__file__).parents[1] / "data"

# Each worker of pytest already has a core, so threads in BLAS would only compete for them.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")


@pytest.fixture(scope="session")
def paper():
    return cl.paper_example()


@pytest.fixture(scope="session")
def exact(paper):
    """The paper's data with consistent units, in the exact formulation."""
    return paper.replace(as_printed=False, formulation="exact")


@pytest.fixture(scope="session")
def classic():
    return cl.load_scenario(DATA / "classic.toml")


@pytest.fixture(params=["enumerate", "minlp"])
def either_method(request):
    import pyomo.environ as pyo

    if request.param == "minlp" and not pyo.SolverFactory("carbonlot.bonmin").available():
        pytest.skip("this platform's casadi wheel has no Bonmin")
    return request.param


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder. An uncaught exception fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        words = [str(DATA / w[5:]) if w.startswith("data/") else w for w in line.split()]
        with pytest.raises(SystemExit) as stop:
            main(words)
        return Ran(stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def no_pictures(monkeypatch):
    """A page's charts are made but not rendered, which is slow."""
    from carbonlot.results.plots.chart import Chart

    monkeypatch.setattr(Chart, "savefig", lambda *_, **__: None)
    monkeypatch.setattr(Chart, "set_figwidth", lambda *_: None)
