"""The options that say where a scenario or a table comes from, and how to read it."""

import os
import textwrap
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from carbonlot.cli import output
from carbonlot.cli.options import text
from carbonlot.errors import InputError
from carbonlot.findings import Finding

if TYPE_CHECKING:
    from carbonlot.catalogue.inputs import ItemColumns
    from carbonlot.files.columns import Items
    from carbonlot.files.scenarios import ScenarioFile
    from carbonlot.scenario import Scenario

_SLOW_BYTES = 2_000_000  # a file this large may take seconds
_SECONDS_BETWEEN_REPORTS = 2.0


@dataclass(frozen=True)
class Reading:
    """How to read a scenario or a table, and what to change in it."""

    settings: Annotated[
        list[str] | None,
        text("KEY=VALUE", 'Change one input, as in "demand=900 per week". Repeatable.', "--set"),
    ] = None
    formulation: Annotated[str | None, text("misra|exact", "Short for --set formulation=.")] = None
    sheet: Annotated[str | None, text("NAME", "The sheet of a workbook to read.")] = None
    decimal: Annotated[str | None, text("point|comma", "The decimal mark, if in doubt.")] = None
    encoding: Annotated[str | None, text("NAME", "A text file's encoding, if in doubt.")] = None
    column: Annotated[
        list[str] | None,
        text("HEADER=KEY", 'Read a table\'s column as a key: "Sales=demand per week". Repeatable.'),
    ] = None
    keep: Annotated[
        list[str] | None, text("COLUMN", "Pass on a table's column that only looks like a key.")
    ] = None

    def changes(self) -> dict[str, object]:
        from carbonlot.files.scenarios import parse_settings

        chosen = [] if self.formulation is None else [f"formulation={self.formulation}"]
        with _warnings_told():
            return parse_settings([*(self.settings or []), *chosen], decimal=self.decimal)

    def columns(self) -> dict[str, str]:
        columns: dict[str, str] = {}
        for typed in self.column or []:
            header, _, meaning = map(str.strip, typed.rpartition("="))
            if not (header and meaning):
                raise InputError(
                    f'--column takes HEADER=KEY, as in "Sales=demand per week", not {typed!r}'
                )
            if columns.setdefault(header, meaning) != meaning:
                raise InputError(f"--column reads {header!r} as two keys; keep one, or copy it")
        return columns

    def catalogue(self, table: Path, base: Path | None, base_sheet: str | None) -> "ItemColumns":
        """The inputs of each row of `table`. Doubts are in its `items.warnings`."""
        from carbonlot.catalogue.inputs import base_values, checked_inputs
        from carbonlot.scenario import find_key
        from carbonlot.scenario.changes import overlay

        changes = self.changes()
        values, columns = self._read(base, base_sheet)
        if os.path.isfile(table) and table.stat().st_size > _SLOW_BYTES:  # noqa: PTH113 (never raises)
            output.tell(f"reading {table}")
        stated = base_values(overlay(values, changes))
        inputs = checked_inputs(stated, self._items(table, self.sheet, columns))
        for key in map(find_key, changes):
            if key and key.name in inputs.items.columns:
                words = f"the table has a column for {key.name}, so your setting fills only its "
                inputs.items.warnings.append(Finding(words + "empty cells", "setting_unused"))
        if inputs.base.get("as_printed"):
            words = "as_printed is on, so the load's fuel is charged 1,000 times over"
            inputs.items.warnings.append(Finding(words, "as_printed"))
        return inputs

    def _items(
        self, table: Path, sheet: str | None, columns: dict[str, str], has_own_columns: bool = True
    ) -> "Items":
        from carbonlot.files.items import read_items

        options = self.decimal, self.encoding, columns, self.keep or ()
        return read_items(table, sheet, *options, progress_teller("rows read"), has_own_columns)

    def _read(self, file: Path | None, sheet: str | None) -> "ScenarioFile":
        """A scenario file's values, and its [columns] with those of --column on top."""
        from carbonlot.files.scenarios import ScenarioFile, read_scenario_file

        with _warnings_told():
            read = file and read_scenario_file(file, sheet, self.decimal, self.encoding)
        values, columns = read or ({}, {})
        return ScenarioFile(values, columns | self.columns())


