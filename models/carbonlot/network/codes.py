"""The codes of the items and of the buyers, and finding them in the other tables."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from carbonlot.arrays import Rows
from carbonlot.formatting import first_few
from carbonlot.network.tables import Table
from carbonlot.scenario.numbers import quote
from carbonlot.scenario.spelling import fold

_FAULTS_SHOWN = 5  # the wrong export has hundreds of unknown codes


class Codes:
    """The codes of the items or of the buyers, as their own table spells them.

    Spreadsheets drop a code's leading zeros and people its capitals, so `0168` and `168` are one
    code, in every table.
    """

    def __init__(self, table: Table, kind: str) -> None:
        self.kind = kind
        at = table.find(kind, "name", "id")
        if at is None and (kind == "item" or len(table.frame) > 1):
            raise table.lacks(kind)
        table.skip_totals([at])
        which, texts = (np.zeros(1, np.intp), [kind]) if at is None else table.codes(at)
        self.names = [texts[code] for code in which]
        self._rows: dict[str, int] = {}
        for row, name in enumerate(self.names):
            first = self._rows.setdefault(_loosely(name), row)
            if not name:
                table.fault([row], at, self.not_found(name))
            elif first != row:
                earlier = f"{quote(self.names[first])} of row {table.frame.index[first]}"
                table.fault([row], at, f"{quote(name)} repeats {earlier}; give each its own code")

    def position(self, code: str) -> int:
        """Its row in its own table, or -1."""
        return self._rows.get(_loosely(code), -1)

    def in_column(self, table: Table, at: int | None, also: Collection[str] = ()) -> Rows:
        """The position of each row's code. It is -1 for those of `also`; any other is a fault."""
        if at is None:
            if len(self.names) > 1:
                raise table.lacks(self.kind)
            return np.zeros(len(table.frame), np.intp)
        which, texts = table.codes(at)
        positions = np.array([self.position(text) for text in texts], np.intp)
        used = np.flatnonzero(np.bincount(which))
        unknown = [code for code in used if positions[code] < 0 and fold(texts[code]) not in also]
        for code in unknown[:_FAULTS_SHOWN]:
            table.fault(np.flatnonzero(which == code), at, self.not_found(texts[code]))
        if more := [quote(texts[code]) for code in unknown[_FAULTS_SHOWN:]]:
            table.remarks.faults.append(f"{table.name}: {self.kind}s also lacks {first_few(more)}")
        found = (
            (texts[code], self.names[positions[code]]) for code in used if positions[code] >= 0
        )
        if respelt := [f"{text!r} as {name!r}" for text, name in found if text != name]:
            table.note(f"read {first_few(respelt, 3)}")
        return positions[which]

    def not_found(self, code: str) -> str:
        if not code:
            return f"the cell is empty; name the {self.kind}"
        return (
            f"{quote(code)} is not in {self.kind}s, which has {first_few(self.names)}; "
            "add it there, spell it as there, or delete it here"
        )


def _loosely(code: str) -> str:
    """One spelling for all that are the same code. A Mac writes è as two characters."""
    digits = re.fullmatch(r"'?0*(\d+)(?:\.0)?", code)
    return digits[1] if digits else unicodedata.normalize("NFKC", code).casefold()
