"""The batch command."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, text
from carbonlot.cli.reading import Reading, progress_teller
from carbonlot.cli.routes import Trucks, loading_table, loading_text, routes_text
from carbonlot.formatting import amount, figure

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 60
_FAULTS_SHOWN = 10
_SLOW_ROWS = 20_000  # a table this long may take seconds to write


def batch(
    items: Annotated[Path, typer.Argument(help="One item to a row: CSV, a workbook or Parquet.")],
    reading: Reading,
    trucks: Trucks,
    base: Annotated[Path | None, text("FILE", "A scenario with the keys that rows lack.")] = None,
    base_sheet: Annotated[str | None, text("NAME", "The sheet of --base to read.")] = None,
    out: Out = None,
    shared_cap: Annotated[float | None, text("TONNES", "One yearly cap on all items.")] = None,
    shared_cut: Annotated[str | None, text("SHARE", "Or a cut in their emissions: 10%.")] = None,
    engine: Annotated[str, text("numpy|ipopt", "What solves the rows.")] = "numpy",
    jobs: Annotated[int, text("N", "Processes for the rows that Ipopt solves.")] = 1,
    scheduler: Annotated[str | None, text("ADDRESS", "A Dask cluster for them instead.")] = None,
    report: Annotated[
        Path | None, text("FILE.html", "Write one page on the whole catalogue.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best plan for each row of a table."""
    from carbonlot.batch.cluster import connect
    from carbonlot.equations.cautions import overruns, use_exact
    from carbonlot.files.write import check_output, records, write_table

    if out is not None:
        check_output(out, inputs=filter(None, [items, base]))
    if report is not None:
        from carbonlot.report.saving import PAGE_SUFFIXES

        check_output(report, inputs=filter(None, [items, base]), suffixes=PAGE_SUFFIXES)
    list_file = trucks.list_file(out, inputs=[items, base])
    inputs = reading.catalogue(items, base, base_sheet)
    with connect(scheduler) if scheduler else nullcontext() as executor:
        result = cl.solve_batch(
            inputs,
            shared_cap=shared_cap,
            shared_cut=shared_cut,
            shared_truck=trucks.shared_truck,
            start=trucks.start,
            days=trucks.days,
            engine=engine,
            jobs=jobs,
            executor=executor,
            progress=progress_teller("done"),
        )
    loads = result.attrs.pop("loading_list", [])  # pandas would copy it at every step
    if out is not None:
        if len(result) > _SLOW_ROWS:
            output.tell(f"writing {len(result):,} rows")
        write_table(result, out, progress_teller("rows written"))
        output.tell(f"wrote {out}")
    if list_file is not None:
        output.save_table(loading_table(loads), list_file)
        loads = []
    currency = str(inputs.base.get("currency") or "")
    if report is not None:
        from carbonlot.report.catalogue import write_catalogue_report

        write_catalogue_report(
            result,
            report,
            source=items.name,
            label_at=inputs.items.label_at,
            currency=currency,
            remarks=inputs.items.warnings,
        )
        output.tell(f"wrote {report}")

    unsolved = result[result["status"] != "optimal"]
    summary = {
        "rows": len(result),
        "solved": len(result) - len(unsolved),
        "cost": float(result["cost"].sum()),
        "emissions": float(result["emissions"].sum()),
        "shared_cap": result.attrs.get("shared_cap"),
        "routes": result.attrs.get("routes"),
        "reading": result.attrs["reading"],
    }
    if as_json:
        summary |= {"loading_list": loads} if loads else {}
        output.print_json(summary | ({} if out else {"items": records(result)}))
    else:
        rows = [] if out else _rows_text(result, label_at=inputs.items.label_at or 0)
        rounds = routes_text(result.attrs.get("routes", []))
        print(_summary_text(summary), *rounds, *rows, *loading_text(loads), sep="\n\n")
    output.warn_of_rows(result, lambda at: f"row {at}")
    if (cap := result.attrs.get("shared_cap")) and overruns(cap["exact_emissions"], cap["cap"]):
        tonnes = figure(cap["exact_emissions"])
        output.warn([f"run exactly, these plans emit {tonnes} t and break the cap; {use_exact()}"])
    for message in unsolved["message"].head(_FAULTS_SHOWN):
        output.tell(f"error: {message}")
    if len(unsolved) > _FAULTS_SHOWN:
        output.tell(f"error: {len(unsolved) - _FAULTS_SHOWN:,} more; see the message column")
    if len(unsolved):
        raise typer.Exit(1)


def _summary_text(summary: dict[str, Any]) -> str:
    from carbonlot.report.text import wrapped

    lines = [
        f"Solved {summary['solved']:,} of {summary['rows']:,} rows. Together they cost "
        f"{amount(summary['cost'])} and emit {amount(summary['emissions'])} t CO2 a year."
    ]
    if cap := summary["shared_cap"]:
        cut, extra = (
            cap["uncapped_emissions"] - cap["emissions"],
            cap["cost"] - cap["uncapped_cost"],
        )
        lines += [
            f"The shared cap of {figure(cap['cap'])} t cuts {amount(cut, cap['emissions'])} t and "
            f"costs {amount(extra, cap['cost'])} a year.",
            f"The internal carbon price is {figure(cap['price'])} a tonne.",
            f"No plan under the cap costs less than {amount(cap['lower_bound'])} "
            f"(gap {cap['gap']:.1e}).",
        ]
        if cap["rows_left_out"]:
            lines.append(f"Rows with no plan ({cap['rows_left_out']:,}) are not under the cap.")
    return "\n".join(map(wrapped, lines))


def _rows_text(result: "pd.DataFrame", label_at: int) -> list[str]:
    from carbonlot.report.text import table_text

    first = result.head(_ROWS_SHOWN)
    labels = first.iloc[:, label_at].map(str, na_action="ignore")
    named = first.loc[:, ~first.columns.duplicated()].assign(_label=labels)
    shown = {"_label": str(labels.name)} | output.headings("status")
    if "routes" in result.attrs:
        shown["plan_every" if "plan_every" in result else "every"] = "every\nrounds"
    shown |= output.headings("n", "T", "Q", "cost", "exact_cost", "emissions")
    if len(result) <= _ROWS_SHOWN:
        return [table_text(named, shown)]
    more = f"These are the first {_ROWS_SHOWN} rows; --out FILE writes them all."
    return [table_text(named, shown), more]
