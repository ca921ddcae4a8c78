"""What every command shares: groups of options, and errors turned into exit codes."""

import dataclasses
import functools
import os
import sys
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from typing import get_args

import typer

from carbonlot.cli.customizing import users_faults
from carbonlot.cli.options import OutDecimal
from carbonlot.cli.output import OUT_DECIMAL, WARNED, print_json, tell
from carbonlot.errors import CarbonlotError, InputError
from carbonlot.interrupts import interruptible

_EXIT_CODES = {"invalid": 2, "infeasible": 3, "failed": 4}  # by an error's status


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, so that a group is declared once."""
    parameters = signature(function).parameters.values()
    groups = {p.name: p.annotation for p in parameters if _is_a_group(p.annotation)}

    @functools.wraps(function)
    def run(**given: object) -> None:
        as_json = bool(given.get("as_json"))  # a group may take it out of `given`
        WARNED.clear()
        try:
            _set_decimal_mark(str(given.pop("out_decimal", "point")), given.get("out"))
            for name, group in groups.items():
                given[name] = group(*(given.pop(field.name) for field in dataclasses.fields(group)))
            with users_faults(), interruptible():
                function(**given)
            sys.stdout.flush()
        except KeyboardInterrupt:
            raise typer.Exit(130) from None  # as a shell reports Ctrl-C
        except BrokenPipeError:
            raise  # Typer ends quietly
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python tries again as it exits
            print(f"error: {error}; check the disk and where the output goes", file=sys.stderr)
            raise typer.Exit(2) from None
        except CarbonlotError as error:
            raise typer.Exit(_report(error, as_json)) from None

    flat: list[Parameter] = []
    for p in parameters:
        own = signature(p.annotation).parameters.values() if p.name in groups else [p]
        flat += [field.replace(kind=p.KEYWORD_ONLY) for field in own]
    if any(map(_names_a_table, flat)):
        flat.append(flat[0].replace(name="out_decimal", default="point", annotation=OutDecimal))
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run


def _names_a_table(p: Parameter) -> bool:
    """An --out FILE that may be left out writes a table; the others write a model or a page."""
    return p.name == "out" and p.default is None and get_args(p.annotation)[1].metavar == "FILE"


def _set_decimal_mark(mark: str, out: object) -> None:
    """Every command that writes a table with --out takes --out-decimal."""
    if mark != "point" and not (mark == "comma" and str(out).lower().endswith((".csv", ".tsv"))):
        raise InputError("--out-decimal is point, or comma together with --out FILE.csv or .tsv")
    OUT_DECIMAL.set(mark)


def _is_a_group(annotation: object) -> bool:
    return dataclasses.is_dataclass(annotation)


def _report(error: CarbonlotError, as_json: bool) -> int:
    """An error's own attributes, such as `faults` or `conflict`, are its fields in JSON."""
    if as_json:
        print_json({"status": error.status, "message": str(error)} | vars(error))
    tell(f"{'infeasible' if error.status == 'infeasible' else 'error'}: {error}")
    return _EXIT_CODES[error.status]
