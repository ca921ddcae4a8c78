"""The commands that take no scenario: reproduce, init, keys and solvers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Solver, Style, text
from carbonlot.document import Block, Column, Facts, Figure, Section, Table
from carbonlot.errors import InputError, SolverError
from carbonlot.formatting import amount, figure
from carbonlot.solvers import EMBEDDED_BONMIN, EMBEDDED_IPOPT

if TYPE_CHECKING:
    import pandas as pd

    from carbonlot.paper.tables import PaperTable


def reproduce(
    solving: Solver,
    out: Annotated[Path | None, text("DIR", "Write the tables and Fig. 2 here.")] = None,
    kind: Annotated[str, text("KIND", "csv, xlsx, json, parquet, md or tex.", "--format")] = "csv",
    style: Style = None,
    as_json: AsJson = False,
) -> None:
    """Compute the paper's tables, and check every printed cell."""
    import pandas as pd

    from carbonlot.files.write import records, write_table
    from carbonlot.paper import tables
    from carbonlot.paper.slips import slips
    from carbonlot.studies.deliveries import cost_curve

    if out is not None:
        _make_folder(out, kind)
    plan = cl.solve(cl.paper_example(), method=solving.method, solver=solving.solver)
    computed = tables.reproduce(plan, solving.method, solving.solver)
    checks = pd.concat(map(tables.check, computed), ignore_index=True)
    found = slips(plan, solving.method, solving.solver)
    agrees = bool(checks["agrees"].all())
    data = {
        "status": "reproduced" if agrees else "missed",
        "checks": records(checks),
        "remarks": [table.remark for table in computed if table.remark],
        "slips": records(found),
    }
    output.show(_describe(computed, checks, found), data.copy if as_json else None)
    if out is not None:
        files = {table.name: table.computed.reset_index() for table in computed}
        files |= {"figure2": cost_curve(plan), "checks": checks, "slips": found}
        for name, frame in files.items():
            write_table(frame, out / f"{name}.{kind}", style=style)
        output.tell(f"wrote {len(files)} tables in {out}")
        output.save_plot(out / "figure2.png", lambda: cl.plot_cycle(plan))
    if not agrees:
        raise Exit(1)


def _make_folder(folder: Path, kind: str) -> None:
    from carbonlot.files.write import TABLE_SUFFIXES, check_output

    if f".{kind}" not in TABLE_SUFFIXES:
        raise InputError(f"--format must be csv, xlsx, json, parquet, md or tex, not {kind!r}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        fault = f"{folder}: cannot make this folder ({error.strerror}); choose another name"
        raise InputError(fault) from None
    check_output(folder / f"checks.{kind}")


def _describe(
    computed: list["PaperTable"], checks: "pd.DataFrame", slips: "pd.DataFrame"
) -> list[Section]:
    counts = checks.groupby("table")["agrees"].agg(["sum", "size"]).loc[[t.name for t in computed]]
    tally = [
        Column("", counts.index),
        Column("", [table.title for table in computed]),
        Column("agree", counts["sum"]),
        Column("of", counts["size"]),
    ]
    misses = checks[~checks["agrees"]].drop(columns="agrees")
    blocks: list[Block] = [
        f"{counts['sum'].sum()} of {len(checks)} printed figures are reproduced.",
        Table(tally),
        *(table.remark for table in computed),
        Table([Column(name, misses[name], show=str) for name in misses.columns], "These miss:"),
        "The paper gives its workings in full, and recomputing them shows five slips:",
    ]
    for slip in slips.to_dict("records"):
        printed, corrected = amount(slip["as_printed"]), amount(slip["corrected"])
        effect = f"{slip['quantity']}: {printed} as printed, {corrected} corrected"
        lines = [Figure(f"{slip['slip']}.", text=slip["what"]), Figure("", text=effect)]
        blocks.append(Facts(lines))
    return [Section("", blocks)]


def init(file: Annotated[Path, Argument(help="A .toml or .json.")] = Path("scenario.toml")) -> None:
    """Write a commented scenario to edit. It never overwrites a file."""
    from carbonlot.files.template import write_template

    write_template(file)
    print(f"Wrote {file}. Put in your own figures, then run: carbonlot solve {file}")


def keys(
    word: Annotated[str, Argument(help="List only the keys that mention this.")] = "",
    as_json: AsJson = False,
) -> None:
    """List the keys of a scenario, for a file, a table's header or --set."""
    from carbonlot.results.keys import describe_keys, key_records, matching_keys

    found = matching_keys(word)
    output.show(describe_keys(found), (lambda: key_records(found)) if as_json else None)


def solvers(
    names: Annotated[list[str] | None, Argument(metavar="NAME...", help="Try only these.")] = None,
    as_json: AsJson = False,
) -> None:
    """Try each solver, and say how to get the missing ones."""
    usual = [EMBEDDED_IPOPT, EMBEDDED_BONMIN, "cyipopt", "ipopt", "bonmin"]
    trials = [_try_solver(name) for name in names or usual]
    table = Table([Column(name, [trial[name] for trial in trials]) for name in trials[0]])
    output.show([Section("", [table])], trials.copy if as_json else None)
    works = [trial["status"] == "works" for trial in trials]
    if not (all(works) if names else any(works)):
        raise Exit(4)


def _try_solver(name: str) -> dict[str, str]:
    from carbonlot.solvers.routes import Route

    method = "minlp" if "bonmin" in name else "enumerate"
    status = "missing"
    try:
        Route(method, name)
        status = "fails"
        plan = cl.solve(cl.paper_example(), method=method, solver=name)
        status, message = "works", f"n = {plan.n}, cost {figure(plan.cost.total)}"
    except SolverError as error:
        message = str(error).removeprefix(f"the solver {name!r} is missing or does not start: ")
    return {"solver": name, "method": method, "status": status, "message": message}
