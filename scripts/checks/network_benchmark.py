"""The five large networks, each beside HiGHS alone on the same model for the same time."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import highspy

import carbonlot as cl
from carbonlot.network.highs import as_highs_lp
from carbonlot.network.matrix import matrix_of
from network_cases import Case, cases, network_of
from timing import Line

ABOVE_KNOWN = 0.005
MOST_GB = 2


def planned(case: Case) -> tuple[float, float, float, float]:
    """The cost, gap, seconds and peak gigabytes of `plan_network` with its defaults."""
    network, plan_network = network_of(case), cl.plan_network
    start = time.perf_counter()
    plan = plan_network(network)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS, or else kB
    gigabytes = peak / 1024 ** (3 if sys.platform == "darwin" else 2)
    return plan.cost.total, math.inf if plan.gap is None else plan.gap, seconds, gigabytes


def alone(case: Case, seconds: float) -> tuple[float, float]:
    """The cost and gap that HiGHS reaches with its own defaults. Building is not on its clock."""
    matrix, highs = matrix_of(cl.build_network_model(network_of(case))), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    highs.passModel(as_highs_lp(matrix, 1.0))
    highs.run()
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return (info.objective_function_value, info.mip_gap) if found else (math.inf, math.inf)


def network_lines(_: int = 1) -> Iterator[Line]:
    """Each is solved once, in a fresh process, so that the peak memory is its own."""
    for case in (case for case in cases() if "known_cost" in case):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            cost, gap, seconds, gigabytes = process.submit(planned, case).result()
            other_cost, other_gap = process.submit(alone, case, seconds).result()
        known, cv = case["known_cost"], case["settings"]["demand_cv"]
        most_seconds = 120 if len(case["items"]) > 25 else 30
        widest = 0.05 if case["name"] == "a nearly full line" else 0.04
        other = f"{other_cost / known - 1:+.2%}, gap {other_gap:.1%}"
        yield Line(
            f"a network: {case['name']}, cv {cv:.0%}",
            seconds,
            f"HiGHS alone for as long: {other if other_cost < math.inf else 'no calendar'}",
            f"{cost / known - 1:+.2%} on the known cost, gap {gap:.1%}, {gigabytes:.2f} GB",
            f"at most {ABOVE_KNOWN:+.1%}, gap {widest:.0%}, {most_seconds} s and {MOST_GB} GB",
            cost <= (1 + ABOVE_KNOWN) * known
            and gap <= widest
            and seconds <= most_seconds
            and gigabytes <= MOST_GB,
        )
