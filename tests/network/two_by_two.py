"""Two items at two buyers, for the tests of what goes into a network."""

import io

import pandas as pd

import carbonlot as cl
from carbonlot.network.network import data_of

COSTS = {"P": "500 per hour", "s": 40, "r_c": 10, "h_v": 2, "h_b": 3}


def table(text):
    """Rows are parted by |, and numbered as in a file. Every cell is text."""
    frame = pd.read_csv(io.StringIO(text.replace("|", "\n")), dtype=str)
    return frame.set_axis(range(2, len(frame) + 2))


def network(**given):
    defaults = {"items": "item|rye|0168", "buyers": "buyer|North|South"}
    if not given.keys() & {"sales", "forecast"}:
        defaults |= {"demand": "item,buyer,demand|rye,North,3650|rye,South,730|0168,North,365"}
        defaults |= {"demand_cv": 0}
    values = COSTS | defaults | given
    return cl.Network(
        **{k: table(v) if "|" in str(v) and isinstance(v, str) else v for k, v in values.items()}
    )


def data(**given):
    return data_of(network(**given))
