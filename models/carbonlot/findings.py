"""What carbonlot has to tell a user: a code for programs to act on, and words for people."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, Self

_ON_THE_COMMAND_LINE = ContextVar("on_the_command_line", default=False)


class Finding(str):
    """A warning, note or fault. It reads as its words; other code looks only at `code` and `keys`.

    >>> finding = Finding("the plan sits on max_deliveries", "at_edge", ("max_deliveries",))
    >>> finding.code, finding
    ('at_edge', 'the plan sits on max_deliveries')
    """

    code: str
    keys: tuple[str, ...]  # the inputs that it is about

    def __new__(cls, words: str, code: str = "", keys: tuple[str, ...] = ()) -> Self:
        finding = super().__new__(cls, words)
        finding.code, finding.keys = code, keys
        return finding


class Tally(NamedTuple):
    """One kind of finding in a table: the first row that has it, and how many rows do."""

    first_row: Hashable
    example: Finding
    rows: int


def tally(findings: Iterable[tuple[Hashable, Finding]]) -> list[Tally]:
    """Count each kind of finding, given pairs of a row's label and a finding in that row."""
    kinds: dict[tuple[str, tuple[str, ...]], Tally] = {}
    for row, finding in findings:
        so_far = kinds.get((finding.code, finding.keys), Tally(row, finding, 0))
        kinds[finding.code, finding.keys] = so_far._replace(rows=so_far.rows + 1)
    return list(kinds.values())


def option(name: str, value: str | None = None) -> str:
    """An option as the reader would type it: an argument in Python, a flag on the command line.

    >>> option("method", "minlp"), option("shared_cap")
    ('method="minlp"', 'shared_cap=')
    >>> with on_the_command_line():
    ...     option("method", "minlp"), option("shared_cap")
    ('--method minlp', '--shared-cap')
    """
    if _ON_THE_COMMAND_LINE.get():
        flag = "--" + name.replace("_", "-")
        return flag if value is None else f"{flag} {value}"
    return f"{name}=" if value is None else f'{name}="{value}"'


def either(in_python: str, on_command_line: str) -> str:
    """Advice that differs between the two by more than an option's spelling."""
    return on_command_line if _ON_THE_COMMAND_LINE.get() else in_python


@contextmanager
def on_the_command_line() -> Iterator[None]:
    """Word advice for someone who typed a command."""
    token = _ON_THE_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_THE_COMMAND_LINE.reset(token)
