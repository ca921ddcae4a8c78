"""Writes the illustrative bakery, data/bakery/, and the workbook that `network init` hands out.

    python scripts/make_bakery.py

Every figure is invented. Sales are seeded: a weekly pattern, a mild season, a level that drifts,
and skewed noise. The workbook is a corner of the same bakery, with a note on each column.
"""

# ruff: noqa: E501 (a row of a table reads best on one line)

from pathlib import Path
from textwrap import wrap

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.worksheet import Worksheet

from carbonlot.scenario import KEYS

DATA = Path(__file__).parents[1] / "data"
DAYS = pd.date_range("2026-01-05", "2027-01-03")
HOLIDAYS = pd.to_datetime(["2026-04-05", "2026-12-25", "2026-12-26", "2027-01-01"])

SETTINGS = [
    ("name", "Illustrative bakery", ""),
    ("currency", "EUR", ""),
    ("run_days", "Mon-Sat", ""),
    ("line_hours", 15, "hours"),
    ("ship_days", "Mon-Sat", ""),
    ("service_level", "95%", ""),
    ("vendor_holding_cost", "40%", "of unit_cost per year"),
    ("buyer_holding_cost", "60%", "of unit_cost per year"),
    ("vendor_spoilage_cost", "100%", "of unit_cost"),
    ("buyer_spoilage_cost", "110%", "of unit_cost"),
    ("deterioration_rate", "0.3%", "per day"),
    ("truck_capacity_kg", 3500, "kg"),
    ("max_trucks", 2, ""),
    ("fuel_price_per_l", 1.65, "per litre"),
    ("empty_fuel_l_per_km", 18, "l/100 km"),
    ("load_fuel_l_per_tonne_km", 0.012, "l/tonne-km"),
    ("fuel_kgco2_per_l", 2.6, "kg CO2/l"),
    ("setup_kgco2", 14, "kg CO2/batch"),
    ("vendor_disposal_kgco2", 0.25, "kg CO2/unit"),
    ("buyer_disposal_kgco2", 0.3, "kg CO2/unit"),
    ("carbon_tax", 80, "per tonne"),
]
# fmt: off
ITEMS = pd.DataFrame(
    [
        ("B101", "White sliced loaf",    1100, 0.5, 70,  6, 10, 0.80, 0.55, 0.9, 0.50, "Mon Wed Fri"),
        ("B102", "Wholemeal loaf",       1000, 0.5, 70,  6, 10, 0.80, 0.62, 1.0, 0.48, "Tue Thu Sat"),
        ("B103", "Seeded loaf",           800, 0.5, 75,  7, 10, 0.75, 0.85, 1.2, 0.52, "Mon Wed Fri"),
        ("B104", "Rye bread",             600, 0.6, 85, 10, 12, 0.50, 0.80, 1.2, 0.36, "Tue Thu Sat"),
        ("B105", "Sourdough",             450, 0.6, 90,  7,  8, 0.70, 1.20, 1.8, 0.47, "Tue Thu Sat"),
        ("R201", "Soft rolls, six",      1000, 0.4, 55,  6, 12, 0.36, 0.48, 0.8, 0.25, "Tue Thu Sat"),
        ("R202", "Burger buns, four",     900, 0.4, 55,  8, 12, 0.30, 0.45, 0.8, 0.21, "Mon Wed Fri"),
        ("R203", "Bagels, five",          700, 0.5, 65,  9, 12, 0.42, 0.66, 1.0, 0.30, "Tue Thu Sat"),
        ("F301", "Pitta, six",            900, 0.4, 50, 12, 16, 0.35, 0.38, 0.6, 0.24, "Mon Wed Fri"),
        ("F302", "Tortillas, eight",      900, 0.4, 50, 21, 16, 0.32, 0.46, 0.8, 0.26, "Mon Thu"),
        ("S401", "Brioche",               500, 0.6, 95, 14,  8, 0.40, 1.05, 1.5, 0.62, "Wed Sat"),
        ("S402", "Fruit loaf",            500, 0.6, 80, 16,  8, 0.45, 0.92, 1.3, 0.44, "Tue Fri"),
    ],
    columns=[
        "item", "description", "production_rate (per hour)", "setup_hours", "setup_cost",
        "shelf_life_days", "pack_units", "unit_weight_kg", "unit_cost", "lost_sale_cost",
        "production_kgco2", "today_run_days",
    ],
)
BUYERS = pd.DataFrame(
    [
        ("City",   12,  45, 18, "Mon Wed Fri Sat", 0, 2, "Mon Wed Fri Sat"),
        ("North",  58,  70, 22, "Mon-Fri",         0, 2, "Mon Wed Fri"),
        ("East",   41,  60, 22, "Tue-Sat",         0, 2, "Tue Thu Sat"),
        ("Coast", 165, 120, 25, "Tue-Sat",         1, 1, "Tue Thu Sat"),
    ],
    columns=[
        "buyer", "distance_km", "trip_cost", "receiving_cost", "receive_days", "transit_days",
        "min_life_days", "today_delivery_days",
    ],
)
# fmt: on
UNITS_A_DAY = [1300, 850, 420, 260, 230, 700, 450, 300, 380, 330, 160, 120]  # by item
SHARES = [0.38, 0.27, 0.22, 0.13]  # by buyer
NOT_SOLD = [("B105", "Coast"), ("S401", "Coast")]
WEEK = np.array([0.92, 0.86, 0.90, 0.98, 1.18, 1.36, 0.80])


