"""The inputs: each key declared once, its units, and the checks on its values."""

from carbonlot.scenario.keys import KEYS, Key
from carbonlot.scenario.scenario import Scenario, by_symbol, chain_of
from carbonlot.scenario.spelling import find_key

__all__ = ["KEYS", "Key", "Scenario", "by_symbol", "chain_of", "find_key"]
