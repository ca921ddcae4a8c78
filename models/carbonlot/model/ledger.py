"""From physical activities to yearly emissions and costs, the same for every formulation.

With `Misra`'s activities the cost terms add up to Eq. 26. To add a term, add a line to
`emission_terms` or `cost_terms` under its party: the Pyomo model, the reports and the batch engine
all pick it up.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from carbonlot.model.formulations import Cycle

# The paper rounds four carbon cost rates (section 4): printed value over true value.
_PRINTED_ROUNDING = {
    "vendor_empty_running": 0.048 / 0.048204,
    "vendor_payload": 2.89 / 2.89224,
    "vendor_disposal": 0.25 / 0.2472,
    "buyer_disposal": 0.31 / 0.309,
}
_PRINTED_PAYLOAD = 1000  # Eq. 12 multiplies a rate per tonne by a weight in kilograms


class Activities(NamedTuple):
    """What the ledger charges for. It is linear in these."""

    batches: Any  # a year
    deliveries: Any  # a year
    shipped: Any  # units a year
    I_v: Any
    I_b: Any
    L_v: Any
    L_b: Any

    @classmethod
    def from_plan(cls, n: Any, T: Any, Q: Any, *stocks_and_losses: Any) -> "Activities":
        deliveries = n / T
        return cls(1 / T, deliveries, deliveries * Q, *stocks_and_losses)

    @classmethod
    def of(cls, cycle: Cycle) -> "Activities":
        return cls.from_plan(cycle.n, cycle.T, cycle.Q, *cycle.stocks, *cycle.losses)


def fuel(p: Any, a: Activities) -> tuple[Any, Any]:
    """Litres a year for the empty truck, out and back, and for the load on the way out (Eq. 12)."""
    return 2 * p.d * p.c1 * a.deliveries, p.d * p.c2 * p.b / 1000 * a.shipped


def emission_terms(p: Any, a: Activities) -> dict[str, Any]:
    """Tonnes of CO2 a year."""
    empty, payload = fuel(p, a)
    return {
        "vendor_empty_running": p.V / 1000 * empty,
        "vendor_payload": p.V / 1000 * payload,
        "vendor_storage": p.w * p.E / 1000 * a.I_v,
        "vendor_disposal": p.v_de / 1000 * a.L_v,
        "buyer_storage": p.w * p.E / 1000 * a.I_b,
        "buyer_disposal": p.b_de / 1000 * a.L_b,
    }


def cost_terms(
    p: Any, a: Activities, emitted: Mapping[str, Any], E_v: Any, E_b: Any
) -> dict[str, Any]:
    """Money a year. `p.as_printed` is 1 to use the paper's printed rates, else 0."""
    empty, payload = fuel(p, a)
    payload = (1 + (_PRINTED_PAYLOAD - 1) * p.as_printed) * payload
    rounding = {k: p.as_printed * (r - 1) * emitted[k] for k, r in _PRINTED_ROUNDING.items()}
    return {
        "vendor_setup": p.s * a.batches,  # Eq. 11
        "vendor_trips": p.t_f * a.deliveries,  # Eq. 12
        "vendor_fuel": p.t_v * (empty + payload),  # Eq. 12
        "vendor_holding": p.h_v * a.I_v,  # Eq. 17
        "vendor_spoilage": p.d_cv * a.L_v,  # Eq. 20
        "vendor_carbon_tax": p.tx * (E_v + share("vendor", rounding)),  # e1, e2, w_e, d_ev
        "buyer_ordering": p.o * a.batches,  # Eq. 9, as are the next four
        "buyer_receiving": p.r_c * a.deliveries,
        "buyer_holding": p.h_b * a.I_b,
        "buyer_spoilage": p.d_cb * a.L_b,
        "buyer_carbon_tax": p.tx * (E_b + share("buyer", rounding)),  # w_e, d_eb
    }


def share(party: str, terms: Mapping[str, Any]) -> Any:
    """The sum of one party's terms."""
    first, *rest = (terms[name] for name in terms if name.startswith(party))
    return sum(rest, first)


class Books:
    """The whole ledger worked out in one go, for callers that need no named expressions."""

    def __init__(self, p: Any, a: Activities) -> None:
        emitted = emission_terms(p, a)
        self.E_v, self.E_b = share("vendor", emitted), share("buyer", emitted)
        costs = cost_terms(p, a, emitted, self.E_v, self.E_b)
        self.TC_v, self.TC_b = share("vendor", costs), share("buyer", costs)
        self.emissions = self.E_v + self.E_b
        self.cost = self.TC_v + self.TC_b


def printed_emission_terms(emitted: Mapping[str, float], n: int, T: float) -> dict[str, float]:
    """Emissions as section 4 reports them: the two average stocks are divided by T and τ again."""
    return dict(emitted) | {
        "vendor_storage": emitted["vendor_storage"] / T,
        "buyer_storage": emitted["buyer_storage"] * n / T,
    }
