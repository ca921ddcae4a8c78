"""The inputs: each key declared once, its units, and the checks on its values."""

from carbonlot.scenario.changes import overlay, split_spelling
from carbonlot.scenario.keys import KEYS, Key
from carbonlot.scenario.scenario import (
    Scenario,
    buyer_inputs,
    buyer_values,
    by_symbol,
    chain_of,
    given_values,
)
from carbonlot.scenario.spelling import find_key, nearest_key
from carbonlot.scenario.values import Unreadable, clean

__all__ = [
    "KEYS",
    "Key",
    "Scenario",
    "Unreadable",
    "buyer_inputs",
    "buyer_values",
    "by_symbol",
    "chain_of",
    "clean",
    "find_key",
    "given_values",
    "nearest_key",
    "overlay",
    "split_spelling",
]
