"""Every input key with its symbol, unit, range and meaning.

Validation, the Pyomo parameters, the `init` template and the table in the manual all come from
this one declaration.
"""

import difflib
import re
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

from carbonlot.equations.number import SHORTEST_CYCLE as SHORTEST_CYCLE
from carbonlot.scenario.buyers import Buyer

FORMULATION_NAMES = ("misra", "exact")
LARGEST_VALUE = 1e18
MOST_DELIVERIES = 10_000

Kind = Literal["rate", "limit", "count", "choice", "flag", "text", "buyers"]


@dataclass(frozen=True)
class Key:
    """One input. A `rate` is a number; a `limit` is a number or None; a `count` is whole."""

    name: str
    symbol: str  # the paper's, or the name where the paper has none
    unit: str
    meaning: str
    kind: Kind
    default: Any
    required: bool
    positive: bool
    per_buyer: bool = False  # each buyer may have a value of its own
    needs_exact: bool = False  # the paper's formulation has no place for it
    recent: bool = False  # the first release lacked it, so old tables may use the name otherwise

    @property
    def numeric(self) -> bool:
        return self.kind in ("rate", "limit", "count")

    @property
    def is_money(self) -> bool:
        return self.unit.startswith("money")

    def admits(self, value: Any) -> Any:
        """Whether a number (or each of an array) is in range. NaN never is."""
        if self.kind == "count":
            return (value >= 1) & (value <= MOST_DELIVERIES) & (value % 1 == 0)
        largest = 1 if self.unit == "share" else LARGEST_VALUE
        return (value > 0 if self.positive else value >= 0) & (value <= largest)

    def range_fault(self, value: float) -> str:
        """What to tell a user whose value `admits` refused."""
        if self.kind == "count":
            wanted = f"a whole number from 1 to {MOST_DELIVERIES:,}"
        elif value != value or abs(value) == float("inf"):
            wanted = "a finite number" + (" (leave it out for none)" * (self.default is None))
        elif self.unit == "share":
            wanted = "a share from 0 to 1, such as 0.1 or 10%"
        elif value > LARGEST_VALUE:
            wanted = f"at most {LARGEST_VALUE:g} (count in larger units)"
        else:
            wanted = "above 0" if self.positive else "0 or more"
        return f"{self.name} must be {wanted}, not {value:g}"


def _key(
    symbol: str,
    unit: str,
    meaning: str,
    kind: Kind = "rate",
    default: Any = 0.0,
    *,
    required: bool = False,
    positive: bool = False,
) -> Any:
    return field(metadata={"key": (symbol, unit, meaning, kind, default, required, positive)})


def _limit(unit: str, meaning: str, default: float | None = None, *, positive: bool = False) -> Any:
    return _key("", unit, meaning, "limit", default, positive=positive)


