"""The batch command."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, text
from carbonlot.cli.reading import Reading, progress_teller
from carbonlot.cli.routes import Trucks, loading_table, loading_text, routes_text
from carbonlot.formatting import amount, figure, in_currency, money

if TYPE_CHECKING:
    import pandas as pd

    from carbonlot.catalogue.inputs import ItemColumns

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
    from carbonlot.cluster import connect
    from carbonlot.equations.cautions import overruns, use_exact
    from carbonlot.files.write import check_output, records, write_table

    if out is not None:
        check_output(out, inputs=filter(None, [items, base]))
    if report is not None:
        from carbonlot.results.saving import PAGE_SUFFIXES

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
        write_table(result, out, progress=progress_teller("rows written"))
        output.tell(f"wrote {out}")
    if list_file is not None:
        output.save_table(loading_table(loads), list_file)
        loads = []
    currency = str(inputs.base.get("currency") or "")
    if report is not None:
        from carbonlot.results.catalogue import write_catalogue_report

        write_catalogue_report(
            result,
            report,
            source=items.name,
            label_at=inputs.items.label_at,
            currency=currency,
            remarks=inputs.items.warnings,
        )
        output.tell(f"wrote {report}")

    cap: dict[str, float] | None = result.attrs.get("shared_cap")
    unsolved = result[result["status"] != "optimal"]
    if as_json:
        summary = {
            "rows": len(result),
            "solved": len(result) - len(unsolved),
            "cost": float(result["cost"].sum()),
            "emissions": float(result["emissions"].sum()),
            "shared_cap": cap,
            "routes": result.attrs.get("routes"),
            "reading": result.attrs["reading"],
        }
        if loads:
            summary["loading_list"] = loads
        if out is None:
            summary["items"] = records(result)
        output.print_json(summary)
    else:
        paragraphs = [_totals_text(result, cap, currency)]
        paragraphs += routes_text(result.attrs.get("routes", []), currency)
        if out is None:
            paragraphs += _rows_text(result, inputs, currency)
        print(*paragraphs, *loading_text(loads), sep="\n\n")

    output.warn_of_rows(result, lambda at: f"row {at}")
    if cap and overruns(cap["exact_emissions"], cap["cap"]):
        tonnes = figure(cap["exact_emissions"])
        output.warn([f"run exactly, these plans emit {tonnes} t and break the cap; {use_exact()}"])
    for message in unsolved["message"].head(_FAULTS_SHOWN):
        output.tell(f"error: {message}")
    if len(unsolved) > _FAULTS_SHOWN:
        output.tell(f"error: {len(unsolved) - _FAULTS_SHOWN:,} more; see the message column")
    if len(unsolved):
        raise typer.Exit(1)


def _totals_text(result: "pd.DataFrame", cap: dict[str, float] | None, currency: str) -> str:
    from carbonlot.results.text import wrapped

    solved = (result["status"] == "optimal").sum()
    lines = [
        f"Solved {solved:,} of {len(result):,} rows. Together they cost "
        f"{money(result['cost'].sum(), currency)} and emit {amount(result['emissions'].sum())} t "
        "CO2 a year."
    ]
    if cap:
        cut = amount(cap["uncapped_emissions"] - cap["emissions"], like=cap["emissions"])
        extra = money(cap["cost"] - cap["uncapped_cost"], currency, like=cap["cost"])
        lines += [
            f"The shared cap of {figure(cap['cap'])} t cuts {cut} t and costs {extra} a year.",
            f"The internal carbon price is {in_currency(figure(cap['price']), currency)} a tonne.",
            f"No plan under the cap costs less than {money(cap['lower_bound'], currency)} "
            f"(gap {cap['gap']:.1e}).",
        ]
        if cap["rows_left_out"]:
            lines.append(f"Rows with no plan ({cap['rows_left_out']:,}) are not under the cap.")
    return "\n".join(map(wrapped, lines))


def _rows_text(result: "pd.DataFrame", inputs: "ItemColumns", currency: str) -> list[str]:
    from carbonlot.catalogue.results import result_name
    from carbonlot.results.text import table_text

    first = result.head(_ROWS_SHOWN)
    labels = first.iloc[:, inputs.items.label_at or 0].map(str, na_action="ignore")
    table = first.loc[:, ~first.columns.duplicated()].assign(_label=labels)
    for name in ("every", "interval_days", "trucks", "fill_rate"):
        table[name] = table.get(result_name(name, inputs.items.frame.columns))

    shown = {"_label": str(labels.name)} | output.headings("status")
    shown |= {"every": "every\nrounds"} | output.headings("n", "T")
    if "delivery_step_days" in inputs.items.columns or inputs.base.get("delivery_step_days"):
        shown["interval_days"] = "interval\ndays"
    shown |= output.headings("Q")
    if "routes" not in result.attrs and (table["trucks"] > 1).any():
        shown["trucks"] = "trucks"
    if (table["fill_rate"] < 1).any():
        shown["fill_rate"] = "fill rate"
    shown |= output.headings("cost", "exact_cost", "emissions")
    paragraphs = [table_text(table, shown, currency)]
    if len(result) > _ROWS_SHOWN:
        paragraphs.append(f"These are the first {_ROWS_SHOWN} rows; --out FILE writes them all.")
    return paragraphs
