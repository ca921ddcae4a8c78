"""A table of plans, with a row for each buyer under each plan."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

_OWN = {"name": "buyer", "cost": "buyer_cost", "emissions": "buyer_emissions"}

BuyerRecords = Iterable[Mapping[str, object]]  # each has `row` and the fields of a `BuyerPlan`


def buyer_records(table: pd.DataFrame) -> list[Mapping[str, object]]:
    """The buyers of each plan in a study's table. Empty if there is only one buyer."""
    records = list(table.attrs.get("buyers", ()))
    return records if len({record["name"] for record in records}) > 1 else []


def with_buyer_rows(
    table: pd.DataFrame, buyers: BuyerRecords, repeated: Sequence[str] = ()
) -> pd.DataFrame:
    """A plan's own row has no `buyer`. A buyer's row has no `cost`, so that column still adds up.

    The columns in `repeated` say which plan a row belongs to, and are filled in for its buyers too.
    """
    plans = pd.DataFrame(table)  # without its attrs, which pandas would copy at each step
    own = pd.DataFrame(list(buyers))
    if own.empty:
        return plans
    own = own.set_index("row").rename(columns=_OWN).astype({"n": "Int64", "trucks": "Int64"})
    own = own.join(plans[list(repeated)], how="inner")
    both = pd.concat([plans, own]).sort_index(kind="stable").reset_index(drop=True)
    both.insert(list(both.columns).index("n"), "buyer", both.pop("buyer"))
    return both
