"""Every input key with its symbol, unit, range and meaning.

Validation, the Pyomo parameters, the readers, the `init` template, `help(Scenario)` and the table
in the manual all come from this one declaration. A new key is one more line of `Fields`.

The rule for what users have stored
-----------------------------------
The paper's keys and those marked `RESERVED` own their names. Any other name may be a user's own
word, in a table or a program that must keep working. So such a key never stands in their way:

- a header that is at fault or in doubt gets a warning, and not a refusal;
- a column is passed on unread if none of its cells is usable;
- the Pyomo model has a component of that name only when the key is used.

So a key that is added is never marked `RESERVED`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Literal

FORMULATION_NAMES = ("misra", "exact")
LARGEST_VALUE = 1e18
MOST_DELIVERIES = 10_000
MOST_BUYERS = 2_000
ONLY_BUYER = "buyer"  # the name in results when a scenario lists no buyers

Kind = Literal["rate", "limit", "count", "choice", "flag", "text", "buyers"]
Value = str | float | None


@dataclass(frozen=True)
class Key:
    """One input. A `rate` is a number; a `limit` is a number or None; a `count` is whole."""

    name: str
    symbol: str  # the paper's, or the name where the paper has none
    unit: str
    meaning: str
    kind: Kind
    default: Any
    required: bool = False
    positive: bool = False  # 0 is out of its range
    per_buyer: bool = False  # each buyer may have a value of its own
    needs_exact: bool = False  # the paper's formulation has no place for it
    reserved: bool = False  # its name never means anything else; see the rule above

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

    @property
    def missing_fault(self) -> str:
        return f"{self.name} is required ({self.meaning.lower()}, in {self.unit})"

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


class Buyer(Mapping[str, Value]):
    """A frozen mapping with the buyer's `name`, its `demand` and the keys that it overrides."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = dict(values)

    @property
    def name(self) -> str:
        return str(self._values["name"])

    def __getitem__(self, key: str) -> Value:
        return self._values[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


# The marks that a declaration may carry. Each sets that field of its `Key`.
REQUIRED, POSITIVE, RESERVED = "required", "positive", "reserved"
BUYER, EXACT = "per_buyer", "needs_exact"


def _key(kind: Kind, unit: str, meaning: str, *marks: str, default: object = None) -> Any:
    declared = {"kind": kind, "unit": unit, "meaning": meaning, "default": default}
    return field(metadata=declared | dict.fromkeys(marks, True))


def _paper(symbol: str, unit: str, meaning: str, *marks: str) -> Any:
    """One of the paper's rates, which has a symbol there."""
    rate = _key("rate", unit, meaning, RESERVED, *marks, default=0.0)
    return field(metadata=rate.metadata | {"symbol": symbol})


_rate = partial(_key, "rate", default=0.0)
_limit = partial(_key, "limit")
_count = partial(_key, "count")


@dataclass(frozen=True, init=False, repr=False)
class Fields:
    """The fields of a `Scenario`. Time is in years; money is any one currency."""

    name: str = _key("text", "", "A label for reports", RESERVED, default="")
    formulation: str = _key("choice", "", "misra (the paper's) or exact", RESERVED, default="misra")
    currency: str = _key("text", "", "Shown beside money", default="")

    demand: float = _paper("D", "units/year", "The buyer's sales", REQUIRED, POSITIVE, BUYER)
    production_rate: float = _paper(
        "P", "units/year", "Output while producing; above demand", REQUIRED, POSITIVE
    )
    deterioration_rate: float = _paper("theta", "1/year", "Decay rate of stock; may exceed 1")
    buyer_deterioration_rate: float | None = _limit(
        "1/year", "Decay rate at the buyer, if other", BUYER, EXACT
    )

    setup_cost: float = _paper("s", "money/batch", "The vendor's set-up", REQUIRED)
    order_cost: float = _paper("o", "money/cycle", "The buyer's order", BUYER)
    receiving_cost: float = _paper(
        "r_c", "money/delivery", "The buyer's handling of a delivery", BUYER
    )
    vendor_holding_cost: float = _paper(
        "h_v", "money/unit-year", "Keeping stock at the vendor", REQUIRED
    )
    buyer_holding_cost: float = _paper(
        "h_b", "money/unit-year", "Keeping stock at the buyer", REQUIRED, BUYER
    )
    vendor_spoilage_cost: float = _paper("d_cv", "money/unit", "A unit lost at the vendor")
    buyer_spoilage_cost: float = _paper("d_cb", "money/unit", "A unit lost at the buyer", BUYER)
    unit_cost: float | None = _limit("money/unit", "A unit's value, for costs given in percent")

    backorder_cost: float | None = _limit(
        "money/unit-year", "A unit that a customer waits for", BUYER, EXACT
    )
    backorder_share: float = _rate(
        "share", "Customers who wait in a shortage", BUYER, EXACT, default=1.0
    )
    lost_sale_cost: float | None = _limit("money/unit", "A sale lost in a shortage", BUYER, EXACT)
    min_fill_rate: float = _rate("share", "Least demand that is met from the shelf", BUYER, EXACT)

    distance_km: float = _paper("d", "km", "Vendor to buyer, one way", BUYER)
    trip_cost: float = _paper("t_f", "money/delivery", "A round trip, fuel apart", BUYER)
    fuel_price_per_l: float = _paper("t_v", "money/l", "Price of fuel", BUYER)
    empty_fuel_l_per_km: float = _paper("c1", "l/km", "Fuel for the empty truck", BUYER)
    load_fuel_l_per_tonne_km: float = _paper("c2", "l/tonne-km", "Extra fuel for the load", BUYER)
    unit_weight_kg: float = _paper("b", "kg/unit", "Weight of one unit")

    fuel_kgco2_per_l: float = _paper("V", "kg CO2/l", "Emission factor of fuel", BUYER)
    grid_kgco2_per_kwh: float = _paper("E", "kg CO2/kWh", "Emission factor of electricity", BUYER)
    storage_kwh_per_unit_year: float = _paper(
        "w", "kWh/unit-year", "Electricity for storage", BUYER
    )
    vendor_disposal_kgco2: float = _paper("v_de", "kg CO2/unit", "Disposal of a vendor's loss")
    buyer_disposal_kgco2: float = _paper("b_de", "kg CO2/unit", "Disposal of a buyer's loss", BUYER)
    production_kgco2: float = _rate("kg CO2/unit", "Making one unit")
    setup_kgco2: float = _rate("kg CO2/batch", "The vendor's set-up")

    carbon_tax: float = _paper("tx", "money/t", "Tax on every tonne of CO2")
    carbon_cap: float | None = _limit("t/year", "Cap on both parties' emissions together", RESERVED)
    carbon_cut: float | None = _limit("share", "A cap this far below the plan with no cap")
    vendor_carbon_cap: float | None = _limit(
        "t/year", "Strict cap on the vendor's emissions", RESERVED
    )
    buyer_carbon_cap: float | None = _limit(
        "t/year", "Strict cap on the buyer's emissions", RESERVED
    )
    permit_buy_price: float | None = _limit(
        "money/t", "Price of a tonne above carbon_cap", RESERVED
    )
    permit_sell_price: float | None = _limit(
        "money/t", "Income for a tonne below carbon_cap", RESERVED
    )

    truck_capacity_kg: float | None = _limit(
        "kg", "Heaviest load of one truck", POSITIVE, BUYER, RESERVED
    )
    max_trucks: int = _count("trucks", "Most trucks for one delivery", BUYER, EXACT, default=1)
    pack_units: float | None = _limit(
        "units", "Units in a case or on a pallet", POSITIVE, BUYER, EXACT
    )
    buyer_storage_units: float | None = _limit(
        "units", "Most stock at the buyer", POSITIVE, BUYER, RESERVED
    )
    shelf_life_days: float | None = _limit("days", "Oldest unit that may be sold", POSITIVE, EXACT)
    delivery_step_days: float | None = _limit(
        "days", "Deliveries are a whole number of these apart", POSITIVE, BUYER, EXACT
    )
    max_cycle_years: float = _limit("years", "Longest cycle", POSITIVE, RESERVED, default=10.0)
    max_deliveries: int = _count(
        "deliveries", "Most deliveries per batch", BUYER, RESERVED, default=500
    )

    as_printed: bool = _key(
        "flag", "", "Use the paper's printed cost rates", RESERVED, default=False
    )

    buyers: tuple[Buyer, ...] = _key(
        "buyers", "", "Several buyers, each with its own keys", EXACT, default=()
    )


KEYS = {f.name: Key(f.name, **{"symbol": f.name, **f.metadata}) for f in fields(Fields)}
CARBON_CAPS = ("carbon_cap", "vendor_carbon_cap", "buyer_carbon_cap")
CARBON_POLICIES = (*CARBON_CAPS, "carbon_cut", "permit_buy_price", "permit_sell_price")
