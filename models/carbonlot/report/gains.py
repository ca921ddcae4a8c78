"""Who gains from deciding jointly, in words."""

import pandas as pd

from carbonlot.formatting import money
from carbonlot.scenario import Scenario


def side_payment(buyer_led: "pd.Series[float]", scenario: Scenario) -> str:
    """The range of payments in the buyer-led row of `compare`, as a sentence or two."""
    ends = (buyer_led["side_payment_min"], buyer_led["side_payment_max"])
    least, most = (money(end, scenario.currency, buyer_led["cost"]) for end in ends)
    words = f"Both gain if the vendor pays the buyer between {least} and {most} a year."
    if scenario.permit_buy_price is None and scenario.permit_sell_price is None:
        return words
    return f"{words} That range counts the trade in permits as the vendor's."
