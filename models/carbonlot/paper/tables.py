"""The paper's tables, computed through the solver and checked against the printed cells.

`data/paper/` holds what Daryanto and Wee print. It says which rows to compute and is what they are
compared with; no result is taken from it.
"""

from typing import NamedTuple

import pandas as pd

from carbonlot.bundled import data_file
from carbonlot.equations.ledger import printed_emissions
from carbonlot.plan import Plan
from carbonlot.studies.comparison import compare
from carbonlot.studies.deliveries import enumerate_deliveries
from carbonlot.studies.sensitivity import sensitivity

_PAPERS_NAMES = {
    "buyer_cost": "TC_b",
    "vendor_cost": "TC_v",
    "cost": "TC_E",
    "cost_blind": "TC_E_blind",
    "emissions_as_printed": "TE",
    "emissions_as_printed_blind": "TE_blind",
    "PoER_as_printed_percent": "PoER_percent",
}
# In Tables 4 to 8 the paper rounds its cost rates anew in each column, which moves the costs.
_SENSITIVITY_TOLERANCES = {"TC": 7.0, "TE": 0.01, "PoCR": 0.001, "PoER": 0.001}


class PaperTable(NamedTuple):
    """Both frames have the same index and columns. `printed` holds text, to keep its digits."""

    name: str
    title: str
    computed: pd.DataFrame
    printed: pd.DataFrame
    tolerances: dict[str, float] | None = None  # by default, one in the last printed digit
    remark: str = ""


def reproduce(plan: Plan, method: str = "enumerate", solver: str | None = None) -> list[PaperTable]:
    """Tables 1 to 8 and the figures of section 4, from the best plan of the paper's example."""
    example = plan.scenario

    def by_n(name: str, title: str, tax: float) -> PaperTable:
        printed = _printed(name, "n")
        ours = enumerate_deliveries(
            example.replace(tx=tax), printed.index.astype(int), method=method, solver=solver
        )
        return _beside(name, title, ours.set_index("n"), printed)

    tables = [
        by_n("table1", "the best cycle for each n", example.carbon_tax),
        by_n("table2", "the same with no carbon tax", 0),
        _beside(
            "table3",
            "who decides",
            compare(example, method=method, solver=solver).set_index("decision"),
            _printed("table3", "decision"),
        ),
    ]
    sweeps = _printed("tables4to8", "change_percent")
    for (number, varied), printed in sweeps.groupby(["table", "varied"]):
        ours = sensitivity(
            example, str(varied), steps=printed.index.astype(int), method=method, solver=solver
        )
        table = _beside(
            f"table{number}",
            str(varied).replace("+", " and "),
            ours.set_index(ours["change_percent"].astype(int)),
            printed.drop(columns=["table", "varied"]),
        )
        tables.append(table._replace(tolerances=_SENSITIVITY_TOLERANCES))
    return [*tables, _section4(plan)]


def check(table: PaperTable) -> pd.DataFrame:
    """One row for each printed cell. A cell that could not be computed is a miss."""
    cells = []
    for column, texts in table.printed.items():
        name = str(column)
        for row, text in texts.dropna().items():
            if name in ("n", "n_blind"):
                tolerance = 0.0
            elif table.tolerances:
                tolerance = table.tolerances[name.split("_")[0]]
            else:
                tolerance = 10.0 ** -len(text.partition(".")[2])
            ours = table.computed[name].astype(float)[row]  # type: ignore[call-overload]
            agrees = bool(abs(ours - float(text)) <= tolerance)
            cells.append((table.name, row, name, float(text), ours, tolerance, agrees))
    return pd.DataFrame(
        cells, columns=["table", "row", "column", "printed", "computed", "tolerance", "agrees"]
    )


def _printed(name: str, index: str) -> pd.DataFrame:
    return pd.read_csv(data_file(f"paper/{name}.csv"), dtype=str).set_index(index)


def _beside(name: str, title: str, ours: pd.DataFrame, printed: pd.DataFrame) -> PaperTable:
    """Our table under the paper's names, in the paper's order."""
    ours = ours.drop(columns="PoER_percent", errors="ignore").rename(columns=_PAPERS_NAMES)
    printed = printed.set_axis(printed.index.astype(ours.index.dtype))
    return PaperTable(name, title, ours.loc[printed.index, printed.columns], printed)


def _section4(plan: Plan) -> PaperTable:
    tonnes = printed_emissions(plan.emissions.components, plan.n, plan.T)
    s = plan.scenario
    fuel = tonnes["vendor_empty_running"] + tonnes["vendor_payload"]
    per_unit_stored = s.storage_kwh_per_unit_year * s.grid_kgco2_per_kwh / 1000
    figures = {
        "delivery_units": plan.Q,
        "batch_units": plan.R,
        "vendor_stock_units": plan.stock.vendor,
        "buyer_stock_units": plan.stock.buyer,
        "fuel_l": 1000 * fuel / s.fuel_kgco2_per_l,
        "fuel_t": fuel,
        "total_t": plan.emissions_as_printed,
        "lost_units": plan.loss.vendor + plan.loss.buyer,
    }
    for party in ("vendor", "buyer"):
        figures |= {
            f"{party}_warehouse_units": tonnes[f"{party}_storage"] / per_unit_stored,
            f"{party}_warehouse_t": tonnes[f"{party}_storage"],
            f"{party}_disposal_t": tonnes[f"{party}_disposal"],
        }
    printed = _printed("section4", "quantity")["printed"]
    vendor, buyer = (float(printed.pop(f"{party}_lost_units")) for party in ("vendor", "buyer"))
    printed["lost_units"] = f"{vendor + buyer:.2f}"
    remark = (
        f"Section 4 splits the lost units as {vendor} and {buyer}; Eqs. 9 and 20 give "
        f"{plan.loss.vendor:.2f} and {plan.loss.buyer:.2f}. Only their sum is checked."
    )
    ours = pd.DataFrame({"value": figures})
    table = _beside("section4", "the emission breakdown", ours, printed.to_frame("value"))
    return table._replace(remark=remark)