@dataclass(frozen=True)
class Source(Reading):
    file: Annotated[
        Path | None,
        Argument(
            metavar="FILE",
            help="A scenario: TOML, JSON, CSV or a workbook. With none, the paper's example.",
        ),
    ] = None
    buyers: Annotated[Path | None, text("TABLE", "Several buyers, one to a row.")] = None
    buyers_sheet: Annotated[str | None, text("NAME", "The sheet of --buyers to read.")] = None

    def scenario(self) -> "Scenario":
        from carbonlot.files.scenarios import buyers_in, scenario_in
        from carbonlot.paper.example import paper_example
        from carbonlot.scenario import Scenario
        from carbonlot.scenario.changes import overlay
        from carbonlot.scenario.scenario import stated_values

        changes = self.changes()
        values, columns = self._read(self.file, self.sheet)
        if self.file is None:
            values = stated_values(paper_example())
        if self.buyers:
            items = self._items(self.buyers, self.buyers_sheet, columns, has_own_columns=False)
            values["buyers"] = buyers_in(items, values)
            _tell_columns(items)
            output.warn(items.warnings)
        elif self.column or self.keep or self.buyers_sheet:
            raise InputError("--column, --keep and --buyers-sheet are for a table; add --buyers")
        if self.file is None or changes or self.buyers:
            return Scenario(**overlay(values, changes))
        return scenario_in(self.file, values)

    def check_outputs(
        self, out: Path | None, plot: Path | None = None, **kinds: tuple[str, ...]
    ) -> None:
        """Refuse a bad path before the work, not after it."""
        inputs = [file for file in (self.file, self.buyers) if file]
        if out or plot:
            from carbonlot.files.write import check_output
        if out:
            check_output(out, inputs=inputs, **kinds)
        if plot:
            from carbonlot.results.plots.chart import PLOT_SUFFIXES

            check_output(plot, inputs=inputs, suffixes=PLOT_SUFFIXES)


def progress_teller(what: str) -> Callable[[int, int], None]:
    """Tells how many of all are done, every two seconds, and so is silent for a short run.

    A shared cap goes through the rows once for each price, so later passes are numbered.
    """
    last, passes_ended = time.monotonic(), 0

    def report(done: int, total: int) -> None:
        nonlocal last, passes_ended
        if time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            count = f"{done:,} of {total:,} {what}"
            output.tell(f"pass {passes_ended + 1}: {count}" if passes_ended else count)
        if done == total:
            passes_ended += 1

    return report


@contextmanager
def _warnings_told() -> Iterator[None]:
    """Prints the readers' doubts as the command's other warnings are, with no line of code."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield
    output.warn(str(warning.message) for warning in caught or ())


def tell_what_was_read(inputs: "ItemColumns") -> None:
    output.warn(inputs.items.warnings)
    _tell_columns(inputs.items)
    _tell_list("from the base", inputs.from_base)


def _tell_columns(items: "Items") -> None:
    from carbonlot.scenario.spelling import fold

    if items.table.sheet:
        output.tell(f"read the sheet {items.table.sheet!r}")
    as_named = []
    for name, column in items.columns.items():
        unit = column.key.unit
        if stated := items.stated_unit(name):
            output.tell(f"read {column.header!r} as {name}, from {stated} to {unit}")
        elif fold(column.header) != name:
            output.tell(f"read {column.header!r} as {name}{f' ({unit})' if unit else ''}")
        else:
            as_named.append(f"{name} ({unit})" if unit else name)
    _tell_list("read under their own names", as_named)
    _tell_list("columns that are not keys, passed on unread", items.unread)


def _tell_list(heading: str, names: list[str]) -> None:
    if names:
        line = f"{heading}: {', '.join(names)}"
        output.tell(textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False))
