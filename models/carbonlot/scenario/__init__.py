"""The inputs: each key declared once, and the checks on their values."""

from carbonlot.scenario.keys import KEYS, Key, find_key, nearest_key
from carbonlot.scenario.scenario import Scenario, chain_of
from carbonlot.scenario.values import Unreadable, clean

__all__ = ["KEYS", "Key", "Scenario", "Unreadable", "chain_of", "clean", "find_key", "nearest_key"]