def sales() -> pd.DataFrame:
    """A row for each day and buyer, with the items across."""
    random = np.random.default_rng(2026)
    season = 1 + 0.06 * np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365)
    tables = []
    for buyer, share in zip(BUYERS["buyer"], SHARES, strict=True):
        table = pd.DataFrame({"date": DAYS, "buyer": buyer})
        for item, units in zip(ITEMS["item"], UNITS_A_DAY, strict=True):
            drift = pd.Series(random.normal(0, 0.3, len(DAYS))).ewm(alpha=0.05).mean().to_numpy()
            mean = units * share * WEEK[DAYS.day_of_week] * season * np.exp(drift)
            sold = random.poisson(mean * random.gamma(50, 1 / 50, len(DAYS)))
            table[item] = pd.array(
                [None] * len(DAYS) if (item, buyer) in NOT_SOLD else sold, "Int64"
            )
        tables.append(table[~DAYS.isin(HOLIDAYS)])
    return pd.concat(tables).sort_values("date", kind="stable")


def stock() -> pd.DataFrame:
    """The count on the morning after the last sale, a Monday, in whole packs."""
    rows = []
    for item, units in zip(ITEMS.itertuples(), UNITS_A_DAY, strict=True):
        pack, life = int(str(item.pack_units)), int(str(item.shelf_life_days))
        places = [(b, 1.8 * s, 4) for b, s in zip(BUYERS["buyer"], SHARES, strict=True)]
        for place, days, age in [("plant", 2.2, 3), *places]:
            if (item.item, place) not in NOT_SOLD:
                best_before = DAYS[-1] + pd.Timedelta(days=1 + life - age)
                rows.append((item.item, place, pack * round(units * days / pack), best_before))
    return pd.DataFrame(rows, columns=["item", "place", "units", "best_before"])


def tables() -> dict[str, pd.DataFrame]:
    closed = [(day, None) for day in HOLIDAYS] + [(pd.Timestamp("2027-03-29"), "plant")]
    return {
        "settings": pd.DataFrame(SETTINGS, columns=["key", "value", "unit"]),
        "items": ITEMS,
        "buyers": BUYERS,
        "sales": sales(),
        "stock": stock(),
        "closed": pd.DataFrame(closed, columns=["date", "place"]),
    }


# The workbook

