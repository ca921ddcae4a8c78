"""Who gains from deciding jointly, in words. Each function takes rows of `compare`."""

import pandas as pd

from carbonlot.formatting import counted, money, sentence
from carbonlot.plan.wording import PROVED
from carbonlot.scenario import Scenario


def side_payment(buyer_led: "pd.Series[float]", scenario: Scenario) -> str:
    """The range of payments that leaves both parties better off, as a sentence or two."""
    ends = (buyer_led["side_payment_min"], buyer_led["side_payment_max"])
    least, most = (money(end, scenario.currency, buyer_led["cost"]) for end in ends)
    words = f"Both gain if the vendor pays the buyer between {least} and {most} a year."
    if scenario.permit_buy_price is None and scenario.permit_sell_price is None:
        return words
    return f"{words} That range counts the trade in permits as the vendor's."


def winners_and_losers(table: pd.DataFrame, scenario: Scenario) -> str:
    """What one batch for all buyers saves against a batch for each, and for whom."""
    plans = table.set_index("decision")
    joint, separate = plans["cost"]["integrated"], plans["cost"]["separate"]
    if pd.isna(separate):
        return sentence(plans["warnings"]["separate"])

    def a_year(value: float) -> str:
        return f"{money(abs(value), scenario.currency, joint)} a year"

    effect = "saves" if separate >= joint else "costs an extra"
    words = [f"One batch for all buyers {effect} {a_year(separate - joint)} against one for each."]
    if breaks := plans["breaks"]["separate"]:
        words.append(f"The separate batches break {breaks}.")
    if warning := plans["warnings"]["separate"]:
        words.append(sentence(warning))
    vendor, *buyers = table.attrs["gains"]
    words.append(
        f"The vendor {'loses' if vendor['gain'] < 0 else 'gains'} {a_year(vendor['gain'])}."
    )
    noise = PROVED * abs(joint) / len(buyers)
    winners = [buyer for buyer in buyers if buyer["gain"] > noise]
    losers = [buyer for buyer in buyers if buyer["gain"] < -noise]
    for verb, group in (("gain", winners), ("lose", losers)):
        total = a_year(sum(buyer["gain"] for buyer in group))
        if len(group) == 1:
            words.append(f"{group[0]['party']} {verb}s {total}.")
        elif group:
            most = max(group, key=lambda buyer: abs(buyer["gain"]))["party"]
            words.append(f"{counted(len(group), 'buyer')} {verb} {total} in all, {most} the most.")
    return " ".join(words)
