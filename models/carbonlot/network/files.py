"""A network from a workbook, or from a folder of tables."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.cells import is_blank, key_of, label_of
from carbonlot.files.grid import read_grid
from carbonlot.files.source import SHEET_SUFFIXES, WORKBOOK_SUFFIXES, StrPath
from carbonlot.files.tables import sheet_names
from carbonlot.findings import option
from carbonlot.formatting import listed
from carbonlot.network.dates import ORDERS
from carbonlot.network.keys import OWN_KEYS, Record
from carbonlot.network.network import Network, TableSource, network_from
from carbonlot.network.reading import TABLES, Changes, Sources
from carbonlot.network.records import read_settings
from carbonlot.network.tables import Reading
from carbonlot.scenario.numbers import check_decimal, marks_in, quote, settle
from carbonlot.scenario.spelling import fold

_NAMES = {name.rstrip("s"): name for name in ("settings", *TABLES)}


def load_network(
    path: StrPath,
    *,
    sales: TableSource = None,
    forecast: TableSource = None,
    stock: TableSource = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    columns: Mapping[str, str] | None = None,
    keep: Iterable[str] = (),
) -> Network:
    """Read a network from a workbook's sheets, or from a folder's files, named as its tables are.

    Parameters
    ----------
    path : has `items`, `buyers`, and `sales`, `forecast` or `demand`; perhaps `settings`, `stock`
        and `closed` too. `Network` describes them.
    sales, forecast, stock : an export, or a DataFrame, to use in place of that table
    decimal : "point" or "comma"
    encoding : a text file's, such as "cp1251"
    date_order : "dmy", "mdy" or "ymd". These three are worked out when left out, or asked for.
    columns : what your own headers hold, as in {"Menge": "units", "Life": "shelf_life_days weeks"}
    keep : headers to leave unread

    Raises `InputError`, which names the table, row and key of each fault.

    >>> from carbonlot.bundled import data_file
    >>> load_network(data_file("bakery"))
    <Network of 12 items, 4 buyers and 46 pairs>
    """
    columns = {} if columns is None else columns
    if not isinstance(columns, Mapping) or not all(isinstance(v, str) for v in columns.values()):
        raise InputError('columns must map headers to what they hold, as in {"Menge": "units"}')
    kept = [keep] if isinstance(keep, str) else list(keep)
    exports = {"sales": sales, "forecast": forecast, "stock": stock}
    return read_files(Path(path), exports, Reading(decimal, encoding, date_order, columns, kept))


def read_files(
    path: Path, exports: Mapping[str, TableSource], reading: Reading, changes: Changes = ()
) -> Network:
    check_decimal(reading.decimal)
    if reading.date_order not in (None, *ORDERS):
        raise InputError(f"{option('date_order')} must be dmy, mdy or ymd")
    found, unread = tables_in(path)
    if unread:
        reading.notes.append(f"did not read {listed(unread)}; no table has such a name")
    settings = _settings(*found.pop("settings"), reading) if "settings" in found else {}
    tables = {name: reading.cells(name, own) for name, own in exports.items() if own is not None}
    for name, (file, sheet) in found.items():
        # A sheet that is left empty is as good as none.
        if name not in tables and len((cells := reading.cells(name, file, sheet)).frame):
            tables[name] = cells
    return network_from(Sources(tables, settings, changes, reading))


def tables_in(path: Path) -> tuple[dict[str, tuple[Path, str | None]], list[str]]:
    """The file and the sheet of each table, and the names of the other files or sheets."""
    places: list[tuple[Path, str | None]] = []
    if path.is_dir():
        suffixes = (*SHEET_SUFFIXES, ".parquet")
        places += [(f, None) for f in sorted(path.iterdir()) if f.suffix.lower() in suffixes]
    elif path.suffix.lower() in WORKBOOK_SUFFIXES or not path.exists():
        places += [(path, sheet) for sheet in sheet_names(path)]
    found, unread = {}, []
    for file, sheet in places:
        spelt = fold(sheet or file.stem)
        if (name := _NAMES.get(spelt.rstrip("s"))) in found:
            raise InputError(f"{path} has the table {name} twice; keep one")
        if name:
            found[name] = file, sheet
        elif spelt not in ("readme", "read_me"):
            unread.append(repr(sheet or file.name))
    if not {"items", "buyers"} <= found.keys():
        raise InputError(
            f"{path} must be a workbook or a folder with the tables items and buyers; `carbonlot "
            f"network init` writes one. Give an export of sales beside it, as {option('sales')}"
        )
    return found, unread


def _settings(file: Path, sheet: str | None, reading: Reading) -> Record:
    """A key and its value in each row. Under a header there may be a unit and notes too."""
    data = source.read_bytes(file, SHEET_SUFFIXES)
    grid = read_grid(file, data, sheet, reading.encoding, len, {"key", "value"})
    rows = list(grid.rows)
    folded = ((number, [fold(label_of(cell)) for cell in cells]) for number, cells in rows)
    header_row, header = next((row for row in folded if "value" in row[1][1:]), (0, ["", "value"]))
    key_at = header.index("key") if "key" in header else header.index("value") - 1
    settings = []
    for number, cells in rows:
        cells, place = cells + [None] * len(header), f"settings, row {number}"
        row, label = dict(zip(header, cells, strict=False)), label_of(cells[key_at])
        is_remark = number <= header_row or is_blank(row["value"]) or label.startswith("#")
        if is_remark and not (key_of(label) or fold(label) in OWN_KEYS):
            continue
        if strays := [cell for cell in cells[len(header) :] if not is_blank(cell)]:
            raise InputError(
                f"{place}: {quote(strays[0])} is under no header; put a value with commas in "
                "quotes, or head the columns key, value, unit and note"
            )
        unit = label_of(row.get("unit", row.get("units"))).strip("-–—")
        settings.append((label, row["value"], place, unit))
    marks = marks_in(cell for _, cell, _, _ in settings)
    return read_settings(settings, reading.decimal or settle(marks, grid.delimiter))
