"""`Network`: a plant's items, buyers and demand, checked and frozen."""

from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.source import StrPath
from carbonlot.formatting import counted
from carbonlot.network.data import NetworkData
from carbonlot.network.reading import TABLES, Sources, read_network
from carbonlot.network.records import read_settings
from carbonlot.network.tables import Reading

TableSource: TypeAlias = pd.DataFrame | StrPath | None


class Network:
    """A plant's items, its buyers and their demand, checked and frozen.

    Each table is a DataFrame, or the path of a file. `items`, `buyers` and one source of demand are
    needed. Raises `InputError`, which names the table, row and key of each fault.

    Parameters
    ----------
    items : a row for each `item`, with its keys. Other columns reach the output.
    buyers : a row for each `buyer`, with its keys and its route's
    sales : the `units` sold, by `date`, `item` and `buyer`, long or wide
    forecast : the `units` expected, likewise. It is used in place of ours where it is given.
    demand : a row for each `item` and `buyer`, with a steady `demand` or any key of that pair
    stock : `units` by `item` and `place`, perhaps with `best_before` and `arrives`
    closed : a row for each `date`, perhaps with a `place`
    settings : keys that hold wherever no table gives them, such as `carbon_tax=80`

    Examples
    --------
    >>> import pandas as pd
    >>> Network(
    ...     items=pd.DataFrame({"item": ["rye", "spelt"], "setup_cost": [40, 55]}),
    ...     buyers=pd.DataFrame({"buyer": ["North"], "trip_cost": [90]}),
    ...     demand=pd.DataFrame({"item": ["rye", "spelt"], "demand": ["300/day", "90/day"]}),
    ...     production_rate="500 per hour", h_v=2, h_b=3, demand_cv=0.2,
    ... )
    <Network of 2 items, 1 buyer and 2 pairs>
    """

    __slots__ = ("_data", "_sources")

    def __init__(
        self,
        *,
        items: TableSource = None,
        buyers: TableSource = None,
        sales: TableSource = None,
        forecast: TableSource = None,
        demand: TableSource = None,
        stock: TableSource = None,
        closed: TableSource = None,
        **settings: object,
    ) -> None:
        given = zip(TABLES, (items, buyers, sales, forecast, demand, stock, closed), strict=True)
        tables = {name: Reading().cells(name, table) for name, table in given if table is not None}
        if "settings" in settings:
            raise InputError("give each of the settings as an argument, as in carbon_tax=80")
        keys = read_settings([(name, cell, "settings", "") for name, cell in settings.items()])
        self._sources = Sources(tables, keys, (), Reading())
        self._data = read_network(self._sources)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the input that may change the plan."""
        return self._data.warnings

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read as what, and which forecasts rest on little."""
        return self._data.notes

    def replace(self, /, **changes: object) -> "Network":
        """A checked copy with other tables or keys. None removes a table, a cap or a limit.

        A plain key replaces what any table gives for it. `**{"North.trip_cost": 80}` changes one
        buyer, and `**{"rye.shelf_life_days": 6}` one item.
        """
        old = self._sources
        tables = {name: cells for name, cells in old.tables.items() if name not in changes}
        for name in TABLES:
            if (table := changes.pop(name, None)) is not None:
                tables[name] = old.reading.cells(name, table)
        return network_from(replace(old, tables=tables, changes=[*old.changes, *changes.items()]))

    def __repr__(self) -> str:
        sizes = (counted(len(getattr(self._data, f"{n}s")), n) for n in ("item", "buyer", "pair"))
        return "<Network of {}, {} and {}>".format(*sizes)


def network_from(sources: Sources) -> Network:
    network = Network.__new__(Network)
    network._sources, network._data = sources, read_network(sources)
    return network


def data_of(network: Network) -> NetworkData:
    if not isinstance(network, Network):
        raise InputError(
            f"expected a Network, not {type(network).__name__}; read one with load_network(path)"
        )
    return network._data
