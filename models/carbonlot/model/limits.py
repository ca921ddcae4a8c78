"""What each cap and limit measures, and the longest times that they leave room for."""

from typing import Any

import numpy as np

from carbonlot.model.formulations import Cycle

LIMIT_UNITS = {
    "carbon_cap": "tonne a year",
    "vendor_carbon_cap": "tonne a year",
    "buyer_carbon_cap": "tonne a year",
    "truck_capacity_kg": "kg",
    "buyer_storage_units": "unit",
    "max_cycle_years": "year",
    "max_deliveries": "delivery",
}
TIGHT = 1e-6  # a limit binds within this share of its size, and is broken beyond it


def limit_usage(p: Any, T: Any, Q: Any) -> dict[str, Any]:
    """How much a plan uses of each operating limit. `max_deliveries` is simply a bound on n."""
    return {"truck_capacity_kg": p.b * Q, "buyer_storage_units": Q, "max_cycle_years": T}


def cap_usage(E_v: Any, E_b: Any, bought: Any, sold: Any) -> dict[str, Any]:
    """How much a plan uses of each carbon cap. Permits belong to the chain, not to a party."""
    return {
        "carbon_cap": E_v + E_b - bought + sold,
        "vendor_carbon_cap": E_v,
        "buyer_carbon_cap": E_b,
    }


def permit_cost(buy_price: Any, sell_price: Any, bought: Any, sold: Any) -> Any:
    return buy_price * bought - sell_price * sold


def permits_traded(emissions: Any, cap: Any, may_buy: bool, may_sell: bool) -> tuple[Any, Any]:
    """Tonnes bought and sold: just the excess over the cap, or all of the surplus."""
    return may_buy * np.maximum(emissions - cap, 0), may_sell * np.maximum(cap - emissions, 0)


def longest_times(formulation: type[Cycle], p: Any) -> tuple[Any, Any]:
    """The longest cycle T and interval τ that the limits and the formulation allow."""
    with np.errstate(divide="ignore", invalid="ignore"):
        T = np.fmin(p.max_cycle_years, np.divide(formulation.DOMAIN, p.theta))
        Q = np.fmin(np.divide(p.truck_capacity_kg, p.b), p.buyer_storage_units)
        tau = np.fmin(T, formulation.interval_for(p, Q))
        most_decay = formulation.most_decay_per_interval(p)
        return T, tau if most_decay is None else np.fmin(tau, np.divide(most_decay, p.theta))
