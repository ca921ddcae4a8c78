"""Numbers as people read them."""

import math

DAYS_PER_YEAR = 365.0
SEPARATOR = " | "  # between two warnings or faults in one cell of a table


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


def days(years: float) -> str:
    """A span of time in days.

    >>> days(0.0859), days(0.0005)
    ('31.4 days', '0.18 days')
    """
    span = years * DAYS_PER_YEAR
    return f"{span:,.1f} days" if span >= 1 else f"{figure(span, 2)} days"


def listed(names: list[str] | tuple[str, ...]) -> str:
    """Names joined as in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
