"""Measure carbonlot against its speed targets, each beside its baseline in the same run.

Prints a Markdown table, and exits with 1 if a target is missed. Run it on a quiet machine.
"""

import argparse
import os
import platform
import re
import resource
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import carbonlot as cl
from buyers_benchmark import buyer_lines
from engine_benchmark import mixed_key_lines
from file_benchmark import file_lines
from float_loop import least_cost
from network_benchmark import network_lines
from random_scenarios import draw, rescale
from replay_benchmark import replay_lines
from route_benchmark import route_lines
from sales_benchmark import sales_lines
from timing import Line, fastest

ROWS = 100_000
LOOP_ROWS = 1_000  # the loop is timed on the first of them
CAP_SHARE = 0.9  # of the emissions with no cap
TABLE_1 = range(1, 26)
EVERY_KEY = {
    "shelf_life_days": 28,
    "delivery_step_days": 1,
    "truck_capacity_kg": 12_000,
    "max_trucks": 3,
    "backorder_cost": 300,
    "backorder_share": 0.9,
    "lost_sale_cost": 20,
    "min_fill_rate": 0.8,
    "buyer_deterioration_rate": 0.3,
}


def catalogue_lines(repeats: int) -> Iterator[Line]:
    rng = np.random.default_rng(0)
    drawn = (draw(rng, "exact") for _ in range(ROWS))
    # A catalogue has one currency, so each row's money is rescaled to a common carbon tax.
    items = pd.DataFrame(rescale(row, 61.8 / row["carbon_tax"], 1) for row in drawn)
    solve = partial(cl.solve_batch, items)
    plans = solve()
    if not (plans["status"] == "optimal").all():
        sys.exit("some rows were not solved, so the times would mean nothing")

    sample: list[Any] = items[:LOOP_ROWS].to_dict("records")
    batch, loop = fastest(repeats, solve, lambda: [least_cost(row) for row in sample])
    apart = np.abs(plans["cost"][:LOOP_ROWS] / [least_cost(row) for row in sample] - 1).max()
    gain = (loop / LOOP_ROWS) / (batch / ROWS)
    yield Line(
        f"`solve_batch`, {ROWS:,} `exact` rows",
        batch,
        f"a loop on floats, {loop / LOOP_ROWS * 1e3:.2f} ms a row",
        f"{gain:,.0f}× faster; costs within {apart:.0e}",
        "1,000× faster; 1e-7",
        gain >= 1000 and apart <= 1e-7,
    )

    million = pd.concat([items] * 10, ignore_index=True)
    # Ten calls in a row last as long as the one, so a quiet moment favours neither side.
    ten, large = fastest(
        repeats, lambda: [len(solve()) for _ in range(10)], partial(cl.solve_batch, million)
    )
    batch = ten / 10
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    yield Line(
        f"{len(million):,} rows",
        large,
        f"{ROWS:,} rows, {batch:.3f} s",
        f"{large / batch:.1f}× the time; {peak:.2f} GB",
        "at most 12×; 1.5 GB",
        large <= 12 * batch and peak < 1.5,
    )

    under_cap = partial(solve, shared_cap=CAP_SHARE * plans["emissions"].sum())
    gap = under_cap().attrs["shared_cap"]["gap"]
    batch, capped = fastest(repeats, solve, under_cap)
    yield Line(
        f"a shared cap on {ROWS:,} rows",
        capped,
        f"no cap, {batch:.3f} s",
        f"{capped / batch:.1f}× the time; gap {gap:.0e}",
        "at most 15×; 1e-5",
        capped <= 15 * batch and gap < 1e-5,
    )
    yield from mixed_key_lines(repeats, items)