READ_ME = [
    "A plant's week, for carbonlot",
    "This workbook plans as it stands. Its three products and all its figures are invented.",
    "",
    "To make it yours",
    "1. items: a row for each product, under the code that your sales use.",
    "2. buyers: a row for each shop, depot or customer that gets its own truck.",
    "3. settings: what holds for all. Change every figure, or clear those that you lack.",
    "4. sales: replace the example with your export, header and all. Or leave the export in its "
    "own file, and add --sales export.csv to each command.",
    "5. stock: this morning's count, or --stock count.csv. With no count, delete the example rows.",
    "6. closed: holidays to come. forecast is for your own figures, and demand for new items.",
    "",
    "Then run",
    "carbonlot network plan FILE.xlsx        the best weekdays, beside today's",
    "carbonlot network orders FILE.xlsx      what to make and load, by date",
    "carbonlot network replay FILE.xlsx      how both calendars would have fared",
    "carbonlot network report FILE.xlsx      all three, on a page",
    "",
    "Good to know",
    "Point at a header to see its note. An empty cell takes its value from settings.",
    "No arithmetic is needed: type a value with its unit, as in 1400 per hour, 3 weeks, 750 g, "
    "22 t or 25%.",
    "A key in settings may instead be a column of items or buyers, where it differs among them.",
    "Add any column of your own to items, such as a description; it reaches the orders.",
]
NOTES = {name: f"{key.meaning} ({key.unit})" for name, key in KEYS.items() if key.unit}
NOTES |= {
    "key": "A key that holds wherever items and buyers do not give it",
    "value": "Leave it empty for the default, or for no limit",
    "unit": "The unit of the value, if that does not state its own",
    "note": "For you; it is not read",
    "name": "A label for reports",
    "currency": "Shown beside money; give every sum in it",
    "item": "The product's code, as in your sales",
    "description": "A column of your own; it reaches the orders",
    "buyer": "The buyer's name, as in your sales",
    "date": "A date, with or without a time of day",
    "units": "Units, not packs",
    "place": "A buyer, or plant. Empty is the plant in stock, and everywhere in closed",
    "best_before": "The last day on which these may be sold, if you know it",
    "arrives": "Only for goods on the road: the day on which they reach the buyer",
    "demand": "Steady demand, as in 500 per week, for a new item or if you have no sales",
    "production_rate": "The line's speed while it makes this item",
    "setup_cost": "What one run costs to set up: labour, cleaning, start-up waste",
    "shelf_life_days": "Days from the run to the best-before date",
    "pack_units": "Units in a case or tray; orders come in whole packs",
    "unit_cost": "What one unit costs to make. Holding and spoilage are percentages of it",
    "lost_sale_cost": "The margin and goodwill that one lost sale costs",
    "vendor_holding_cost": "Keeping stock at the plant: money for a unit and a year, or a percentage",
    "buyer_holding_cost": "Keeping stock at a buyer, likewise",
    "vendor_spoilage_cost": "A unit thrown away at the plant: money, or a percentage",
    "buyer_spoilage_cost": "A unit thrown away at a buyer, likewise",
    "deterioration_rate": "Stock that is lost before its date, as to damage or mould",
    "empty_fuel_l_per_km": "Fuel for the empty truck",
    "today_run_days": "When the item is made today, as in Mon Wed Fri. Optional, for the saving",
    "today_delivery_days": "When deliveries arrive today. Optional, for the saving",
    "service_level": "The chance of no shortage between two deliveries",
    "max_line_use": "The share of the line's hours that the calendar may count on. Empty: 90%",
    "max_truck_use": "The share of a truck that the calendar may count on. Empty: 90%",
    "cut_from_today": "To emit less than today's calendar does, as in 5%",
    "setup_hours": "The line's time for one set-up, as in 0.5 or 30 min",
    "line": "Only with several lines: its name. Then run_days and line_hours may be columns too",
    "run_days": "The days on which the line may run",
    "line_hours": "The line's day: 16, or Mon-Fri 16, Sat 8",
    "ship_days": "When trucks may leave",
    "receive_days": "When the buyer takes deliveries",
    "transit_days": "Whole days on the road; 0 is the same day",
    "min_life_days": "Life left on arrival, in days or as 60%",
    "weeks": "The period of the runs: 1, 2 or 4",
    "demand_cv": "The error of one day's forecast, as in 25%. Empty: measured from the sales",
}
EXAMPLE_ITEMS, EXAMPLE_BUYERS, EXAMPLE_DAYS = ["B101", "B104", "S402"], ["City", "North"], 112
OPTIONAL_SETTINGS = ("demand_cv", "weeks", "cut_from_today", "max_line_use", "max_truck_use")


