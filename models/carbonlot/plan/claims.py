"""What may be claimed of a result, given its bound. Every output takes its words from here."""

import math

from carbonlot.formatting import decimals_for, money, percent

PROVED = 1e-6  # a gap this small is the solver's own precision


def proof(
    cost: float,
    bound: float | None,
    currency: str,
    where: str = "",
    demand: str = "for steady, known demand",
    profit: bool = False,
) -> str:
    """How near the best a plan is known to be. With `profit`, `cost` and `bound` are its negative.

    The bound is rounded down and the gap up, so that the words claim no more than the proof.

    >>> proof(-1000.0, -1012.001, "€", demand="for this demand", profit=True)
    'No plan earns more than €1,012.01 a year, for this demand, so none gains over 1.3% on this.'
    """
    if bound is None or not math.isfinite(bound):
        return "This is the best plan that was found; it is not proved to be the best there is."
    claim = "No plan earns more" if profit else "No plan costs less"
    scope = f" {where}, {demand}" if where else f", {demand}"
    gap = (cost - bound) / (abs(cost) or 1)
    if gap <= PROVED:
        return f"{claim}{scope}: this is proved to one part in a million."
    step = 10.0 ** -decimals_for(cost)
    floor = math.floor(bound / step) * step
    limit = money(-floor if profit else floor, currency, cost)
    verb = "gains" if profit else "saves"
    return (
        f"{claim} than {limit} a year{scope}, so none {verb} over {percent_or_more(gap)} on this."
    )


def percent_or_more(share: float) -> str:
    """A positive share in percent, rounded up to two significant digits.

    >>> percent_or_more(0.000412), percent_or_more(0.25)
    ('0.042%', '25%')
    """
    step = 10.0 ** (math.floor(math.log10(share)) - 1)
    return percent(math.ceil(round(share / step, 9)) * step)
