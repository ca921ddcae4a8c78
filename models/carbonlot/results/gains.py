"""Who gains from deciding jointly, in words. Each function takes rows of `compare`."""

import pandas as pd

from carbonlot.document import Column, Table
from carbonlot.files.headings import MONEY, in_money
from carbonlot.formatting import amount, first_few, money, sentence
from carbonlot.plan.breakdown import MOST_BUYERS_SHOWN
from carbonlot.plan.claims import PROVED
from carbonlot.scenario import Scenario


def who_gains(table: pd.DataFrame, scenario: Scenario) -> str:
    """What the joint plan saves against the buyer's choice, or against separate batches."""
    if "separate" in set(table["decision"]):
        return _against_separate_batches(table, scenario)
    joint, led = table.iloc[0], table.iloc[1]
    if led["n"] == joint["n"] and led["side_payment_max"] <= PROVED * abs(joint["cost"]):
        return "The buyer would choose the joint plan anyway, so no side payment is needed."
    sums = led["cost"] - joint["cost"], led["side_payment_min"], led["side_payment_max"]
    saving, least, most = (money(x, scenario.currency, led["cost"]) for x in sums)
    words = (
        f"Deciding jointly saves {saving} a year against the buyer's choice. "
        f"Both gain if the vendor pays the buyer between {least} and {most} a year."
    )
    if scenario.permit_buy_price is None and scenario.permit_sell_price is None:
        return words
    return f"{words} That range counts the trade in permits as the vendor's."


def gains_table(table: pd.DataFrame) -> Table:
    """The vendor, and the buyers who gain or lose most by sharing a batch."""
    gains = list(table.attrs.get("gains", ()))
    if len(gains) - 1 > MOST_BUYERS_SHOWN:
        gains[1:] = sorted(gains[1:], key=lambda party: -abs(party["gain"]))
    unit = in_money(MONEY, table.attrs["currency"])
    columns = [Column("party", [party["party"] for party in gains])]
    for name in ("integrated", "separate", "gain"):
        columns.append(Column(name, [party[name] for party in gains], unit, amount))
    rest = "these buyers gain or lose most, and --json has them all"
    return Table(columns, most=1 + MOST_BUYERS_SHOWN, rest=rest)


def _against_separate_batches(table: pd.DataFrame, scenario: Scenario) -> str:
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
    if losers := [party for party in table.attrs["gains"] if party["gain"] < -PROVED * abs(joint)]:
        names = first_few([party["party"] for party in losers], 3)
        words.append(f"Sharing it costs {names} {a_year(sum(p['gain'] for p in losers))}.")
    return " ".join(words)
