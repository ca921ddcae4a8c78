"""Opening a user's file: its size, its kind and its encoding."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from carbonlot.errors import InputError
from carbonlot.findings import option
from carbonlot.formatting import listed

StrPath = str | os.PathLike[str]
Progress = Callable[[int, int], object]  # called with the rows done and the rows in all

MOST_BYTES = 1_000_000_000
MOST_ROWS = 5_000_000
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
SHEET_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)

_SAMPLE_BYTES = 4096
# Western text has neither an accented letter in UTF-8 nor four accented letters in a row, as every
# Cyrillic or East Asian word would seem to. Quotes, dashes and a repeated sign do not count.
_NOT_WESTERN = re.compile(
    rb"\xc3[\x80-\xbf]|([\x81-\x84\x86-\x90\x98-\x9f\xa1-\xff])(?!\1\1\1)[\xa1-\xff]{3}"
)


def no_progress(done: int, total: int) -> None:
    """For callers who do not want to be told."""


def check_row_count(path: Path, rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"{path} is above the limit of {MOST_ROWS:,} rows; split it")


def read_bytes(path: Path, suffixes: tuple[str, ...], most_bytes: int = MOST_BYTES) -> bytes:
    """The content of a file that has one of `suffixes` and is neither empty nor too large."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it")
        with path.open("rb") as file:
            if path.suffix.lower() not in suffixes:
                raise InputError(
                    f"{path}: only {listed(suffixes)} can be read; save it as one of them"
                )
            too_large = os.fstat(file.fileno()).st_size > most_bytes
            data = b"" if too_large else file.read(most_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); check the path and its permissions"
        ) from None
    if too_large or len(data) > most_bytes:
        raise InputError(
            f"{path} is above the limit of {most_bytes / 1e6:,.0f} MB; "
            "check that it is the right file, or split it"
        )
    if not data:
        raise InputError(f"{path} is empty; check that it was saved")
    return data


def to_utf8(path: Path, data: bytes, encoding: str | None) -> bytes:
    """The text of a file as UTF-8 with no byte-order mark."""
    declared = encoding or _evident_encoding(data)
    try:
        # Some DOS and Windows programs end a file with Ctrl-Z or pad it with NULs.
        utf8 = _recoded(data, declared).rstrip(b"\x1a\0")
    except LookupError:
        raise InputError(
            f"{path}: unknown encoding {encoding!r}; "
            f"give {option('encoding')} a name such as utf-8, utf-16, cp1252 or shift_jis"
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{path} does not read as {declared or 'UTF-8 or Windows-1252'} text "
            f"(see byte {getattr(error, 'start', 0) + 1}); "
            f"save it as UTF-8, or give {option('encoding')} a name such as cp1251 or shift_jis"
        ) from None
    if b"\0" in utf8 or re.search(rb"[\x01-\x08]", utf8[:_SAMPLE_BYTES]):
        raise InputError(
            f"{path} holds binary data, not text; save it as UTF-8, or give {option('encoding')}"
        )
    if not utf8 or utf8.isspace():
        raise InputError(f"{path} is empty; check that it was saved")
    return utf8


def _recoded(data: bytes, encoding: str | None) -> bytes:
    if not encoding and data.isascii():
        return data  # spares two copies of a large file
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding or _NOT_WESTERN.search(data):
            raise
        text = data.decode("cp1252")
    return text.lstrip("\ufeff").encode()


def _evident_encoding(data: bytes) -> str | None:
    # UTF-32 comes first because one of its byte-order marks begins with one of UTF-16.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if data.startswith("\ufeff".encode(encoding)):
            return encoding.removesuffix("-le").removesuffix("-be")
    # Keys and digits are ASCII, so in UTF-16 every other byte of them is NUL.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
