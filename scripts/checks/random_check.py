"""Check both methods against brute force on seeded random scenarios. Exits with 1 on a miss."""

import argparse
import sys
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

import carbonlot as cl
from brute_force import Optimum, brute_force
from chain_search import ChainOptimum, search_chain
from oracle_model import Chain, has_chain_keys
from random_chains import draw_chain
from random_scenarios import draw

RUNS = {  # the formulation, whether a third of the scenarios have limits, and whether all have caps
    "misra": ("misra", False, False),
    "exact": ("exact", True, False),
    "misra-caps": ("misra", True, True),
    "exact-caps": ("exact", True, True),
}
# `keys` has one buyer and `buyers` two or three. Both mix every key that needs `exact` with caps.
COUNTS = dict.fromkeys(RUNS, 200) | {"keys": 200, "buyers": 100}
METHODS = ("enumerate", "minlp")
TOLERANCE = 1e-6
ORACLE_ERROR = 1e-9  # the oracle's plan may cost this share less, by passing a limit in rounding


class Verdict(NamedTuple):
    fault: str | None
    error: float = 0.0  # the relative distance from the oracle's cost
    proof_gap: float = 0.0


def scenario_values(run: str, index: int, seed: int = 0) -> dict[str, Any]:
    rng = np.random.default_rng([seed, list(COUNTS).index(run), index])
    if run not in RUNS:
        return draw_chain(rng, buyers=1 if run == "keys" else 2 + index % 2)
    formulation, limits, caps = RUNS[run]
    return draw(rng, formulation, limits=limits and index % 3 == 0, caps=caps)


def check(
    values: dict[str, Any],
    best: Optimum | ChainOptimum | None,
    method: str,
    solver: str | None = None,
    *,
    proved: bool = False,
) -> Verdict:
    """What is wrong with the solver's answer, if anything. `proved` also requires its bound."""
    try:
        plan = cl.solve(cl.Scenario(**values), method=method, solver=solver)
    except cl.InfeasibleError as error:
        return Verdict(None if best is None else f"falsely infeasible ({error}); {best} exists")
    except (cl.SolverError, cl.InputError) as error:
        return Verdict(str(error))
    if best is None:
        return Verdict(f"false plan {plan}")

    real_cost, broken = _when_run(values, plan)
    distance = max(abs(cost / best.value - 1) for cost in (plan.cost.total, real_cost))
    if broken:
        return Verdict(f"{plan} breaks {', '.join(broken)}", distance)
    if distance > TOLERANCE:
        return Verdict(f"{plan} is {distance:.1e} away from {best}", distance)
    if not proved:
        return Verdict(None, distance)
    if plan.gap is None or plan.lower_bound is None:
        return Verdict(f"{plan} has no proof", distance)
    fault = None
    if plan.lower_bound > best.value + ORACLE_ERROR * abs(best.value):
        fault = f"the lower bound {plan.lower_bound} is above {best}"
    elif plan.gap > TOLERANCE:
        fault = f"{plan} is proved only to {plan.gap:.1e}"
    return Verdict(fault, distance, plan.gap)


def _when_run(values: dict[str, Any], plan: cl.Plan) -> tuple[float, list[str]]:
    """The plan's cost by the oracle's equations, and the limits that it breaks."""
    chain = Chain(values)
    n, fill_rate, trucks = [plan.n], [1.0], [1]
    if has_chain_keys(values):
        n = [buyer.n for buyer in plan.buyers]
        fill_rate = [buyer.fill_rate for buyer in plan.buyers]
        trucks = [buyer.trucks for buyer in plan.buyers]
    real = chain.outcome(n, plan.T, fill_rate, trucks)

    broken = [name for name, share in real.use.items() if share > 1 + TOLERANCE]
    if chain.longest_cycle(n) * (1 + TOLERANCE) < plan.T:
        broken.append("the longest cycle")
    for i, buyer in enumerate(chain.buyers):
        least_fill = buyer["min_fill_rate"] if buyer["backorder_cost"] else 1
        step = buyer["delivery_step_days"]
        steps = 365 * plan.T / n[i] / step if step else 1
        holds = {
            "max_deliveries": 1 <= n[i] <= buyer["max_deliveries"],
            "max_trucks": 1 <= trucks[i] <= buyer["max_trucks"],
            "min_fill_rate": least_fill - TOLERANCE <= fill_rate[i] <= 1,
            "delivery_step_days": abs(steps - round(steps)) <= TOLERANCE * steps,
        }
        broken += [f"{key} {i}" for key in holds if not holds[key]]
    return float(real.cost), broken


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=COUNTS, default=list(COUNTS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--count", type=int, help="scenarios in each run (200; 100 in buyers)")
    parser.add_argument("--first", type=int, default=0, help="the index of the first scenario")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--solver", help="a solver in place of the embedded ones")
    options = parser.parse_args(arguments)

    missed = False
    for run in options.runs:
        tally: Counter[str] = Counter()
        count, worst_error, worst_proof = options.count or COUNTS[run], 0.0, 0.0
        for index in range(options.first, options.first + count):
            values = scenario_values(run, index, options.seed)
            best = brute_force(values) if run in RUNS else search_chain(values)
            tally["infeasible"] += best is None
            for method in options.methods:
                verdict = check(values, best, method, options.solver, proved=True)
                worst_error = max(worst_error, verdict.error)
                worst_proof = max(worst_proof, verdict.proof_gap)
                if verdict.fault:
                    tally["misses"] += 1
                    print(f"MISS {run} #{index} by {method}: {verdict.fault}", flush=True)
        print(
            f"{run}: {count} scenarios, {tally['infeasible']} infeasible, "
            f"{tally['misses']} misses, largest gap in cost {worst_error:.1e}, "
            f"largest proof gap {worst_proof:.1e}",
            flush=True,
        )
        missed |= tally["misses"] > 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
