"""Every input key with its symbol, unit, range and meaning.

Validation, the Pyomo parameters, the `init` template and the table in the manual all come from
this one declaration.
"""

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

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

    @property
    def in_tables(self) -> bool:
        """Whether one cell can hold its value."""
        return self.kind != "buyers"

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
            wanted = "a finite number"
            if self.default is None:
                wanted += " (leave it out for none)"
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

    if TYPE_CHECKING:
        # Editors cannot run code, so they need the keys spelled out. A test keeps this complete.
        def __init__(
            self,
            /,
            *,
            name: object = ...,
            formulation: object = ...,
            currency: object = ...,
            demand: object = ...,
            production_rate: object = ...,
            deterioration_rate: object = ...,
            buyer_deterioration_rate: object = ...,
            setup_cost: object = ...,
            order_cost: object = ...,
            receiving_cost: object = ...,
            vendor_holding_cost: object = ...,
            buyer_holding_cost: object = ...,
            vendor_spoilage_cost: object = ...,
            buyer_spoilage_cost: object = ...,
            unit_cost: object = ...,
            backorder_cost: object = ...,
            backorder_share: object = ...,
            lost_sale_cost: object = ...,
            min_fill_rate: object = ...,
            distance_km: object = ...,
            trip_cost: object = ...,
            fuel_price_per_l: object = ...,
            empty_fuel_l_per_km: object = ...,
            load_fuel_l_per_tonne_km: object = ...,
            unit_weight_kg: object = ...,
            fuel_kgco2_per_l: object = ...,
            grid_kgco2_per_kwh: object = ...,
            storage_kwh_per_unit_year: object = ...,
            vendor_disposal_kgco2: object = ...,
            buyer_disposal_kgco2: object = ...,
            production_kgco2: object = ...,
            setup_kgco2: object = ...,
            carbon_tax: object = ...,
            carbon_cap: object = ...,
            carbon_cut: object = ...,
            vendor_carbon_cap: object = ...,
            buyer_carbon_cap: object = ...,
            permit_buy_price: object = ...,
            permit_sell_price: object = ...,
            truck_capacity_kg: object = ...,
            max_trucks: object = ...,
            pack_units: object = ...,
            buyer_storage_units: object = ...,
            shelf_life_days: object = ...,
            delivery_step_days: object = ...,
            max_cycle_years: object = ...,
            max_deliveries: object = ...,
            as_printed: object = ...,
            buyers: object = ...,
            **symbols: object,
        ) -> None: ...


_SHORTAGES = ("backorder_cost", "backorder_share", "lost_sale_cost", "min_fill_rate")
_EXACT_AT_A_BUYER = (
    *("buyer_deterioration_rate", "max_trucks", "pack_units", "delivery_step_days"),
    *_SHORTAGES,
)
_NEEDS_EXACT = (*_EXACT_AT_A_BUYER, "shelf_life_days", "buyers")
# Never add to these: see `Key.recent`.
_FIRST_KEYS = """
    name formulation demand production_rate deterioration_rate setup_cost order_cost receiving_cost
    vendor_holding_cost buyer_holding_cost vendor_spoilage_cost buyer_spoilage_cost distance_km
    trip_cost fuel_price_per_l empty_fuel_l_per_km load_fuel_l_per_tonne_km unit_weight_kg
    fuel_kgco2_per_l grid_kgco2_per_kwh storage_kwh_per_unit_year vendor_disposal_kgco2
    buyer_disposal_kgco2 carbon_tax carbon_cap vendor_carbon_cap buyer_carbon_cap permit_buy_price
    permit_sell_price truck_capacity_kg buyer_storage_units max_cycle_years max_deliveries
    as_printed
"""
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
        recent=f.name not in _FIRST_KEYS.split(),
    )
    for f in fields(Fields)
}
CARBON_CAPS = ("carbon_cap", "vendor_carbon_cap", "buyer_carbon_cap")
CARBON_POLICIES = (*CARBON_CAPS, "carbon_cut", "permit_buy_price", "permit_sell_price")
