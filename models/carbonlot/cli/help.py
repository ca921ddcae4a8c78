"""The layout of `--help`, and an example or two for each command."""

from typing import TYPE_CHECKING

from typer.core import TyperArgument, TyperCommand

if TYPE_CHECKING:
    from typer._click import Context, HelpFormatter

EXAMPLES = {
    "solve": ["", "scenario.toml --set carbon_cut=10% --out plan.xlsx"],
    "evaluate": [
        "scenario.toml --n 4 --cycle-days 28",
        "depots.toml --n 2,1,1 --cycle-days 14 --fill-rate 0.9",
    ],
    "compare": ["scenario.toml --plot compare.png"],
    "sensitivity": [
        "scenario.toml --vary demand --steps -20,20",
        "scenario.toml --vary carbon_tax --values 0,100,200",
    ],
    "sweep": [
        "scenario.toml --vary carbon_tax=0,100,200 carbon_cap=500:900:9 --plot map.png",
        "--customize mine.py:extend --vary efficiency=0.01,0.02 --out t.tex --style paper",
    ],
    "frontier": ["scenario.toml --points 12 --plot frontier.png"],
    "simulate": ["scenario.toml --n 4 --cycle-days 28 --plot stock.png"],
    "schedule": ["scenario.toml --start 2027-01-04 --days 56 --out schedule.xlsx"],
    "batch": [
        "items.xlsx --base scenario.toml --out plans.xlsx",
        "items.csv --shared-truck route --shared-cut 10% --report plans.html",
    ],
    "report": [
        "scenario.toml",
        "scenario.toml --n 4 --cycle-days 28 --start 2027-01-04 --out report.html",
    ],
    "export": ["scenario.toml --out model.nl"],
    "reproduce": ["--out paper --format tex"],
    "init": ["scenario.toml"],
    "keys": ["", "truck"],
    "solvers": ["", "ipopt"],
    "network init": ["plant.xlsx"],
    "network plan": ["plant.xlsx --out calendar.csv", "plant.xlsx --calendar today"],
    "network orders": ["plant.xlsx --calendar calendar.csv --stock count.csv --out orders.xlsx"],
    "network replay": ["plant.xlsx", "plant.xlsx --start 2026-07-06 --days 91 --out replay.xlsx"],
    "network report": ["plant.xlsx --out week.html"],
}


class PlainHelp(TyperCommand):
    """Names each argument as a user would, where Typer would add braces and a Python type."""

    def _arguments(self) -> list[TyperArgument]:
        return [parameter for parameter in self.params if isinstance(parameter, TyperArgument)]

    def collect_usage_pieces(self, ctx: "Context") -> list[str]:
        names = [_name(a) if a.required else f"[{_name(a)}]" for a in self._arguments()]
        return ["[OPTIONS]", *names]

    def format_options(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        if arguments := self._arguments():
            with formatter.section("Arguments"):
                formatter.write_dl([(_name(a), a.help or "") for a in arguments])
        options = [p for p in self.get_params(ctx) if not isinstance(p, TyperArgument)]
        with formatter.section("Options"):
            formatter.write_dl([row for p in options if (row := p.get_help_record(ctx))])

    def format_epilog(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        is_in_group = ctx.parent is not None and ctx.parent.parent is not None
        name = f"network {self.name}" if is_in_group else str(self.name)
        with formatter.section("Examples"):
            for words in EXAMPLES[name]:
                # Written as it is, since a wrapped command could not be pasted.
                formatter.write(f"  carbonlot {name} {words}".rstrip() + "\n")


def _name(argument: TyperArgument) -> str:
    return argument.metavar or str(argument.name).upper()
