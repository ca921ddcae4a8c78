"""Writing results: whole or not at all, and with users' text kept as text."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from carbonlot.errors import InputError
from carbonlot.files.csv_out import delimited_lines
from carbonlot.files.markup import latex_lines, markdown_lines
from carbonlot.files.plain import json_safe, plain_rows
from carbonlot.files.source import StrPath
from carbonlot.files.xlsx import check_fits, save_workbook
from carbonlot.formatting import listed

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".md", ".tex")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def check_output(
    path: StrPath, *, inputs: Iterable[StrPath] = (), suffixes: tuple[str, ...] = TABLE_SUFFIXES
) -> None:
    """Refuse, before any long work, a path that cannot be written or is one of `inputs`."""
    file = Path(path)
    with _writing(file):
        folder = _target(file).parent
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


@contextmanager
def atomic(path: StrPath) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces `path` only if the block succeeds."""
    file = Path(path)
    with _writing(file):
        target = _target(file)
        temporary = target.parent / f".carbonlot-{os.urandom(6).hex()}{file.suffix}"
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def write_table(frame: "pd.DataFrame", path: StrPath) -> None:
    """Write a table, without its index, in the format that the suffix names."""
    check_output(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        write_workbook({"results": frame}, path)
        return
    with atomic(path) as temporary:
        if suffix in _DELIMITERS:
            # Excel reads a CSV as UTF-8 only after a byte-order mark, which ASCII does not need.
            try:
                _save(delimited_lines(frame, _DELIMITERS[suffix]), temporary, "ascii", "strict")
            except UnicodeEncodeError:
                _save(delimited_lines(frame, _DELIMITERS[suffix]), temporary, "utf-8-sig")
        else:
            lines = {".json": _json_lines, ".md": markdown_lines, ".tex": latex_lines}[suffix]
            _save(lines(frame), temporary, "utf-8")


def write_workbook(sheets: dict[str, "pd.DataFrame"], path: StrPath) -> None:
    """Write each table to a sheet of its own, under a bold, frozen header."""
    check_output(path, suffixes=(".xlsx",))
    for frame in sheets.values():
        check_fits(frame, Path(path))
    with atomic(path) as temporary:
        save_workbook(sheets, temporary)


def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
    """The rows as strict JSON holds them: None for NaN and infinity, and dates as text."""
    return list(_records(frame))


def _save(lines: Iterable[str], file: Path, encoding: str, errors: str = "replace") -> None:
    with file.open("w", encoding=encoding, errors=errors, newline="") as stream:
        stream.writelines(lines)


def _target(file: Path) -> Path:
    """The file that a link points to, so that the link survives."""
    return Path(os.path.realpath(file)) if file.is_symlink() else file


@contextmanager
def _writing(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror or error}); "
            "close it if it is open, or choose another name or folder"
        ) from None


def _records(frame: "pd.DataFrame") -> Iterator[dict[str, Any]]:
    names: list[str] = []
    for label in map(str, frame.columns):
        name, copy = label, 1
        while name in names:
            copy += 1
            name = f"{label} ({copy})"
        names.append(name)
    for row in plain_rows(frame):
        yield dict(zip(names, map(json_safe, row), strict=True))


def _json_lines(frame: "pd.DataFrame") -> Iterator[str]:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    yield "["
    for at, record in enumerate(_records(frame)):
        yield f"{',' if at else ''}\n  {encode(record)}"
    yield "\n]\n"