@dataclass(frozen=True, init=False, repr=False)
class Fields:
    """The fields of a `Scenario`. Time is in years; money is any one currency."""

    name: str = _key("", "", "A label for reports", "text", "")
    formulation: str = _key("", "", "misra (the paper's) or exact", "choice", "misra")
    currency: str = _key("", "", "Shown beside money", "text", "")

    demand: float = _key("D", "units/year", "The buyer's sales", required=True, positive=True)
    production_rate: float = _key(
        "P", "units/year", "Output while producing; above demand", required=True, positive=True
    )
    deterioration_rate: float = _key("theta", "1/year", "Decay rate of stock; may exceed 1")
    buyer_deterioration_rate: float | None = _limit("1/year", "Decay rate at the buyer, if other")

    setup_cost: float = _key("s", "money/batch", "The vendor's set-up", required=True)
    order_cost: float = _key("o", "money/cycle", "The buyer's order")
    receiving_cost: float = _key("r_c", "money/delivery", "The buyer's handling of a delivery")
    vendor_holding_cost: float = _key(
        "h_v", "money/unit-year", "Keeping stock at the vendor", required=True
    )
    buyer_holding_cost: float = _key(
        "h_b", "money/unit-year", "Keeping stock at the buyer", required=True
    )
    vendor_spoilage_cost: float = _key("d_cv", "money/unit", "A unit lost at the vendor")
    buyer_spoilage_cost: float = _key("d_cb", "money/unit", "A unit lost at the buyer")
    unit_cost: float | None = _limit("money/unit", "A unit's value, for costs given in percent")

    backorder_cost: float | None = _limit("money/unit-year", "A unit that a customer waits for")
    backorder_share: float = _key("", "share", "Customers who wait in a shortage", default=1.0)
    lost_sale_cost: float | None = _limit("money/unit", "A sale lost in a shortage")
    min_fill_rate: float = _key("", "share", "Least demand that is met from the shelf")

    distance_km: float = _key("d", "km", "Vendor to buyer, one way")
    trip_cost: float = _key("t_f", "money/delivery", "A round trip, fuel apart")
    fuel_price_per_l: float = _key("t_v", "money/l", "Price of fuel")
    empty_fuel_l_per_km: float = _key("c1", "l/km", "Fuel for the empty truck")
    load_fuel_l_per_tonne_km: float = _key("c2", "l/tonne-km", "Extra fuel for the load")
    unit_weight_kg: float = _key("b", "kg/unit", "Weight of one unit")

    fuel_kgco2_per_l: float = _key("V", "kg CO2/l", "Emission factor of fuel")
    grid_kgco2_per_kwh: float = _key("E", "kg CO2/kWh", "Emission factor of electricity")
    storage_kwh_per_unit_year: float = _key("w", "kWh/unit-year", "Electricity for storage")
    vendor_disposal_kgco2: float = _key("v_de", "kg CO2/unit", "Disposal of a vendor's loss")
    buyer_disposal_kgco2: float = _key("b_de", "kg CO2/unit", "Disposal of a buyer's loss")
    production_kgco2: float = _key("", "kg CO2/unit", "Making one unit")
    setup_kgco2: float = _key("", "kg CO2/batch", "The vendor's set-up")

    carbon_tax: float = _key("tx", "money/t", "Tax on every tonne of CO2")
    carbon_cap: float | None = _limit("t/year", "Cap on both parties' emissions together")
    carbon_cut: float | None = _limit("share", "A cap this far below the plan with no cap")
    vendor_carbon_cap: float | None = _limit("t/year", "Strict cap on the vendor's emissions")
    buyer_carbon_cap: float | None = _limit("t/year", "Strict cap on the buyer's emissions")
    permit_buy_price: float | None = _limit("money/t", "Price of a tonne above carbon_cap")
    permit_sell_price: float | None = _limit("money/t", "Income for a tonne below carbon_cap")

    truck_capacity_kg: float | None = _limit("kg", "Heaviest load of one truck", positive=True)
    max_trucks: int = _key("", "trucks", "Most trucks for one delivery", "count", 1)
    pack_units: float | None = _limit("units", "Units in a case or on a pallet", positive=True)
    buyer_storage_units: float | None = _limit("units", "Most stock at the buyer", positive=True)
    shelf_life_days: float | None = _limit("days", "Oldest unit that may be sold", positive=True)
    delivery_step_days: float | None = _limit(
        "days", "Deliveries are a whole number of these apart", positive=True
    )
    max_cycle_years: float = _limit("years", "Longest cycle", 10.0, positive=True)
    max_deliveries: int = _key("", "deliveries", "Most deliveries per batch", "count", 500)

    as_printed: bool = _key("", "", "Use the paper's printed cost rates", "flag", False)

    buyers: tuple[Buyer, ...] = _key("", "", "Several buyers, each with its own keys", "buyers", ())


