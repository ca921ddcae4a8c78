"""Options that several commands take."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, TypedDict

from typer import Option
from typer.models import OptionInfo

from carbonlot.cli.customizing import users_function
from carbonlot.cli.output import tell
from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR, figure

if TYPE_CHECKING:
    from carbonlot.scenario import Scenario


def text(metavar: str, about: str, *names: str) -> OptionInfo:
    return Option(*names, metavar=metavar, help=about)


class StyleName(StrEnum):
    paper = "paper"


AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[
    Path | None, text("FILE", "Write the table: .csv, .xlsx, .json, .parquet, .md or .tex.")
]
Style = Annotated[
    StyleName | None, text("paper", "Write the main columns; in .tex and .md, as a paper would.")
]
OutDecimal = Annotated[str, text("point|comma", "The decimal mark in the CSV that is written.")]
Start = Annotated[
    str | None, text("YYYY-MM-DD", "The day of the first delivery. By default, today.")
]
Plot = Annotated[Path | None, text("FILE", "Draw the result: .png, .svg or .pdf.")]


class SolverArguments(TypedDict):
    method: str
    solver: str | None


class ModelArguments(SolverArguments):
    customize: "Callable[..., object] | None"


@dataclass(frozen=True)
class Customizing:
    customize: Annotated[
        str | None, text("FILE.py:FUNCTION", "A function of yours that extends the Pyomo model.")
    ] = None

    @property
    def function(self) -> "Callable[..., object] | None":
        return None if self.customize is None else users_function(self.customize)


@dataclass(frozen=True)
class Solver:
    method: Annotated[
        str, text("enumerate|minlp", "One NLP for each n, or n as an integer variable.")
    ] = "enumerate"
    solver: Annotated[
        str | None, text("NAME", "Any Pyomo solver. By default, the embedded Ipopt or Bonmin.")
    ] = None

    @property
    def arguments(self) -> SolverArguments:
        return {"method": self.method, "solver": self.solver}


@dataclass(frozen=True)
class Solving(Customizing, Solver):
    @property
    def arguments(self) -> ModelArguments:
        return {**super().arguments, "customize": self.function}


class PlanArguments(NamedTuple):
    """A given plan as the studies take it. All three are None if no plan was given."""

    n: int | Sequence[int] | None
    T: float | None
    fill_rate: float | Sequence[float] | None


@dataclass(frozen=True)
class GivenPlan:
    """The options stay text, because the last digit typed says how exactly a value is meant."""

    deliveries: Annotated[
        str | None, text("N[,N...]", "Deliveries per batch, for each buyer.", "--n")
    ] = None
    years: Annotated[str | None, text("YEARS", "The cycle in years.", "--T")] = None
    cycle_days: Annotated[str | None, text("DAYS", "The cycle in days, instead.")] = None
    fill_rates: Annotated[
        str | None,
        text("SHARE[,SHARE...]", "Time with stock on the shelf, as 0.9 or 90%.", "--fill-rate"),
    ] = None

    def as_meant(self, scenario: "Scenario", solving: Solving) -> PlanArguments:
        """The plan that was typed. Rounding is undone if it alone makes the plan break a limit."""
        from carbonlot.studies.given import as_meant

        n = self._counts()
        T, T_rounding = self._cycle()
        fill_rate, fill_rounding = self._fill_rate()
        if n is None or T is None:
            return PlanArguments(n, T, fill_rate)
        exact_T, exact_fill_rate = as_meant(
            scenario, n, T, T_rounding, fill_rate, fill_rounding, **solving.arguments
        )
        if not math.isclose(exact_T, T) or (fill_rate is not None and exact_fill_rate != fill_rate):
            tell(
                "note: this plan breaks a limit only because it was rounded, so the unrounded one "
                f"is used (a cycle of {figure(exact_T * DAYS_PER_YEAR, 7)} days); "
                "add zeros to mean your figures exactly"
            )
        return PlanArguments(n, exact_T, exact_fill_rate)

    def _counts(self) -> int | list[int] | None:
        if self.deliveries is None:
            return None
        try:
            counts = [int(part) for part in self.deliveries.split(",")]
        except ValueError:
            raise InputError(
                "--n takes a whole number, or one for each buyer as in 2,1,1; "
                f"not {self.deliveries!r}"
            ) from None
        return counts if len(counts) > 1 else counts[0]

    def _cycle(self) -> tuple[float | None, float]:
        """The cycle in years, and how far rounding may have moved it."""
        if self.years is not None and self.cycle_days is not None:
            raise InputError("give the cycle once, as --T or as --cycle-days")
        if self.years is not None:
            years = _positive_number("--T", self.years)
            return float(years), _rounding(years, printed_place=years.adjusted() - 3)
        if self.cycle_days is not None:
            span = _positive_number("--cycle-days", self.cycle_days)
            rounding = _rounding(span, printed_place=min(-1, span.adjusted() - 1))
            return float(span) / DAYS_PER_YEAR, rounding / DAYS_PER_YEAR
        return None, 0.0

    def _fill_rate(self) -> tuple[float | list[float] | None, float]:
        """The fill rates, and how far rounding may have moved them."""
        if self.fill_rates is None:
            return None, 0.0
        shares = [_share(part.strip()) for part in self.fill_rates.split(",")]
        rounding = min(_rounding(share, printed_place=-3) for share in shares)
        rates = [float(share) for share in shares]
        return rates if len(rates) > 1 else rates[0], rounding


def _rounding(typed: Decimal, printed_place: int) -> float:
    """Half a unit of the last digit typed, or of the last that carbonlot prints if that is finer.

    A plan is never printed as "every 14 days", so whoever types 14 does not mean 14.3.
    """
    return 0.5 * 10.0 ** min(int(typed.as_tuple().exponent), printed_place)


def _number(typed: str) -> Decimal | None:
    try:
        return Decimal(typed) if math.isfinite(float(typed)) else None
    except (ValueError, InvalidOperation):
        return None


def _positive_number(flag: str, typed: str) -> Decimal:
    number = _number(typed)
    if number is None or number <= 0:
        raise InputError(f"{flag} must be a plain number above 0, not {typed!r}")
    return number


def _share(typed: str) -> Decimal:
    number = _number(typed.removesuffix("%"))
    if number is not None and typed.endswith("%"):
        number = number.scaleb(-2)
    if number is None or not 0 <= number <= 1:
        raise InputError(
            "--fill-rate takes a share from 0 to 1 such as 0.9 or 90%, or one for each buyer as "
            f"in 0.9,1,1; not {typed!r}"
        )
    return number