def example_tables() -> dict[str, pd.DataFrame]:
    """Three items at two buyers, with the sales as a till would export them."""
    whole = tables()
    settings = [
        ("name", "My plant", ""),
        *SETTINGS[1:],
        *((k, None, None) for k in OPTIONAL_SETTINGS),
    ]
    sold = whole["sales"].melt(["date", "buyer"], EXAMPLE_ITEMS, "item", "units")
    sold = sold[sold["buyer"].isin(EXAMPLE_BUYERS) & (sold["date"] >= DAYS[-EXAMPLE_DAYS])]
    lots = whole["stock"].assign(arrives=None)
    lots = lots[lots["item"].isin(EXAMPLE_ITEMS) & lots["place"].isin(["plant", *EXAMPLE_BUYERS])]
    return {
        "settings": pd.DataFrame(
            [(*row, NOTES[row[0]]) for row in settings], columns=["key", "value", "unit", "note"]
        ),
        "items": ITEMS[ITEMS["item"].isin(EXAMPLE_ITEMS)].assign(line=None),
        "buyers": BUYERS[BUYERS["buyer"].isin(EXAMPLE_BUYERS)],
        "sales": sold.sort_values("date", kind="stable")[["date", "item", "buyer", "units"]],
        "stock": lots,
        "closed": pd.DataFrame(columns=["date", "place"]),
        "forecast": pd.DataFrame(columns=["date", "item", "buyer", "units"]),
        "demand": pd.DataFrame(columns=["item", "buyer", "demand"]),
    }


def workbook() -> Workbook:
    book = Workbook()
    first = book.worksheets[0]
    first.title, first.sheet_view.showGridLines = "read me", False
    first.column_dimensions["A"].width = 120
    lines = [part for line in READ_ME for part in wrap(line, 92, subsequent_indent="    ") or [""]]
    for row, line in enumerate(lines, 1):
        cell = first.cell(row, 1, line)
        if row == 1 or not lines[row - 2]:
            cell.font = Font(name="Calibri", bold=True, size=14 if row == 1 else 12)
        elif line.startswith("carbonlot"):
            cell.font = Font(name="Courier New", size=10)
    for name, table in example_tables().items():
        fill(book.create_sheet(name), table)
    return book


def fill(sheet: Worksheet, table: pd.DataFrame) -> None:
    sheet.append(list(table.columns))
    for row in table.astype(object).itertuples(index=False):
        sheet.append([c.date() if isinstance(c, pd.Timestamp) else c for c in row])
    sheet.freeze_panes = "B2"
    for header, *cells in sheet.columns:
        name = str(header.value)
        header.comment = Comment(NOTES[name.split()[0]], "carbonlot", height=90, width=280)
        header.font, header.fill = Font(name="Calibri", bold=True), PatternFill("solid", "DDE6F0")
        longest = max(len(str(cell.value or "")) for cell in (header, *cells))
        sheet.column_dimensions[header.coordinate.rstrip("1")].width = max(1.25 * longest + 2, 12)
        for cell in cells:
            cell.alignment = Alignment(horizontal="left")


if __name__ == "__main__":
    (DATA / "bakery").mkdir(exist_ok=True)
    for table_name, frame in tables().items():
        frame.to_csv(DATA / "bakery" / f"{table_name}.csv", index=False, lineterminator="\n")
    workbook().save(DATA / "network_template.xlsx")
