"""The export command: the program in a file that other solvers read."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import text
from carbonlot.cli.reading import Source

# Each format's files. An .nl file numbers its variables and rows; .col and .row name them.
_SUFFIXES = {".nl": (".nl", ".col", ".row"), ".gms": (".gms",)}


def export(
    source: Source,
    out: Annotated[Path, text("FILE", "The file to write: .nl (AMPL solvers) or .gms (GAMS).")],
    n: Annotated[
        int | None, text("N", "Hold the deliveries at N, for a solver such as Ipopt.", "--n")
    ] = None,
) -> None:
    """Write the model for another solver."""
    from carbonlot.files.write import atomic

    scenario = source.scenario()
    source.check_outputs(out, suffixes=tuple(_SUFFIXES))
    kind = out.suffix.lower()
    targets = [out, *(out.with_suffix(suffix) for suffix in _SUFFIXES[kind][1:])]
    for target in targets[1:]:
        source.check_outputs(target, suffixes=_SUFFIXES[kind])

    model = cl.build_model(scenario, n)
    settings: dict[str, object] = {"symbolic_solver_labels": True}
    if kind == ".gms":
        settings["add_options"] = ["option solprint=on;"]  # Pyomo leaves the solution unlisted
    with tempfile.TemporaryDirectory() as folder, ExitStack() as all_or_none:
        draft = Path(folder, "model" + kind)
        model.write(str(draft), io_options=settings)
        for target in targets:
            written = draft.with_suffix(target.suffix.lower())
            shutil.copyfile(written, all_or_none.enter_context(atomic(target)))
    output.warn(scenario.warnings)
    output.tell(f"wrote {', '.join(map(str, targets))}")
