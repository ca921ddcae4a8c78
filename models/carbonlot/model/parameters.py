"""The scenario's inputs as the model's mutable parameters."""

import math
from collections.abc import Mapping, Sequence

import pyomo.environ as pyo
from pyomo.core.base import BlockData

from carbonlot.equations.chain import Chain
from carbonlot.equations.ledger import printed_factors
from carbonlot.equations.limits import LIMITS
from carbonlot.equations.number import Inputs, total
from carbonlot.scenario import KEYS, Key, Scenario
from carbonlot.solvers.named import Named

# The numbers that no equation charges or runs on: limits, and those that are used up beforehand.
_NOT_PARAMETERS = (
    *LIMITS,
    *("pack_units", "carbon_cut", "unit_cost"),
    *("permit_buy_price", "permit_sell_price"),
)
ALSO_THE_VENDORS = ("grid_kgco2_per_kwh", "storage_kwh_per_unit_year")


def is_rate(key: Key) -> bool:
    return key.numeric and key.name not in _NOT_PARAMETERS


def define_parameters(
    m: pyo.ConcreteModel, blocks: Sequence[BlockData], scenario: Scenario
) -> Chain:
    """Each rate by its symbol. A buyer's own value goes in its block; it shares all the others."""
    values = {name: getattr(scenario, name) for name in KEYS if name != "buyers"}
    own_values = [dict(buyer) for buyer in scenario.buyers] or [{}]
    prefix = ""
    if len(blocks) == 1:  # the only buyer's values are the model's, unless the vendor's differ
        (own,) = own_values
        values |= {name: own.pop(name) for name in list(own) if name not in ALSO_THE_VENDORS}
        prefix = "buyer_"
    else:
        values["demand"] = None

    vendor = Inputs(**_parameters(m, values))
    buyers = [
        Inputs(**vars(vendor) | _parameters(block, own, prefix))
        for block, own in zip(blocks, own_values, strict=True)
    ]
    if len(blocks) > 1:
        vendor.D = m.D = Named(expr=total(p.D for p in buyers), doc="all buyers' demand")

    printed = printed_factors(float(scenario.as_printed))
    if printed:
        doc = "the paper's printed rate over the true one"
        m.as_printed = pyo.Param(list(printed), initialize=printed, mutable=True, doc=doc)
        printed = dict(m.as_printed.items())
    return Chain(scenario.formulation, vendor, buyers, printed)


def _parameters(
    block: BlockData, values: Mapping[str, object], prefix: str = ""
) -> dict[str, object]:
    """The values by symbol, as parameters where they are rates.

    A key that is not `reserved` gets a parameter only if it is in use, because a user's program
    may give its name to a component of its own.
    """
    by_symbol: dict[str, object] = {}
    for name, value in values.items():
        key = KEYS[name]
        if value is None:
            by_symbol[key.symbol] = math.nan
        elif is_rate(key) and (key.reserved or value != key.default):
            parameter = pyo.Param(initialize=value, mutable=True, within=pyo.Reals, doc=key.meaning)
            block.add_component(prefix + key.symbol, parameter)
            by_symbol[key.symbol] = parameter
        else:
            by_symbol[key.symbol] = value
    return by_symbol
