"""Make `SolverFactory("carbonlot.ipopt")` work whichever of Pyomo and carbonlot is imported first.

Importing carbonlot must not import Pyomo (the command line starts fast, and the NumPy engine runs
without it), so the names are registered at the moment that Pyomo's solver factory loads.
"""

import importlib.util
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

from carbonlot.solvers import EMBEDDED_BONMIN, EMBEDDED_IPOPT

_FACTORY_MODULE = "pyomo.opt.base.solvers"


def _make_solver(name: str, options: Mapping[str, float | str] | None = None) -> object:
    from carbonlot.solvers.plugin import PyomoSolver

    return PyomoSolver(name, options)


def _register(module: ModuleType) -> None:
    for name in (EMBEDDED_IPOPT, EMBEDDED_BONMIN):
        module.SolverFactory.register(name, doc="from the CasADi wheel")(
            partial(_make_solver, name)
        )


class _AfterPyomoLoads:
    """An import hook that acts once and then removes itself."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != _FACTORY_MODULE:
            return None
        # A new list, because an import in another thread may be walking the old one.
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        spec = importlib.util.find_spec(name)
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                _register(module)

            spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        return spec


def register_solvers() -> None:
    if _FACTORY_MODULE in sys.modules:
        _register(sys.modules[_FACTORY_MODULE])
    else:
        sys.meta_path.insert(0, _AfterPyomoLoads())
