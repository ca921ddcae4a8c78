"""Users' names on an axis, so that no two look alike."""

from collections.abc import Sequence
from functools import cache

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from carbonlot.formatting import printable


def name_rows(axes: Axes, places: Sequence[float], names: Sequence[str], longest: int = 48) -> None:
    """Label the vertical axis.

    A character that the usual font lacks is drawn in any font of this computer that has it, and
    failing that as its code. Names that end up alike when they are shortened are numbered.
    """
    families, labels = list(rcParams["font.family"]), []
    usual = get_font(findfont(FontProperties()))
    for name in names:
        label = ""
        for character in printable(name):
            if usual.get_char_index(ord(character)):
                label += character
            elif family := _family_with(character):
                label += character
                families.append(family)
            else:
                label += ascii(character)[1:-1]
        labels.append(label if len(label) <= longest else label[: longest - 1] + "…")
    if len(set(labels)) < len(labels):
        labels = [f"{label} ({number})" for number, label in enumerate(labels, 1)]
    labels = [label.replace("$", r"\$") for label in labels]  # or it would start mathematics
    axes.set_yticks(places, labels, fontfamily=list(dict.fromkeys(families)))


@cache
def _family_with(character: str) -> str | None:
    """The font Last Resort has every character, but draws a whole script as one box."""
    for font in fontManager.ttflist:
        is_plain = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if is_plain and get_font(font.fname).get_char_index(ord(character)):
            return font.name
    return None
