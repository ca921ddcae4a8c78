"""Check both methods against brute force on seeded random scenarios. Exits with 1 on a miss."""

import argparse
import sys
from collections import Counter
from typing import Any

import numpy as np

import carbonlot as cl
from brute_force import Optimum, brute_force, longest_cycle, outcome
from random_scenarios import draw

RUNS = {  # the formulation, whether a third of the scenarios have limits, and whether all have caps
    "misra": ("misra", False, False),
    "exact": ("exact", True, False),
    "misra-caps": ("misra", True, True),
    "exact-caps": ("exact", True, True),
}
METHODS = ("enumerate", "minlp")
TOLERANCE = 1e-6


def scenario_values(run: str, index: int, seed: int = 0) -> dict[str, Any]:
    formulation, limits, caps = RUNS[run]
    rng = np.random.default_rng([seed, list(RUNS).index(run), index])
    return draw(rng, formulation, limits=limits and index % 3 == 0, caps=caps)


def check(
    values: dict[str, Any], best: Optimum | None, method: str, solver: str | None = None
) -> tuple[str | None, float]:
    """What is wrong with the solver's answer, if anything, and its relative gap in cost."""
    try:
        plan = cl.solve(cl.Scenario(**values), method=method, solver=solver)
    except cl.InfeasibleError as error:
        return None if best is None else f"falsely infeasible ({error}); {best} exists", 0.0
    except cl.SolverError as error:
        return str(error), 0.0
    if best is None:
        return f"false plan {plan}", 0.0

    real = outcome(values, plan.n, plan.T)
    room = {key: values[key] - real[key] for key in real.keys() & values.keys()}
    broken = [key for key in room if room[key] < -TOLERANCE * values[key]]
    if longest_cycle(values, plan.n) * (1 + TOLERANCE) < plan.T:
        broken.append("the longest cycle")
    gap = max(abs(cost / best.value - 1) for cost in (plan.cost.total, float(real["cost"])))
    if broken:
        return f"{plan} breaks {', '.join(broken)}", gap
    return None if gap <= TOLERANCE else f"{plan} is {gap:.1e} away from {best}", gap


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=list(RUNS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--count", type=int, default=200, help="scenarios in each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--solver", help="a solver in place of the embedded ones")
    options = parser.parse_args(arguments)

    missed = False
    for run in options.runs:
        tally: Counter[str] = Counter()
        worst = 0.0
        for index in range(options.count):
            values = scenario_values(run, index, options.seed)
            best = brute_force(values)
            tally["infeasible"] += best is None
            for method in options.methods:
                fault, gap = check(values, best, method, options.solver)
                worst = max(worst, gap)
                if fault:
                    tally["misses"] += 1
                    print(f"MISS {run} #{index} by {method}: {fault}", flush=True)
        print(
            f"{run}: {options.count} scenarios, {tally['infeasible']} infeasible, "
            f"{tally['misses']} misses, largest gap in cost {worst:.1e}",
            flush=True,
        )
        missed |= tally["misses"] > 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