_SHORTAGES = ("backorder_cost", "backorder_share", "lost_sale_cost", "min_fill_rate")
_EXACT_AT_A_BUYER = (
    *("buyer_deterioration_rate", "max_trucks", "pack_units", "delivery_step_days"),
    *_SHORTAGES,
)
_NEEDS_EXACT = (*_EXACT_AT_A_BUYER, "shelf_life_days", "buyers")
_RECENT = (*_NEEDS_EXACT, "currency", "unit_cost", "production_kgco2", "setup_kgco2", "carbon_cut")
_PER_BUYER = (
    *("demand", "order_cost", "receiving_cost", "buyer_holding_cost", "buyer_spoilage_cost"),
    *("distance_km", "trip_cost", "fuel_price_per_l", "empty_fuel_l_per_km"),
    *("load_fuel_l_per_tonne_km", "fuel_kgco2_per_l", "truck_capacity_kg", "max_deliveries"),
    *("grid_kgco2_per_kwh", "storage_kwh_per_unit_year", "buyer_disposal_kgco2"),
    *("buyer_storage_units", *_EXACT_AT_A_BUYER),
)

KEYS: dict[str, Key] = {
    f.name: replace(
        Key(f.name, f.metadata["key"][0] or f.name, *f.metadata["key"][1:]),
        per_buyer=f.name in _PER_BUYER,
        needs_exact=f.name in _NEEDS_EXACT,
        recent=f.name in _RECENT,
    )
    for f in fields(Fields)
}
CARBON_CAPS = ("carbon_cap", "vendor_carbon_cap", "buyer_carbon_cap")

# Only D and d differ by case alone, so exact symbols are tried before folded ones.
_BY_SYMBOL = {key.symbol: key for key in KEYS.values()}
_BY_FOLDED = (
    {key.symbol.lower(): key for key in KEYS.values()}
    | {"θ": _BY_SYMBOL["theta"], "c_1": _BY_SYMBOL["c1"], "c_2": _BY_SYMBOL["c2"]}
    | KEYS
)
_OTHER_WORDS = (
    dict.fromkeys(("co2", "co2e", "emission", "emissions", "ghg"), "carbon")
    | dict.fromkeys(("supplier", "manufacturer", "producer"), "vendor")
    | dict.fromkeys(("retailer", "customer"), "buyer")
    | {"decay": "deterioration", "prod": "production", "ordering": "order"}
)
_OTHER_NAMES = (
    dict.fromkeys(("deterioration", "spoilage_rate", "loss_rate"), "deterioration_rate")
    | dict.fromkeys(("annual_sales", "yearly_sales"), "demand")
    | dict.fromkeys(("weight", "weight_kg"), "unit_weight_kg")
    | dict.fromkeys(("carbon_price", "carbon_cost"), "carbon_tax")
    | {"setup": "setup_cost", "distance": "distance_km", "carbon_limit": "carbon_cap"}
)


def fold(spelling: str) -> str:
    """Lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", spelling.strip().lower())


def find_key(spelling: str) -> Key | None:
    """The key that a long name or one of the paper's symbols stands for."""
    return _BY_SYMBOL.get(spelling.strip()) or _BY_FOLDED.get(fold(spelling))


def synonymous_key(spelling: str) -> Key | None:
    """The key that `spelling` names in other words. It is suggested, never assumed."""
    phrase = "_".join(_OTHER_WORDS.get(word, word) for word in fold(spelling).split("_"))
    return KEYS.get(_OTHER_NAMES.get(phrase, phrase))


def nearest_key(spelling: str, cutoff: float = 0.5) -> Key | None:
    """The key that looks most like `spelling`, if any is alike enough (0 to 1)."""
    matches = difflib.get_close_matches(fold(spelling), _BY_FOLDED, n=1, cutoff=cutoff)
    return _BY_FOLDED[matches[0]] if matches else None


def unknown_key_fault(spelling: str) -> str:
    nearest = synonymous_key(spelling) or nearest_key(spelling)
    advice = f"did you mean {nearest.name}?" if nearest else "`carbonlot init` writes every key"
    return f"unknown key {spelling!r}; {advice}"
