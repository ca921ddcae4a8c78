"""Vendor-buyer lot sizing for perishable goods under carbon taxes and caps.

The names in `__all__` are the public interface; the modules behind them are private. Each name is
imported on first use, so that a program pays only for the libraries that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from carbonlot.errors import CarbonlotError, InfeasibleError, InputError, SolverError
from carbonlot.registration import register_solvers as _register_solvers

if TYPE_CHECKING:
    from carbonlot.catalogue.solve import solve_batch
    from carbonlot.files.scenarios import load_scenario
    from carbonlot.files.write import write_table
    from carbonlot.model.extensions import add_term, set_input
    from carbonlot.network.calendar import Calendar
    from carbonlot.network.daily.orders import network_orders
    from carbonlot.network.daily.outcome import Replay
    from carbonlot.network.daily.replay import replay
    from carbonlot.network.files import load_network
    from carbonlot.network.network import Network
    from carbonlot.network.plan import NetworkEvaluation, NetworkPlan
    from carbonlot.network.planning import build_network_model, evaluate_network, plan_network
    from carbonlot.optimize.manual import build_model, read_plan
    from carbonlot.optimize.solve import solve
    from carbonlot.paper.example import paper_example
    from carbonlot.plan import Evaluation, Plan
    from carbonlot.results.plots.comparison import plot_comparison
    from carbonlot.results.plots.costs import plot_cycle, plot_deliveries
    from carbonlot.results.plots.frontier import plot_frontier
    from carbonlot.results.plots.sensitivity import plot_sensitivity
    from carbonlot.results.plots.stock import plot_stock
    from carbonlot.results.plots.sweep import plot_sweep
    from carbonlot.results.report import write_report
    from carbonlot.scenario import Scenario
    from carbonlot.studies.comparison import compare
    from carbonlot.studies.deliveries import enumerate_deliveries
    from carbonlot.studies.evaluation import evaluate
    from carbonlot.studies.frontier import frontier
    from carbonlot.studies.schedule import schedule
    from carbonlot.studies.sensitivity import sensitivity
    from carbonlot.studies.simulation import Simulation, simulate
    from carbonlot.studies.sweep import sweep

__version__ = "0.1.0"

__all__ = [
    "Calendar",
    "CarbonlotError",
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "Network",
    "NetworkEvaluation",
    "NetworkPlan",
    "Plan",
    "Replay",
    "Scenario",
    "Simulation",
    "SolverError",
    "add_term",
    "build_model",
    "build_network_model",
    "compare",
    "enumerate_deliveries",
    "evaluate",
    "evaluate_network",
    "frontier",
    "load_network",
    "load_scenario",
    "network_orders",
    "paper_example",
    "plan_network",
    "plot_comparison",
    "plot_cycle",
    "plot_deliveries",
    "plot_frontier",
    "plot_sensitivity",
    "plot_stock",
    "plot_sweep",
    "read_plan",
    "replay",
    "schedule",
    "sensitivity",
    "set_input",
    "simulate",
    "solve",
    "solve_batch",
    "sweep",
    "write_report",
    "write_table",
]

_HOMES = {  # the names above, by the module that holds them
    "catalogue.solve": ["solve_batch"],
    "files.scenarios": ["load_scenario"],
    "files.write": ["write_table"],
    "model.extensions": ["add_term", "set_input"],
    "network.calendar": ["Calendar"],
    "network.daily.orders": ["network_orders"],
    "network.daily.outcome": ["Replay"],
    "network.daily.replay": ["replay"],
    "network.files": ["load_network"],
    "network.network": ["Network"],
    "network.plan": ["NetworkEvaluation", "NetworkPlan"],
    "network.planning": ["build_network_model", "evaluate_network", "plan_network"],
    "optimize.manual": ["build_model", "read_plan"],
    "optimize.solve": ["solve"],
    "paper.example": ["paper_example"],
    "plan": ["Evaluation", "Plan"],
    "results.plots.comparison": ["plot_comparison"],
    "results.plots.costs": ["plot_cycle", "plot_deliveries"],
    "results.plots.frontier": ["plot_frontier"],
    "results.plots.sensitivity": ["plot_sensitivity"],
    "results.plots.stock": ["plot_stock"],
    "results.plots.sweep": ["plot_sweep"],
    "results.report": ["write_report"],
    "scenario": ["Scenario"],
    "studies.comparison": ["compare"],
    "studies.deliveries": ["enumerate_deliveries"],
    "studies.evaluation": ["evaluate"],
    "studies.frontier": ["frontier"],
    "studies.schedule": ["schedule"],
    "studies.sensitivity": ["sensitivity"],
    "studies.simulation": ["Simulation", "simulate"],
    "studies.sweep": ["sweep"],
}

if not TYPE_CHECKING:  # type checkers then flag a misspelt name

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"carbonlot.{home}"), name)
        raise AttributeError(f"module 'carbonlot' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register_solvers()
