"""A plan as it is typed: --n, the cycle and --fill-rate.

The options stay text, because the last digit typed says how exactly a value is meant.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Annotated

from carbonlot.cli.options import Solving, text
from carbonlot.cli.output import tell
from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR, figure

if TYPE_CHECKING:
    from carbonlot.scenario import Scenario
    from carbonlot.studies.given import Typed


@dataclass(frozen=True)
class GivenPlan:
    n: Annotated[str | None, text("N[,N...]", "Deliveries per batch, for each buyer.")] = None
    years: Annotated[str | None, text("YEARS", "The cycle in years.", "--T")] = None
    cycle_days: Annotated[str | None, text("DAYS", "The cycle in days, instead.")] = None
    fill_rate: Annotated[str | None, text("SHARE,...", "Time with stock, as 0.9 or 90%.")] = None

    def as_meant(self, scenario: "Scenario", solving: Solving) -> "Typed":
        """The plan that was typed. Rounding is undone if it alone makes the plan break a limit."""
        from carbonlot.optimize.solve import prepare
        from carbonlot.solvers.routes import Route
        from carbonlot.studies.given import Given, as_meant

        n, (T, T_rounding), (fill_rate, fill_rounding) = counts(self.n), self._cycle(), self._fill()
        if n is None or T is None:
            return n, T, fill_rate
        problem = prepare(scenario, Route(solving.method, solving.solver), solving.function)
        given = Given.checked(problem, n, T, fill_rate)
        meant = as_meant(problem, given, T_rounding, fill_rounding)
        if meant is None:
            return n, T, fill_rate
        if not math.isclose(meant.T, T) or meant.fill_rates != given.fill_rates:
            tell(
                "note: this plan breaks a limit only because it was rounded, so the unrounded one "
                f"is used (a cycle of {figure(meant.T * DAYS_PER_YEAR, 7)} days); "
                "add zeros to mean your figures exactly"
            )
        return meant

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

    def _fill(self) -> tuple[float | list[float] | None, float]:
        """The fill rates, and how far rounding may have moved them."""
        if self.fill_rate is None:
            return None, 0.0
        shares = [_share(part.strip()) for part in self.fill_rate.split(",")]
        rounding = min(_rounding(share, printed_place=-3) for share in shares)
        return list(map(float, shares)) if len(shares) > 1 else float(shares[0]), rounding


def counts(typed: str | None) -> int | list[int] | None:
    """What --n says: a number of deliveries, or one for each buyer."""
    if typed is None:
        return None
    with suppress(ValueError):
        return list(map(int, typed.split(","))) if "," in typed else int(typed)
    raise InputError(f"--n takes a whole number, or one for each buyer as in 2,1,1; not {typed!r}")


def _rounding(typed: Decimal, printed_place: int) -> float:
    """Half a unit of the last digit typed, or of the last that carbonlot prints if that is finer.

    A plan is never printed as "every 14 days", so whoever types 14 does not mean 14.3.
    """
    return 0.5 * 10.0 ** min(int(typed.as_tuple().exponent), printed_place)


def _positive_number(flag: str, typed: str) -> Decimal:
    with suppress(ValueError, InvalidOperation):
        if 0 < float(typed) < math.inf:
            return Decimal(typed)
    raise InputError(f"{flag} must be a plain number above 0, not {typed!r}")


def _share(typed: str) -> Decimal:
    with suppress(ArithmeticError):  # which is what Decimal raises on words, and on comparing NaN
        share = Decimal(typed.removesuffix("%")).scaleb(-2 if typed.endswith("%") else 0)
        if 0 <= share <= 1:
            return share
    raise InputError(
        "--fill-rate takes a share from 0 to 1 such as 0.9 or 90%, or one for each buyer as "
        f"in 0.9,1,1; not {typed!r}"
    )
