"""The command `network plan`, and the options with which any command gets its calendar."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.network.source import NetworkSource
from carbonlot.cli.options import AsJson, Customizing, text
from carbonlot.errors import InputError
from carbonlot.formatting import amount, percent

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

_SECONDS_BETWEEN_LINES = 5  # of progress; a shorter solve prints none
_MODEL_SUFFIXES = (".lp", ".mps")


@dataclass(frozen=True)
class Planning(Customizing):
    calendar: Annotated[
        str | None, text("FILE|today", "Take this calendar, in place of the best.")
    ] = None
    gap: Annotated[str, text("SHARE", "Stop when no calendar can save more than this.")] = "1%"
    time_limit: Annotated[
        float | None, text("SECONDS", "Search this long. By default, a fixed amount of work.")
    ] = None
    solver: Annotated[str | None, text("NAME", "Any Pyomo MILP solver. By default, HiGHS.")] = None

    @property
    def inputs(self) -> list[Path]:
        """The calendar's file, which no output may overwrite."""
        return [] if self.calendar in (None, "today") else [Path(str(self.calendar))]

    def result(self, network: "cl.Network", start: date | None) -> "cl.NetworkEvaluation":
        """The given calendar with its price, or else the best, which is a `NetworkPlan`."""
        if self.calendar is None:
            limits = self._gap(), self.time_limit, self.solver, self.function
            return cl.plan_network(network, *limits, start=start, progress=_progress_teller())
        if self.calendar == "today":
            return cl.evaluate_network(network, "today", self.function, start=start)
        given = cl.Calendar.load(self.calendar)
        return cl.evaluate_network(network, given, self.function, start=start)

    def _gap(self) -> float:
        try:
            return float(self.gap.removesuffix("%")) / (100 if self.gap.endswith("%") else 1)
        except ValueError:
            raise InputError(f"--gap takes a share, as 1% or 0.01, not {self.gap!r}") from None


def plan(
    source: NetworkSource,
    planning: Planning,
    out: Annotated[Path | None, text("FILE", "Save the calendar to edit: .csv or .xlsx.")] = None,
    export: Annotated[
        Path | None, text("FILE", "Write the model as .lp or .mps, and do not solve it.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Choose the days on which each item is made and each buyer is served."""
    from carbonlot.files.write import check_output
    from carbonlot.network.calendar import SUFFIXES
    from carbonlot.results.network.plan import describe

    if export and (out or as_json or planning.calendar):
        raise InputError("--export only writes the model; leave out --out, --json and --calendar")
    for path, suffixes in ((out, SUFFIXES), (export, _MODEL_SUFFIXES)):
        if path:
            check_output(path, inputs=source.inputs + planning.inputs, suffixes=suffixes)
    start, network = source.first_day(), source.network()
    if export:
        _write_model(cl.build_network_model(network, planning.function, start=start), export)
        output.warn(network.warnings)
        output.tell(f"wrote {export}")
        return
    result = planning.result(network, start)
    output.show(describe(result, told=network.notes), result.to_dict if as_json else None)
    output.save_table(result.calendar.to_frame(), out, warnings=())


def _write_model(m: "ConcreteModel", path: Path) -> None:
    """Both formats take only names in plain letters. Those that then clash get a number."""
    from pyomo.core.base.label import ShortNameLabeler
    from pyomo.opt import guess_format

    from carbonlot.atomic import atomic

    def plain(name: str) -> str:
        return re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")

    names = ShortNameLabeler(200, "_", caseInsensitive=True, labeler=lambda x: plain(x.name))
    m.name = plain(m.name) or "network"
    with atomic(path) as draft:
        m.write(str(draft), format=guess_format(path.name.lower()), io_options={"labeler": names})


def _progress_teller() -> Callable[[str, float, float], None]:
    began = last = time.monotonic()

    def tell(step: str, cost: float, bound: float) -> None:
        nonlocal last
        if time.monotonic() - last < _SECONDS_BETWEEN_LINES:
            return
        last = time.monotonic()
        so_far = f"; best {amount(cost)}" if math.isfinite(cost) else ""
        if cost and math.isfinite(cost - bound):
            so_far += f", gap {percent(max(0, cost - bound) / abs(cost))}"
        output.tell(f"{last - began:.0f} s: solving for {step}{so_far}")

    return tell
