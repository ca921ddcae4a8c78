"""`carbonlot network ...`: the commands for a whole plant's week."""

import typer

from carbonlot.cli.command import command
from carbonlot.cli.help import PlainHelp
from carbonlot.cli.network.daily import orders, replay, report
from carbonlot.cli.network.init import init
from carbonlot.cli.network.plan import plan

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Plan a whole plant's week, from sales to orders. Start with `carbonlot network init`.",
)
for _function in (init, plan, orders, replay, report):
    app.command(cls=PlainHelp)(command(_function))
