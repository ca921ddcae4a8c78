"""The batch command."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, Style, text
from carbonlot.cli.reading import Reading, progress_teller, tell_what_was_read
from carbonlot.document import warnings_in
from carbonlot.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SLOW_ROWS = 20_000  # a table this long may take seconds to write


@dataclass(frozen=True)
class Batch:
    """The options that `solve_batch` takes as they are."""

    shared_cap: Annotated[float | None, text("TONNES", "One yearly cap on all items.")] = None
    shared_cut: Annotated[str | None, text("SHARE", "Or a cut in their emissions: 10%.")] = None
    shared_truck: Annotated[
        str | None, text("COLUMN|all", "Rows with the same value here share a round.")
    ] = None
    start: Annotated[str | None, text("YYYY-MM-DD", "List each round's load from this day.")] = None
    days: Annotated[int | None, text("N", "How many days to list. By default, 28.")] = None
    engine: Annotated[str, text("numpy|ipopt", "What solves the rows.")] = "numpy"
    jobs: Annotated[int, text("N", "Processes for the rows that Ipopt solves.")] = 1

    def list_file(self, file: Path | None, out: Path | None) -> Path | None:
        """Where the loading list goes: to `file`, or beside `out`. None if it is not written."""
        if self.start is None and self.days is None:
            if file is not None:
                raise InputError("--loading-list needs its first day; add --start YYYY-MM-DD")
            return None
        if out is not None and file is not None and file.resolve() == out.resolve():
            raise InputError("--loading-list and --out name the same file; change one")
        return file or (out and out.with_stem(f"{out.stem}_loading"))


def batch(
    items: Annotated[Path, typer.Argument(help="One item to a row: CSV, a workbook or Parquet.")],
    reading: Reading,
    how: Batch,
    scheduler: Annotated[str | None, text("ADDRESS", "A Dask cluster for them instead.")] = None,
    base: Annotated[Path | None, text("FILE", "A scenario with the keys that rows lack.")] = None,
    base_sheet: Annotated[str | None, text("NAME", "The sheet of --base to read.")] = None,
    out: Out = None,
    style: Style = None,
    loading_list: Annotated[Path | None, text("FILE", "The loads, if not beside --out.")] = None,
    report: Annotated[Path | None, text("FILE.html", "Write one page on all of it.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best plan for each row of a table."""
    from carbonlot.cluster import connect
    from carbonlot.document.page import PAGE_SUFFIXES, save_page
    from carbonlot.files.write import check_output
    from carbonlot.results.catalogue import Catalogue, loading_section, loading_table

    sources, list_file = [file for file in (items, base) if file], how.list_file(loading_list, out)
    for path in filter(None, [out, list_file]):
        check_output(path, inputs=sources)
    if report is not None:
        check_output(report, inputs=sources, suffixes=PAGE_SUFFIXES)
    inputs = reading.catalogue(items, base, base_sheet)
    try:
        with connect(scheduler) if scheduler else nullcontext() as executor:
            done = progress_teller("done")
            result = cl.solve_batch(inputs, **vars(how), executor=executor, progress=done)
        loads = result.attrs.pop("loading_list", [])  # pandas would copy it at every step
        said = Catalogue(result, inputs.items, str(inputs.base.get("currency") or ""))
        answer = said.answer(output.WARNED)
        listed = [loading_section(loading_table(loads))] if loads else []
        if out is not None and len(result) > _SLOW_ROWS:
            output.tell(f"writing {len(result):,} rows")
        warnings, progress = warnings_in(answer), progress_teller("rows written")
        output.save_table(result, out, style, warnings=warnings, progress=progress)
        if list_file is not None:
            output.save_table(loading_table(loads), list_file, style, warnings=warnings)
        if report is not None:
            page = [answer[0], said.faults(), *answer[1:], said.largest(), said.rows(), *listed]
            save_page(page, report, "Plans for a catalogue", f"From {items.name}")
            output.tell(f"wrote {report}")
        if list_file is not None:  # it has been written, so it is not printed too
            loads, listed = [], []
        shown = [*answer, *listed] if out else [*answer, said.rows(), *listed]
        data = partial(_as_data, result, warnings, loads, with_rows=out is None)
        output.show(shown, data if as_json else None)
    finally:  # after the answer; and if there is none, a misread column may be why
        tell_what_was_read(inputs)
    output.exit_if_rows_failed(result, answers=["optimal"])


def _as_data(
    result: "pd.DataFrame", warnings: list[str], loads: list[object], with_rows: bool
) -> dict[str, object]:
    from carbonlot.files.write import records

    data = {
        "rows": len(result),
        "solved": int((result["status"] == "optimal").sum()),
        "cost": float(result["cost"].sum()),
        "emissions": float(result["emissions"].sum()),
        **{name: result.attrs.get(name) for name in ("shared_cap", "routes", "reading")},
        "notes": result.attrs.get("notes", []),
        "warnings": warnings,
    }
    if loads:
        data["loading_list"] = loads
    if with_rows:
        data["items"] = records(result)
    return data
