"""A table of plans, with a row for each buyer under each plan."""

from collections.abc import Mapping

import pandas as pd

from carbonlot.files.paper_style import label_columns

_OWN = {"name": "buyer", "cost": "buyer_cost", "emissions": "buyer_emissions"}


def buyer_records(table: pd.DataFrame) -> list[Mapping[str, object]]:
    """The buyers of each plan in a study's table. Empty if there is only one buyer.

    Each record has its plan's `row`, and the fields of a `BuyerPlan`.
    """
    records = list(table.attrs.get("buyers", ()))
    return records if len({record["name"] for record in records}) > 1 else []


def with_buyer_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A plan's own row has no `buyer`. A buyer's row has no `cost`, so that column still adds up.

    The columns that say which plan a row belongs to are filled in for its buyers too.
    """
    own = pd.DataFrame(buyer_records(table))
    if own.empty:
        return table
    plans = pd.DataFrame(table)  # without its attrs, which pandas would copy at each step
    own = own.set_index("row").rename(columns=_OWN).astype({"n": "Int64", "trucks": "Int64"})
    own = own.join(plans[label_columns(table)], how="inner")
    if "profit" in plans:
        own["buyer_profit"] = -own["buyer_cost"]
    both = pd.concat([plans, own]).sort_index(kind="stable").reset_index(drop=True)
    both.insert(list(both.columns).index("n"), "buyer", both.pop("buyer"))
    both.attrs = table.attrs | {"buyers": ()}
    return both
