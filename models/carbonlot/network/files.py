"""A network from a workbook, or from a folder of tables."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.cells import NumberedRow, is_blank, label_of
from carbonlot.files.delimited import DelimitedText
from carbonlot.files.source import SHEET_SUFFIXES, WORKBOOK_SUFFIXES, StrPath
from carbonlot.files.tables import sheet_names
from carbonlot.files.workbook import read_sheet
from carbonlot.findings import option
from carbonlot.formatting import listed
from carbonlot.network.dates import ORDERS
from carbonlot.network.keys import is_key
from carbonlot.network.network import Network, TableSource, network_from
from carbonlot.network.reading import TABLES, Sources
from carbonlot.network.records import Setting
from carbonlot.network.tables import Options, cells_of
from carbonlot.scenario.numbers import check_decimal, marks_in, quote, settle
from carbonlot.scenario.spelling import fold

_NAMES = ("settings", *TABLES)
_NOT_TABLES = ("readme", "read_me", "about", "notes")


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
    kept = (keep,) if isinstance(keep, str) else tuple(keep)
    options = Options(decimal, encoding, date_order, {} if columns is None else columns, kept)
    exports = {"sales": sales, "forecast": forecast, "stock": stock}
    return read_files(Path(path), exports, options)


def read_files(
    path: Path,
    exports: Mapping[str, TableSource],
    options: Options,
    changes: Sequence[Setting] = (),
) -> Network:
    _check(options)
    found, unread = tables_in(path)
    settings = _settings(*found.pop("settings"), options) if "settings" in found else []
    tables = {
        name: cells_of(name, own, options) for name, own in exports.items() if own is not None
    }
    for name, (file, sheet) in found.items():
        # A sheet that is left empty is as good as none.
        if name not in tables and len((cells := cells_of(name, file, options, sheet)).frame):
            tables[name] = cells
    notes = [f"did not read {listed(unread)}; the tables are {listed(_NAMES)}"] if unread else []
    return network_from(Sources(tables, settings, changes, options, notes))


def _check(options: Options) -> None:
    check_decimal(options.decimal)
    if options.date_order not in (None, *ORDERS):
        raise InputError(
            f"{option('date_order')} must be dmy, mdy or ymd, not {options.date_order!r}"
        )
    columns = options.columns
    if not isinstance(columns, Mapping) or not all(isinstance(v, str) for v in columns.values()):
        raise InputError('columns must map headers to what they hold, as in {"Menge": "units"}')


def tables_in(path: Path) -> tuple[dict[str, tuple[Path, str | None]], list[str]]:
    """The file and the sheet of each table, and the names of the other files or sheets."""
    places: dict[str, tuple[Path, str | None]]
    if path.is_dir():
        files = (f for f in path.iterdir() if f.suffix.lower() in (*SHEET_SUFFIXES, ".parquet"))
        places = {file.name: (file, None) for file in sorted(files)}
    elif path.exists() and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        raise InputError(
            f"{path} is one table at most, and a network has several; give a workbook or a folder "
            f"(`carbonlot network init` writes one), and an export of sales as {option('sales')}"
        )
    else:
        places = {sheet: (path, sheet) for sheet in sheet_names(path)}
    found, unread = {}, []
    for label, (file, sheet) in places.items():
        spelt = fold(sheet or file.stem)
        name = next((name for name in _NAMES if name.rstrip("s") == spelt.rstrip("s")), None)
        if name in found:
            raise InputError(f"{path} has the table {name} twice, once as {label!r}; keep one")
        if name:
            found[name] = file, sheet
        elif spelt not in _NOT_TABLES:
            unread.append(repr(label))
    if not {"items", "buyers"} <= found.keys():
        raise InputError(
            f"{path} needs the tables items and buyers, and has {listed(list(places)) or 'none'}; "
            "`carbonlot network init FILE.xlsx` writes a workbook to fill in"
        )
    return found, unread


def _settings(file: Path, sheet: str | None, options: Options) -> list[Setting]:
    """A key and its value in each row. Under a header there may be a unit and notes too."""
    rows, delimiter = _rows(file, sheet, options.encoding)
    key_at, value_at, unit_at, width, header_row = 0, 1, None, 2, 0
    for number, cells in rows:
        labels = [fold(label_of(cell)) for cell in cells]
        if "value" in labels[1:]:
            value_at, width, header_row = labels.index("value", 1), len(labels), number
            key_at = labels.index("key") if "key" in labels else value_at - 1
            unit_at = next((at for at, s in enumerate(labels) if s in ("unit", "units")), None)
            break
    settings = []
    for number, cells in rows:
        cells, place = cells + [None] * width, f"settings, row {number}"
        label, value = label_of(cells[key_at]), cells[value_at]
        # A title, a heading or a remark. Above the header, only a key counts.
        if not is_key(label) and (number <= header_row or is_blank(value) or label[:1] == "#"):
            continue
        if strays := [cell for cell in cells[width:] if not is_blank(cell)]:
            raise InputError(
                f"{place}: {quote(strays[0])} is under no header; put a value with commas in "
                "quotes, or head the columns key, value, unit and note"
            )
        unit = "" if unit_at is None else label_of(cells[unit_at]).strip("-–—")
        settings.append(Setting(label, value, place, unit))
    decimal = options.decimal or settle(marks_in(each.cell for each in settings), delimiter)
    return [setting._replace(decimal=decimal) for setting in settings]


def _rows(
    file: Path, sheet: str | None, encoding: str | None
) -> tuple[list[NumberedRow], str | None]:
    data = source.read_bytes(file, SHEET_SUFFIXES, source.MOST_BYTES)
    if source.is_workbook(file, data, sheet):
        return read_sheet(file, data, sheet, len, is_table=False).rows, None
    text = DelimitedText(file, source.to_utf8(file, data, encoding), {"key", "value"})
    return list(text.rows()), text.delimiter
