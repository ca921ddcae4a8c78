"""Headers that are not keys but seem meant for one, and the option that would read them."""

import re

from carbonlot.files.cells import SHORT_NAMES, both_units, key_of, label_of
from carbonlot.findings import either
from carbonlot.scenario import KEYS, Key, find_key
from carbonlot.scenario.spelling import VOCABULARY, fold, meanings, nearest_key, synonymous_key
from carbonlot.scenario.unit_words import PERIODS, TWO_MEANINGS, is_unit
from carbonlot.scenario.units import suits

_RESULTS = ("T_v1", "T_v2")  # a plan's own fields, one letter from the symbol t_v
BRACKETED = re.compile(r"[(\[{].*", re.DOTALL)
_CODES = re.compile(r"(?:\b(?:sku|item|article|material|product|id|no)|code|nr|number|nummer)$")
_HINTS = meanings(VOCABULARY["hints"])


def near_miss(label: str) -> Key | None:
    """The key that a header seems meant for: misspelt, reordered, cut short, or in other words."""
    stem = BRACKETED.sub("", label_of(label))
    if stem in _RESULTS:
        return None
    words = re.findall(r"[^\W_]+", fold(stem))
    # The longest name first, so that a buyer's decay rate is not taken for the vendor's.
    sharing = sorted(
        (k for k in KEYS.values() if _shares_words(words, k)), key=lambda k: -len(k.name)
    )
    guesses = (find_key(stem), *sharing, synonymous_key(stem), nearest_key("_".join(words), 0.8))
    # A missed `name` changes no plan, and "item name" is an ordinary column.
    return next((key for key in guesses if key and key.in_tables and key.kind != "text"), None)


def likely_keys(label: str) -> list[Key]:
    """The keys that a header may stand for. `Holding cost` may be either party's."""
    if named := key_of(label):
        return [named] if named.in_tables and named.kind != "text" else []
    words = [word for word in words_of(BRACKETED.sub("", label)) if word not in PERIODS]
    for size in range(len(words), 0, -1):
        if size == len(words) or is_unit(" ".join(words[size:])):
            stem = "_".join(words[:size])
            stem = _HINTS.get(stem, stem)
            if stem in ("holding_cost", "spoilage_cost"):
                return [KEYS[f"vendor_{stem}"], KEYS[f"buyer_{stem}"]]
            if (key := SHORT_NAMES.get(stem) or synonymous_key(stem)) and key.numeric:
                return [key]
    key = near_miss(label)
    return [key] if key else []


def unit_in_header(label: str, key: Key) -> str:
    """The unit that a header of the user's own states: in brackets, at its end, or as `Weekly`."""
    words = words_of(BRACKETED.sub("", label))
    bracket = BRACKETED.search(label)
    stated = [bracket[0].strip("()[]{} ")] if bracket else []
    endings = (" ".join(words[start:]) for start in range(1, len(words)))
    # A last word such as kg is a unit even if it does not suit the key, and must not be ignored.
    last = [w for w in words[1:][-1:] if len(w) > 1 and (is_unit(w) or w in TWO_MEANINGS)]
    stated += [*(ending for ending in endings if is_unit(ending) and suits(key, ending)), *last][:1]
    if not any(period in words[-1:] for period in PERIODS):
        stated += [f"per {PERIODS[word]}" for word in words if word in PERIODS]
    return " ".join(filter(None, stated)).removeprefix("in ")


def holds_codes(header: object) -> bool:
    """Whether a header such as `SKU`, `Item no.` or `Artikelnr` is that of the items' codes."""
    return bool(_CODES.search(" ".join(words_of(str(header)))))


def column_option(header: str, meaning: str) -> str:
    header = " ".join(header.split())
    quote = "'" if re.search(r'[$`"!]', header + meaning) else '"'  # so that a shell leaves it be
    return either(
        f'columns={{"{header}": "{meaning}"}}', f"--column {quote}{header}={meaning}{quote}"
    )


def options_to_read(label: str, keys: list[Key], unit_in_row: str, *, has_units: bool) -> str:
    """What to paste to read the column as one of `keys`. If its rows have units, none is added."""
    options = []
    for key in keys:
        unit = both_units(unit_in_header(label, key), unit_in_row)
        if suits(key, unit):
            shown = unit if unit or has_units else key.unit
            options.append(column_option(label, f"{key.name} {shown}".strip()))
        else:
            usable = f"a unit that converts to {key.unit}, as {unit!r} does not"
            options.append(f"{column_option(label, f'{key.name} UNIT')} and {usable}")
    return " or ".join(options)


def words_of(label: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)  # ShelfLife
    return re.findall(r"[^\W_]+|[%/$€£]", spaced.lower())


def _shares_words(words: list[str], key: Key) -> bool:
    own = key.name.split("_")
    cut_short = len(words) > 1 and words == own[: len(words)]
    symbol_first = len(key.symbol) > 1 and "_".join([*words, ""]).startswith(f"{key.symbol}_")
    return set(own) <= set(words) or cut_short or symbol_first
