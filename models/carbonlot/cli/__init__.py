"""The command line: parsing and printing only.

Each command imports what it needs when it runs, so that `--help` loads no numerical library.
"""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option, Typer

import carbonlot
from carbonlot.cli import catalogue, export, network, plans, setup, studies
from carbonlot.cli.command import command
from carbonlot.cli.help import PlainHelp
from carbonlot.findings import on_the_command_line

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 done; 1 a check or some rows failed; 2 bad input; 3 infeasible; "
    "4 the solver is missing or failed.",
)
for _function in (
    plans.solve,
    plans.evaluate,
    studies.compare,
    studies.sensitivity,
    studies.sweep,
    studies.frontier,
    plans.simulate,
    plans.schedule,
    catalogue.batch,
    plans.report,
    export.export,
    setup.reproduce,
    setup.init,
    setup.keys,
    setup.solvers,
):
    app.command(cls=PlainHelp)(command(_function))
app.add_typer(network.app, name="network")


@app.callback(invoke_without_command=True)
def _about(version: Annotated[bool, Option("--version", help="Show the version.")] = False) -> None:
    """How large should a batch be, and in how many deliveries should it go, when stock decays
    and carbon has a price or a cap? Start with `carbonlot solve`, then `carbonlot init`.
    `carbonlot keys` lists the inputs, and `carbonlot COMMAND --help` has examples."""
    if version:
        print(f"carbonlot {carbonlot.__version__}")
        raise Exit


def main(arguments: list[str] | None = None) -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # it was closed, as by >&-
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            # Not every console can show θ or 北京, and as "?" two names would look alike.
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    with on_the_command_line():
        app(studies.one_value_each(words), prog_name="carbonlot")
