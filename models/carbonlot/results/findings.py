"""The warnings of a table's rows: each kind once, with the first row that has it."""

from collections.abc import Callable, Iterable
from typing import Any

from carbonlot.document import Caution
from carbonlot.findings import Finding, Tally


def cautions(
    kinds: Iterable[Tally], label: Callable[[Any], str], said: Iterable[str] = ()
) -> list[Caution]:
    """`label` names a row by its index, which pandas leaves untyped.

    The kinds of warning in `said` are given elsewhere.
    """
    known = {(words.code, words.keys) for words in said if isinstance(words, Finding)}
    found = []
    for first, example, rows in kinds:
        if (example.code, example.keys) not in known:
            alike = f" (and {rows - 1:,} more alike)" if rows > 1 else ""
            found.append(Caution(f"{label(first)}{alike}: {example}"))
    return found
