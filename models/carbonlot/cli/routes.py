"""The batch command's options for shared trucks, and how it prints routes and loading lists."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from carbonlot.cli import output
from carbonlot.cli.options import text
from carbonlot.errors import InputError
from carbonlot.findings import tally
from carbonlot.formatting import amount, figure, money

if TYPE_CHECKING:
    import pandas as pd

Records = Sequence[Mapping[str, object]]

_ROUTES_SHOWN = 30
_LOADS_SHOWN = 60


@dataclass(frozen=True)
class Trucks:
    shared_truck: Annotated[
        str | None, text("COLUMN|all", "Rows with the same value here share a round.")
    ] = None
    start: Annotated[
        str | None, text("YYYY-MM-DD", "List what each round carries, from this day.")
    ] = None
    days: Annotated[int | None, text("N", "How many days to list. By default, 28.")] = None
    loading_list: Annotated[
        Path | None, text("FILE", "Where to write that list. By default, beside --out.")
    ] = None

    def list_file(self, out: Path | None, inputs: Iterable[Path | None]) -> Path | None:
        """Where the loading list goes, checked before any long work. None if it is not written."""
        from carbonlot.files.write import check_output

        file = self.loading_list
        if self.start is None and self.days is None:
            if file is not None:
                raise InputError("--loading-list needs its first day; add --start YYYY-MM-DD")
            return None
        if file is None and out is not None:
            file = out.with_stem(f"{out.stem}_loading")
        if file is not None:
            if out is not None and file.resolve() == out.resolve():
                raise InputError("--loading-list and --out name the same file; change one")
            check_output(file, inputs=filter(None, inputs))
        return file


def routes_text(routes: Records, currency: str = "") -> list[str]:
    """What sharing saves, and a table of the rounds, as paragraphs. Doubts go to standard error."""
    import pandas as pd

    from carbonlot.results.text import wrapped

    if not routes:
        return []
    table = pd.DataFrame(routes)
    doubts = zip(table["name"], table["warnings"], strict=True)
    for kind in tally((name, doubt) for name, own in doubts for doubt in own):
        output.warn_once(f"route {kind.first_row}", kind)

    known = table.dropna(subset="saving")
    sentences = [_saving_text(known, currency)] if len(known) else []
    if len(known) < len(table):
        sentences.append(
            f"Routes with an item that has no plan by itself ({len(table) - len(known):,}) "
            "cannot be compared with separate trucks."
        )
    parts = [wrapped(" ".join(sentences)), _rounds_text(table.head(_ROUTES_SHOWN), currency)]
    if len(table) > _ROUTES_SHOWN:
        parts.append(f"These are the first {_ROUTES_SHOWN} routes; --json prints them all.")
    return parts


def _rounds_text(routes: "pd.DataFrame", currency: str) -> str:
    from carbonlot.results.text import aligned

    cost = partial(amount, like=routes["cost"].median())
    tonnes = partial(amount, like=routes["emissions"].median())
    a_year = f"{currency}/year" if currency else "per year"
    columns: dict[str, tuple[str, str, Callable[[float], str]]] = {
        "name": ("route", "", str),
        "items": ("items", "", "{:,}".format),
        "interval_days": ("interval", "days", figure),
        "trucks": ("trucks", "", str),
        "cost": ("cost", a_year, cost),
        "lower_bound": ("lower bound", a_year, cost),
        "gap": ("gap", "", "{:.3%}".format),
        "saving": ("saves", a_year, cost),
        "emissions": ("emissions", "t/year", tonnes),
        "emissions_saving": ("saves", "t/year", tonnes),
    }
    cells = [
        [title, unit, *routes[name].map(words, na_action="ignore").fillna("")]
        for name, (title, unit, words) in columns.items()
    ]
    return aligned(list(zip(*cells, strict=True)), [0])


def _saving_text(routes: "pd.DataFrame", currency: str) -> str:
    cost, tonnes = routes["separate_cost"].sum(), routes["separate_emissions"].sum()
    saved, tonnes_saved = routes["saving"].sum(), routes["emissions_saving"].sum()
    return (
        f"On trucks of their own, the items on routes would cost {money(cost, currency)} and emit "
        f"{amount(tonnes)} t. These rounds cost {money(abs(saved), currency, like=cost)} "
        f"{_direction(saved)} and emit {amount(abs(tonnes_saved), tonnes)} t "
        f"{_direction(tonnes_saved)}."
    )


def _direction(saved: float) -> str:
    return "less" if saved >= 0 else "more"


def loading_table(loads: Records) -> "pd.DataFrame":
    import pandas as pd

    from carbonlot.catalogue.routes.loading import Load

    table = pd.DataFrame(loads, columns=Load._fields).astype({"packs": "Int64"})
    for name in ("date", "best_before"):  # so that a workbook holds dates, and not text
        table[name] = table[name].map(datetime.date.fromisoformat, na_action="ignore")
    return table


def loading_text(loads: Records) -> list[str]:
    """The start of the loading list, as paragraphs."""
    from carbonlot.results.text import table_text

    if not loads:
        return []
    first = loading_table(loads[:_LOADS_SHOWN]).round({"kg": 0})
    parts = [table_text(first, {name: name.replace("_", " ") for name in first.columns})]
    if len(loads) > _LOADS_SHOWN:
        parts.append(
            f"These are the first {_LOADS_SHOWN} of {len(loads):,} loads; "
            "--loading-list FILE writes them all."
        )
    return parts
