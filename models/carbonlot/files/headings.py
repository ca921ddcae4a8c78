"""How each column of a table of plans is headed, in a terminal, on a page and in a paper."""

from typing import NamedTuple

MONEY, TONNES = "money/year", "t/year"


class Heading(NamedTuple):
    words: str
    unit: str = ""
    symbol: str = ""  # the paper's, in LaTeX, which Markdown also takes between dollar signs


HEADINGS = {
    "n": Heading("n", "", "$n$"),
    "T": Heading("T", "years", "$T$"),
    "T_v1": Heading("T_v1", "years", "$T_{v1}$"),
    "T_v2": Heading("T_v2", "years", "$T_{v2}$"),
    "Q": Heading("Q", "units", "$Q$"),
    "R": Heading("R", "units", "$R$"),
    "buyer_cost": Heading("buyer", MONEY, "$TC_b$"),
    "vendor_cost": Heading("vendor", MONEY, "$TC_v$"),
    "cost": Heading("cost", MONEY, "$TC_E$"),
    "profit": Heading("profit", MONEY),
    "exact_cost": Heading("run exactly", MONEY),
    "emissions": Heading("emissions", TONNES, "$TE$"),
    "emissions_as_printed": Heading("paper's TE", TONNES, "$TE$ as printed"),
    "PoCR_percent": Heading("PoCR", "%"),
    "PoER_percent": Heading("PoER", "%"),
    "varied": Heading("input"),
    "change_percent": Heading("change", "%"),
    "shadow_price": Heading("shadow price"),
    "cost_kept": Heading("kept cost", MONEY),
    "kept_breaks": Heading("kept plan breaks"),
    "n_blind": Heading("blind n", "", "$n$, blind"),
    "cost_blind": Heading("blind cost", MONEY, "$TC_E$, blind"),
    "emissions_blind": Heading("blind emissions", TONNES, "$TE$, blind"),
    "blind_breaks": Heading("blind plan breaks"),
    "cost_swing": Heading("range", MONEY),
    "extra_cost": Heading("extra cost", MONEY),
    "cost_per_tonne": Heading("marginal cost", "money/t"),
}


def in_money(unit: str, currency: str) -> str:
    """
    >>> in_money(MONEY, "EUR"), in_money(MONEY, "")
    ('EUR/year', 'per year')
    """
    return unit.replace("money/", f"{currency}/" if currency else "per ")
