"""The export command: the program in a file that other solvers read."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import Customizing, GivenPlan, Solving, text
from carbonlot.cli.reading import Source

# Each format's files. An .nl file numbers its variables and rows; .col and .row name them.
_SUFFIXES = {".nl": (".nl", ".col", ".row"), ".gms": (".gms",)}


def export(
    source: Source,
    customizing: Customizing,
    out: Annotated[Path, text("FILE", "The file to write: .nl (AMPL solvers) or .gms (GAMS).")],
    n: Annotated[
        str | None, text("N[,N...]", "Hold each buyer's deliveries at N, as Ipopt needs.", "--n")
    ] = None,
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

    model = cl.build_model(
        scenario,
        GivenPlan(deliveries=n).as_meant(scenario, Solving()).n,
        customize=customizing.function,
    )
    with ExitStack() as all_or_none:
        # Given a path, Pyomo would write the buyers' names in the locale's encoding.
        drafts = [all_or_none.enter_context(atomic(target)) for target in targets]
        files = [
            all_or_none.enter_context(draft.open("w", encoding="utf-8", newline=""))
            for draft in drafts
        ]
        if kind == ".gms":
            WriterFactory("gams")(model, files[0], None, _for_gams())
        else:
            as_stated = dict.fromkeys(
                ["scale_model", "linear_presolve", "skip_trivial_constraints"], False
            )
            nl, col, row = files
            WriterFactory("nl").write(model, nl, row, col, symbolic_solver_labels=True, **as_stated)
    output.warn(scenario.warnings)
    output.tell(f"wrote {', '.join(map(str, targets))}")


def _for_gams() -> dict[str, object]:
    """GAMS takes only short names in plain letters, whatever the buyers are called."""
    from pyomo.core.base.label import ShortNameLabeler

    names = ShortNameLabeler(
        60,
        prefix="s_",
        suffix="_",
        caseInsensitive=True,
        labeler=lambda part: re.sub(r"\W", "_", part.name, flags=re.ASCII),
    )
    return {"labeler": names, "add_options": ["option solprint=on;"]}  # or it lists no solution
