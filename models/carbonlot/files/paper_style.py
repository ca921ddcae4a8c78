"""A table as a paper prints it: the main columns, under symbols and units, with the best row.

Columns are known by their names, so a table that was saved and read back is styled as well. Only
its currency and the names of its added decisions are lost with its `attrs`.
"""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from carbonlot.files.headings import HEADINGS, Heading, in_money
from carbonlot.scenario import KEYS

if TYPE_CHECKING:
    import pandas as pd

# `reproduce` names its columns as the paper does.
_SAME_AS = {"TC_b": "buyer_cost", "TC_v": "vendor_cost", "TC_E": "cost", "TE": "emissions"}
_SAME_AS |= {"TC_E_blind": "cost_blind", "TE_blind": "emissions_blind"}
_TIE = 1e-9  # two costs this close, as a share, differ only by the solver's noise


def label_columns(table: "pd.DataFrame") -> list[str]:
    """The columns that tell a study's rows apart, such as the inputs that were varied."""
    names = list(table.columns)
    return [name for name in names[: names.index("n")] if name not in ("status", "message")]


def main_columns(table: "pd.DataFrame") -> list[str]:
    """What tells the rows apart, then the decisions, then the results. Any other table is whole."""
    names = list(table.columns)
    if not {"n", "cost"} <= set(names) or table.columns.has_duplicates:
        return list(dict.fromkeys(names))
    labels = label_columns(table)
    if "engine" in names:  # a catalogue repeats every input
        labels = [name for name in labels if name not in KEYS or name == "name"]
    money = ["profit" if "profit" in names else "cost"]
    if set(labels) <= {"decision", "buyer"} and "profit" not in names:  # as in Tables 1 to 3
        money = ["buyer_cost", "vendor_cost", "cost"]
    size = [] if "PoCR_percent" in names else ["Q"]  # a page has room for one or the other
    main = [*labels, "n", "T", *size, *table.attrs.get("variables", ()), *money, "emissions"]
    main += ["PoCR_percent", "PoER_percent", "cost_per_tonne", "breaks", "status"]

    def says_something(name: str) -> bool:
        return not table[name].dropna().isin(["", "optimal"]).all()

    return [name for name in dict.fromkeys(main) if name in names and says_something(name)]


def best_rows(table: "pd.DataFrame") -> set[int]:
    """The place of the cheapest plan that breaks nothing, for each input that was varied.

    A catalogue has none, since its rows are different items and not alternatives.
    """
    name = next((name for name in ("profit", "cost", "TC_E") if name in table), None)
    if name is None or "engine" in table or table.columns.has_duplicates:
        return set()
    rows = table.reset_index(drop=True)
    if rows[name].dtype.kind not in "iuf" or rows[name].count() < 2:
        return set()
    cost = (-rows[name] if name == "profit" else rows[name]).dropna()
    if "breaks" in rows:
        cost = cost[rows["breaks"].fillna("") == ""]
    groups = cost.groupby(rows.get("varied", lambda _: 0))  # or else all in one group
    return {int((own <= own.min() + _TIE * abs(own.min())).idxmax()) for _, own in groups}


def heading(name: str, table: "pd.DataFrame", escape: Callable[[str], str]) -> tuple[str, str]:
    """A column's symbol and its unit, ready to print. `escape` makes users' text safe."""
    words, unit, symbol = HEADINGS.get(_SAME_AS.get(name, name), Heading(name))
    if name in table.attrs.get("variables", ()):
        words, unit, symbol = Heading(name)
    elif (key := KEYS.get(name)) and key.numeric:
        words, unit = name.replace("_", " "), key.unit
        symbol = "" if key.symbol == name else _in_latex(key.symbol)
    unit = escape(in_money(unit, table.attrs.get("currency", "")))
    return symbol or escape(words), unit.replace("CO2", "CO$_2$")


def _in_latex(symbol: str) -> str:
    """
    >>> [_in_latex(symbol) for symbol in ("D", "d_cv", "c1", "tx", "theta")]
    ['$D$', '$d_{cv}$', '$c_{1}$', '$t_{x}$', '$\\\\theta$']
    """
    if symbol == "theta":
        return r"$\theta$"
    return "$" + re.sub(r"^(.)_?(.+)", r"\1_{\2}", symbol) + "$"
