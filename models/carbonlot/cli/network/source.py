"""The options that say where a network comes from, and how to read it."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from carbonlot.bundled import data_file
from carbonlot.cli import output, reading
from carbonlot.cli.options import text
from carbonlot.errors import InputError

if TYPE_CHECKING:
    from carbonlot.network.network import Network


@dataclass(frozen=True)
class NetworkSource:
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", help="A workbook, or a folder of tables. With none, a bakery."),
    ] = None
    sales: Annotated[Path | None, text("FILE", "An export to use in place of the sales.")] = None
    stock: Annotated[Path | None, text("FILE", "A count to use in place of the stock.")] = None
    forecast: Annotated[Path | None, text("FILE", "A forecast of your own.")] = None
    start: Annotated[
        str | None, text("YYYY-MM-DD", "The first day. By default, the one after the last sale.")
    ] = None
    settings: Annotated[
        list[str] | None,
        text("KEY=VALUE", "Change a key, or one row's: North.trip_cost=80. Repeatable.", "--set"),
    ] = None
    column: Annotated[
        list[str] | None, text("HEADER=KEY", 'What a column holds: "Menge=units". Repeatable.')
    ] = None
    keep: Annotated[list[str] | None, text("COLUMN", "Leave a column unread. Repeatable.")] = None
    date_order: Annotated[str | None, text("dmy|mdy|ymd", "If the dates leave a doubt.")] = None
    decimal: Annotated[str | None, text("point|comma", "The decimal mark, if in doubt.")] = None
    encoding: Annotated[str | None, text("NAME", "A text file's encoding, if in doubt.")] = None

    @property
    def inputs(self) -> list[Path]:
        """The files that are read, which no output may overwrite."""
        from carbonlot.network.files import tables_in

        own = [file for file, _ in tables_in(self.file or data_file("bakery"))[0].values()]
        return own + [file for file in (self.sales, self.stock, self.forecast) if file]

    def first_day(self) -> date | None:
        from carbonlot.studies.schedule_dates import check_start

        return None if self.start is None else check_start(self.start)

    def network(self) -> "Network":
        """Tells the notes on reading. The warnings are left to come with the result."""
        from carbonlot.network.files import read_files
        from carbonlot.network.tables import Reading

        changes = []
        for typed in self.settings or []:
            spelling, equals, value = map(str.strip, typed.partition("="))
            if not (equals and spelling):
                raise InputError(f"--set takes KEY=VALUE, as in carbon_tax=75, not {typed!r}")
            changes.append((spelling, value))
        columns = reading.Reading(column=self.column).columns()
        how = Reading(self.decimal, self.encoding, self.date_order, columns, self.keep or ())
        exports = {"sales": self.sales, "forecast": self.forecast, "stock": self.stock}
        network = read_files(self.file or data_file("bakery"), exports, how, changes)
        for note in network.notes:
            output.tell(f"note: {note}")
        return network
