"""Numbers as people read them."""

import math
import re
import unicodedata
from collections.abc import Sequence

DAYS_PER_YEAR = 365.0
SEPARATOR = " | "  # between two warnings or faults in one cell of a table
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def figure(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with separators and no trailing zeros.

    >>> figure(43052.2), figure(101.56), figure(0.085902), figure(50.0)
    ('43,052', '101.6', '0.0859', '50')
    """
    if value == 0 or not math.isfinite(value):
        return f"{abs(value) if value == 0 else value:g}"
    if abs(value) < 1e-5:
        return f"{value:.{digits - 1}e}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def told_apart(one: float, other: float) -> tuple[str, str]:
    """Two figures with enough digits to show that they differ.

    >>> told_apart(101.563, 50), told_apart(101.563, 101.56)
    (('101.6', '50'), ('101.563', '101.56'))
    """
    digits = next((d for d in range(4, 15) if figure(one, d) != figure(other, d)), 15)
    return figure(one, digits), figure(other, digits)


def decimals_for(total: float) -> int:
    """How many decimals suit a sum of this size and all of its parts."""
    size = abs(total)
    if size >= 1e5:
        return 0
    return 2 if size >= 1 or size == 0 else 3 - math.floor(math.log10(size))


def amount(value: float, like: float | None = None) -> str:
    """Money or tonnes, with the decimals that suit `like` (by default, the value itself).

    >>> amount(3246283.4), amount(1903.287), amount(-1e-9, like=828.4)
    ('3,246,283', '1,903.29', '0.00')
    """
    return f"{value:z,.{decimals_for(value if like is None else like)}f}"


def estimate(value: float) -> str:
    """Money to three significant digits, and never to the penny.

    >>> estimate(2834727.4), estimate(577.96), estimate(12.34)
    ('2,830,000', '578', '12')
    """
    if abs(value) < 1:
        return figure(value, 1)
    return f"{float(f'{value:.3g}'):,.0f}"


def in_currency(number: str, currency: str) -> str:
    """A sign goes before the number, and a code or a word after it.

    >>> in_currency("-7,239", "€"), in_currency("7,239", "EUR"), in_currency("7,239", "")
    ('-€7,239', '7,239 EUR', '7,239')
    """
    if not currency:
        return number
    if unicodedata.category(currency[-1]) != "Sc":  # Unicode's class of currency signs
        return f"{number} {currency}"
    return f"-{currency}{number[1:]}" if number.startswith("-") else f"{currency}{number}"


def money(value: float, currency: str, like: float | None = None) -> str:
    """An `amount` with its currency."""
    return in_currency(amount(value, like), currency)


def round_money(value: float, currency: str) -> str:
    """An `estimate` with its currency."""
    return in_currency(estimate(value), currency)


def percent(share: float, digits: int = 2) -> str:
    """A share in percent, to at least `digits` significant digits.

    >>> percent(0.03217), percent(0.00004), percent(0.934, 3)
    ('3.2%', '0.004%', '93.4%')
    """
    return f"{figure(100 * share, digits)}%"


def counted(count: int, one: str, several: str = "") -> str:
    """A count with its noun.

    >>> counted(1, "truck"), counted(1200, "delivery", "deliveries")
    ('1 truck', '1,200 deliveries')
    """
    return f"1 {one}" if count == 1 else f"{count:,} {several or one + 's'}"


def sentence(message: str) -> str:
    """A message with a capital and a full stop. A key at its start keeps its spelling."""
    if "_" not in message.partition(" ")[0]:
        message = message[:1].upper() + message[1:]
    return message.removesuffix(".") + "."


def printable(text: str) -> str:
    r"""Text in which a line break, a colour code or a change of direction shows and does not act.

    >>> print(printable("North\nDepot \x1b[31m"))
    North\nDepot \x1b[31m
    """
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def days(years: float) -> str:
    """A span of time in days.

    >>> days(0.0859), days(0.0005)
    ('31.4 days', '0.18 days')
    """
    span = years * DAYS_PER_YEAR
    return f"{span:,.1f} days" if span >= 1 else f"{figure(span, 2)} days"


def listed(names: Sequence[str]) -> str:
    """Names joined as in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def first_few(names: Sequence[str], most: int = 5) -> str:
    """Names joined as in a sentence, and a count in place of those that would make it too long.

    >>> first_few(["a", "b", "c", "d"], most=2), first_few(["a", "b", "c"], most=2)
    ('a, b and 2 more', 'a, b and c')
    """
    if len(names) <= most + 1:
        return listed(names)
    return listed([*names[:most], f"{len(names) - most:,} more"])