def table_lines(repeats: int) -> Iterator[Line]:
    import pyomo.environ as pyo  # only now, so that the catalogue's memory is measured without it

    scenario = cl.paper_example()

    def rebuild() -> None:
        for n in TABLE_1:
            model = cl.build_model(scenario, n)
            pyo.assert_optimal_termination(pyo.SolverFactory("carbonlot.ipopt").solve(model))
            for name in ("T_v2", "T_v1", "T", "TC_b", "TC_v", "TC_E"):  # the columns of Table 1
                pyo.value(model.component(name))

    table, anew = fastest(repeats, partial(cl.enumerate_deliveries, scenario, TABLE_1), rebuild)
    yield Line(
        "Table 1 for n = 1 to 25",
        table,
        f"a new model and solver for each n, {anew:.3f} s",
        f"{anew / table:.1f}× faster",
        "3× faster",
        anew >= 3 * table,
    )


def solve_lines(repeats: int) -> Iterator[Line]:
    import pyomo.environ as pyo

    def preservation(m: pyo.ConcreteModel) -> None:
        m.spend = pyo.Var(bounds=(0, 500_000), initialize=10_000)
        cl.set_input(m, "deterioration_rate", 0.1 * pyo.exp(-m.spend / 50_000))
        cl.add_term(m, "vendor_preservation", cost=m.spend)

    plain = cl.paper_example().replace(as_printed=False, formulation="exact")
    works = {
        "`solve` with one added variable": (partial(cl.solve, plain, customize=preservation), 4),
        "`solve` with every key of one buyer": (partial(cl.solve, plain.replace(**EVERY_KEY)), 10),
    }
    base, *times = fastest(repeats, partial(cl.solve, plain), *(w for w, _ in works.values()))
    for (name, (work, most)), seconds in zip(works.items(), times, strict=True):
        gap = work().gap
        yield Line(
            name,
            seconds,
            f"a plain `solve`, {base:.3f} s",
            f"{seconds / base:.1f}× the time; gap {gap:.0e}",
            f"at most {most}×; 1e-6",
            seconds <= most * base and gap is not None and gap <= 1e-6,
        )


def command_lines(repeats: int) -> Iterator[Line]:
    def run(*command: str | Path) -> Callable[[], object]:
        return partial(subprocess.run, command, check=True, capture_output=True)

    program = Path(sysconfig.get_path("scripts"), "carbonlot")
    imports = run(sys.executable, "-c", "import pyomo.environ, casadi")
    targets = {"solve": 2, "--help": 0.5}
    floor, *times = fastest(repeats, imports, *(run(program, argument) for argument in targets))
    for (argument, most), seconds in zip(targets.items(), times, strict=True):
        yield Line(
            f"`carbonlot {argument}`",
            seconds,
            f"importing Pyomo and CasADi, {floor:.3f} s",
            f"{seconds / floor:.2f}× the time",
            f"at most {most}×",
            seconds <= most * floor,
        )


def machine() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    libraries = (f"{name} {version(name)}" for name in ("numpy", "pandas", "pyomo", "casadi"))
    return (
        f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}, "
        + ", ".join(libraries)
    )


def main() -> int:
    parts: dict[str, Callable[[int], Iterator[Line]]] = {
        "catalogue": catalogue_lines,
        "files": file_lines,
        "table": table_lines,
        "solve": solve_lines,
        "buyers": buyer_lines,
        "routes": lambda _: route_lines(),
        "sales": sales_lines,
        "replay": lambda _: replay_lines(),
        "network": network_lines,
        "commands": command_lines,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="runs of each; the fastest counts")
    parser.add_argument("--only", choices=parts, help="measure just one part")
    options = parser.parse_args()
    print(f"{machine()}\n\n| work | time | baseline | measured | target |\n" + "|---" * 5 + "|")
    missed = False
    for part in [options.only] if options.only else parts:
        for line in parts[part](options.repeats):
            target = line.target + " (missed)" * (not line.met)
            cells = line.work, f"{line.seconds:.3f} s", line.baseline, line.measured, target
            print(f"| {' | '.join(cells)} |", flush=True)
            missed |= not line.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
