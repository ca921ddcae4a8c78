"""Vendor-buyer lot sizing for perishable goods under carbon taxes and caps.

The names in `__all__` are the public interface; the modules behind them are private. Each name is
imported on first use, so that a program pays only for the libraries that it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from carbonlot.registration import register_solvers as _register_solvers

if TYPE_CHECKING:  # for editors, to which `as` says that a name is public
    from carbonlot.catalogue.solve import solve_batch as solve_batch
    from carbonlot.errors import CarbonlotError as CarbonlotError
    from carbonlot.errors import InfeasibleError as InfeasibleError
    from carbonlot.errors import InputError as InputError
    from carbonlot.errors import SolverError as SolverError
    from carbonlot.files.scenarios import load_scenario as load_scenario
    from carbonlot.files.write import write_table as write_table
    from carbonlot.model.extensions import add_term as add_term
    from carbonlot.model.extensions import set_input as set_input
    from carbonlot.network.calendar import Calendar as Calendar
    from carbonlot.network.daily.orders import network_orders as network_orders
    from carbonlot.network.daily.outcome import Replay as Replay
    from carbonlot.network.daily.replay import replay as replay
    from carbonlot.network.files import load_network as load_network
    from carbonlot.network.network import Network as Network
    from carbonlot.network.plan import NetworkEvaluation as NetworkEvaluation
    from carbonlot.network.plan import NetworkPlan as NetworkPlan
    from carbonlot.network.planning import build_network_model as build_network_model
    from carbonlot.network.planning import evaluate_network as evaluate_network
    from carbonlot.network.planning import plan_network as plan_network
    from carbonlot.optimize.manual import build_model as build_model
    from carbonlot.optimize.manual import read_plan as read_plan
    from carbonlot.optimize.solve import solve as solve
    from carbonlot.paper.example import paper_example as paper_example
    from carbonlot.plan import Evaluation as Evaluation
    from carbonlot.plan import Plan as Plan
    from carbonlot.results.plots.comparison import plot_comparison as plot_comparison
    from carbonlot.results.plots.costs import plot_cycle as plot_cycle
    from carbonlot.results.plots.costs import plot_deliveries as plot_deliveries
    from carbonlot.results.plots.frontier import plot_frontier as plot_frontier
    from carbonlot.results.plots.sensitivity import plot_sensitivity as plot_sensitivity
    from carbonlot.results.plots.stock import plot_stock as plot_stock
    from carbonlot.results.plots.sweep import plot_sweep as plot_sweep
    from carbonlot.results.report import write_report as write_report
    from carbonlot.scenario import Scenario as Scenario
    from carbonlot.studies.comparison import compare as compare
    from carbonlot.studies.deliveries import enumerate_deliveries as enumerate_deliveries
    from carbonlot.studies.evaluation import evaluate as evaluate
    from carbonlot.studies.frontier import frontier as frontier
    from carbonlot.studies.schedule import schedule as schedule
    from carbonlot.studies.sensitivity import sensitivity as sensitivity
    from carbonlot.studies.simulation import Simulation as Simulation
    from carbonlot.studies.simulation import simulate as simulate
    from carbonlot.studies.sweep import sweep as sweep

__version__ = "0.1.0"

_HOMES = {  # the names above, by the module that holds them
    "catalogue.solve": ["solve_batch"],
    "errors": ["CarbonlotError", "InfeasibleError", "InputError", "SolverError"],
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
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"carbonlot.{home}"), name)
        raise AttributeError(f"module 'carbonlot' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


_register_solvers()
