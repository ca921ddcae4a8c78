"""The orders: a list for the plant, one for dispatch, and what will run short or expire."""

from collections.abc import Collection
from datetime import date, timedelta

import pandas as pd

from carbonlot.document import Answer, Caution, Column, Note, Section, Table, filled
from carbonlot.formatting import counted, sentence
from carbonlot.network.daily.events import COLUMNS


def describe_orders(
    events: pd.DataFrame, most: int | None = None, told: Collection[str] = ()
) -> list[Section]:
    """`events` is the result of `network_orders`. People see `most` rows of each list, and
    not the notes that they were `told` already."""
    about = events.attrs
    runs, loads = (events[events["event"] == kind] for kind in ("production", "delivery"))
    first = date.fromisoformat(about["start"])
    last = first + timedelta(about["days"] - 1)
    when = (
        f"On {first:%a %Y-%m-%d}"
        if first == last
        else f"From {first:%a %Y-%m-%d} to {last:%a %Y-%m-%d}"
    )
    deliveries = counted(len(loads.drop_duplicates(["date", "buyer"])), "delivery", "deliveries")
    outlook = ""
    if not about["shortages"]:
        outlook = (
            f"If sales follow the forecast, nothing runs short up to {about['checked_until']}."
        )
    answer = Answer(f"{when}: {counted(len(runs), 'run')} and {deliveries}.", detail=outlook)
    rest = "--out FILE.xlsx writes them all"

    made = [
        Column("Date", _dates(runs["date"])),
        *_goods(runs),
        Column("Hours", runs["hours"].round(2), show="{:.2f}".format),
        Column("Best before", _dates(runs["best_before"])),
    ]
    sent = [
        Column("Leaves", _dates(loads["date"])),
        Column("Buyer", loads["buyer"]),
        Column("Trucks", loads["trucks"]),
        *_goods(loads),
        Column("Best before", _dates(loads["best_before"])),
    ]
    if (loads["arrives"] != loads["date"]).any():
        sent.insert(2, Column("Arrives", _dates(loads["arrives"])))
    return [
        Section("", [answer]),
        Section(
            "To make", [Table(filled(made), sheet="plant", most=most, rest=rest, grouped=True)]
        ),
        Section(
            "To load", [Table(filled(sent), sheet="dispatch", most=most, rest=rest, grouped=True)]
        ),
        Section("Expected shortages", [_by_place(about["shortages"], "shortages", most, rest)]),
        Section("Stock that will expire", [_by_place(about["expiring"], "expiring", most, rest)]),
        Section(
            "",
            [
                *(Note(sentence(n)) for n in about["notes"] if n not in told),
                *map(Caution, about["warnings"]),
            ],
        ),
    ]


def _dates(stamps: "pd.Series[pd.Timestamp]") -> list[object]:
    return [None if pd.isna(stamp) else stamp.date() for stamp in stamps]


def _goods(rows: pd.DataFrame) -> list[Column]:
    """The item with its description, and the amount. Large loose amounts are shown whole."""
    described = [Column(str(name).capitalize(), rows[name]) for name in rows if name not in COLUMNS]
    units = rows["units"].where(rows["units"] < 100, rows["units"].round()).round(2)
    return [
        Column("Item", rows["item"]),
        *described,
        Column("Packs", rows["packs"]),
        Column("Units", units),
    ]


def _by_place(rows: list[dict[str, object]], sheet: str, most: int | None, rest: str) -> Table:
    found = pd.DataFrame(rows, columns=["date", "item", "place", "units"])
    columns = [
        Column(
            "Best before" if sheet == "expiring" else "Date", _dates(pd.to_datetime(found["date"]))
        ),
        Column("Item", found["item"]),
        Column("Place", found["place"].fillna("the plant")),
        Column("Units", found["units"].astype(float).round(1)),
    ]
    return Table(columns, sheet=sheet, most=most, rest=rest, grouped=True)
