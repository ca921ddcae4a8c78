"""The export command: the program in a file that other solvers read."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.given import counts
from carbonlot.cli.options import Customizing, text
from carbonlot.cli.reading import Source

# Each format's files. An .nl file numbers its variables and rows; .col and .row name them.
_SUFFIXES = {".nl": (".nl", ".col", ".row"), ".gms": (".gms",)}
_REWRITES = ("scale_model", "linear_presolve", "skip_trivial_constraints")  # of Pyomo's .nl writer


def export(
    source: Source,
    customizing: Customizing,
    out: Annotated[Path, text("FILE", "The file to write: .nl (AMPL solvers) or .gms (GAMS).")],
    n: Annotated[str | None, text("N[,N...]", "Fix the deliveries, as Ipopt needs.")] = None,
) -> None:
    """Write the model for another solver."""
    from pyomo.opt import WriterFactory

    from carbonlot.atomic import atomic

    scenario = source.scenario()
    source.check_outputs(out, suffixes=tuple(_SUFFIXES))
    kind = out.suffix.lower()
    targets = [out, *(out.with_suffix(suffix) for suffix in _SUFFIXES[kind][1:])]
    for target in targets[1:]:
        source.check_outputs(target, suffixes=_SUFFIXES[kind])

    model = cl.build_model(scenario, counts(n), customize=customizing.function)
    with ExitStack() as stack:  # all of the files are written, or none
        # Given a path, Pyomo would write the buyers' names in the locale's encoding.
        drafts = [stack.enter_context(atomic(target)) for target in targets]
        files = [stack.enter_context(d.open("w", encoding="utf-8", newline="")) for d in drafts]
        if kind == ".gms":
            WriterFactory("gams")(model, files[0], None, _for_gams())
        else:
            nl, col, row = files
            as_stated = dict.fromkeys(_REWRITES, False)
            WriterFactory("nl").write(model, nl, row, col, symbolic_solver_labels=True, **as_stated)
    output.warn(scenario.warnings)
    output.tell(f"wrote {', '.join(map(str, targets))}")


def _for_gams() -> dict[str, object]:
    """GAMS takes only short names in plain letters, whatever the buyers are called."""
    from pyomo.core.base.label import ShortNameLabeler

    def plain(part: object) -> str:
        return re.sub(r"\W", "_", str(part), flags=re.ASCII)

    names = ShortNameLabeler(60, prefix="s_", suffix="_", caseInsensitive=True, labeler=plain)
    return {"labeler": names, "add_options": ["option solprint=on;"]}  # or it lists no solution
