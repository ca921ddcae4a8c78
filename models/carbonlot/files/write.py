"""Writing results: whole or not at all, and with users' text kept as text."""

import json
import os
from collections.abc import Iterable, Iterator
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

from carbonlot.atomic import atomic, behind_link, writing
from carbonlot.errors import InputError
from carbonlot.files.markup import latex_lines, markdown_lines
from carbonlot.files.paper_style import best_rows, main_columns
from carbonlot.files.plain import json_safe, plain_rows
from carbonlot.files.source import Progress, StrPath, no_progress
from carbonlot.files.xlsx import check_fits, save_workbook
from carbonlot.formatting import listed

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".md", ".tex", ".parquet")
_DELIMITED = (".csv", ".tsv")


def check_output(
    path: StrPath, *, inputs: Iterable[StrPath] = (), suffixes: tuple[str, ...] = TABLE_SUFFIXES
) -> None:
    """Refuse, before any long work, a path that cannot be written or is one of `inputs`."""
    file = Path(path)
    with writing(file):
        folder = behind_link(file).parent
        if file.is_dir():
            raise InputError(f"{file} is a folder; name a file, such as {file}/out{suffixes[0]}")
        if file.suffix.lower() not in suffixes:
            raise InputError(f"{file}: only {listed(suffixes)} can be written; change the suffix")
        if not folder.is_dir():
            raise InputError(f"{file}: there is no folder {folder}; create it, or choose another")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"{file}: no permission to write in {folder}; choose another folder")
        if not file.exists():
            return
        for source in inputs:
            if Path(source).exists() and file.samefile(source):
                raise InputError(f"{file} would overwrite the input {source}; choose another name")
        if not (file.is_file() and os.access(file, os.W_OK)):
            raise InputError(f"{file} is read-only or not an ordinary file; choose another name")
        # Excel on Windows locks the file that it has open, which only opening it will show.
        file.open("r+b").close()


def write_table(
    table: "pd.DataFrame",
    path: StrPath,
    columns: Iterable[str] | None = None,
    style: str | None = None,
    *,
    decimal: str = "point",
    progress: Progress = no_progress,
) -> None:
    """Write a table, without its index, in the format that the suffix names.

    Parameters
    ----------
    table : any DataFrame. Its text stays text: no formula, markup or LaTeX in it is run.
    path : ends in .csv, .tsv, .xlsx, .json, .parquet, .md or .tex.
    columns : the columns to write, in this order. By default, all.
    style : "paper" writes only a study's main columns, unless `columns` is given. In .tex and .md
        it also heads them with the paper's symbols and units, and sets the best row in bold. The
        .tex file then needs the booktabs package.
    decimal : "comma" gives a .csv or .tsv decimal commas, and the .csv semicolons between cells.
    progress : called with the rows written and the rows in all.

    Examples
    --------
    >>> import carbonlot as cl
    >>> table = cl.enumerate_deliveries(cl.paper_example(), range(7, 10))
    >>> write_table(table, "table1.tex", style="paper")  # doctest: +SKIP
    """
    from carbonlot.files.arrow_out import save_delimited, save_parquet, with_decimal_mark

    frame = _chosen(table, columns, style)
    check_output(path)
    suffix = Path(path).suffix.lower()
    if decimal != "point" and (decimal != "comma" or suffix not in _DELIMITED):
        raise InputError(f"{path}: a decimal mark is point or, in a .csv or .tsv, comma")
    if suffix == ".xlsx":
        write_workbook({"results": frame}, path, progress)
        return
    with atomic(path) as temporary:
        if suffix in _DELIMITED:
            save_delimited(frame, temporary, decimal, progress)
        elif suffix == ".parquet":
            save_parquet(frame.set_axis(_different_names(frame), axis=1), temporary)
        else:
            frame = with_decimal_mark(frame, decimal)
            markup = markdown_lines if suffix == ".md" else latex_lines
            best = best_rows(table) if style == "paper" else None
            lines = _json_lines(frame) if suffix == ".json" else markup(frame, best)
            with temporary.open("w", encoding="utf-8", errors="replace", newline="") as stream:
                stream.writelines(lines)


def _chosen(
    table: "pd.DataFrame", columns: Iterable[str] | None, style: str | None
) -> "pd.DataFrame":
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"write_table takes a DataFrame, not a {type(table).__name__}")
    if style not in (None, "paper"):
        raise InputError(f"there is no style {style!r}; use 'paper', or leave it out")
    if columns is None:
        return table[main_columns(table)] if style else table
    names = [columns] if isinstance(columns, str) else list(columns)
    missing = [repr(name) for name in names if name not in table]
    if missing or not names:
        lack = f"the table has no {listed(missing)}" if names else "columns is empty"
        raise InputError(f"{lack}; choose among {listed(list(map(str, table.columns)))}")
    return table[names]


def write_workbook(
    sheets: dict[str, "pd.DataFrame"], path: StrPath, progress: Progress = no_progress
) -> None:
    """Write each table to a sheet of its own, under a bold, frozen header."""
    check_output(path, suffixes=(".xlsx",))
    for frame in sheets.values():
        check_fits(frame, Path(path))
    with atomic(path) as temporary:
        save_workbook(sheets, temporary, progress)


def records(frame: "pd.DataFrame") -> list[dict[str, object]]:
    """The rows as strict JSON holds them: None for NaN and infinity, and dates as text."""
    return list(_records(frame))


def _different_names(frame: "pd.DataFrame") -> list[str]:
    names: list[str] = []
    for label in map(str, frame.columns):
        candidates = chain([label], (f"{label} ({copy})" for copy in count(2)))
        names.append(next(name for name in candidates if name not in names))
    return names


def _records(frame: "pd.DataFrame") -> Iterator[dict[str, object]]:
    names = _different_names(frame)
    for row in plain_rows(frame):
        yield dict(zip(names, map(json_safe, row), strict=True))


def _json_lines(frame: "pd.DataFrame") -> Iterator[str]:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    yield "["
    for at, record in enumerate(_records(frame)):
        yield f"{',' if at else ''}\n  {encode(record)}"
    yield "\n]\n"
