"""The ways to spell a key, and the key that a slip was meant for.

Synonyms, and the words for units, are listed in `vocabulary.toml`.
"""

import difflib
import re
import tomllib
from pathlib import Path

from carbonlot.scenario.keys import KEYS, Key

VOCABULARY = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))

# Only D and d differ by case alone, so exact symbols are tried before folded ones.
_BY_SYMBOL = {key.symbol: key for key in KEYS.values()}
_VARIANTS = {"θ": _BY_SYMBOL["theta"], "c_1": _BY_SYMBOL["c1"], "c_2": _BY_SYMBOL["c2"]}
_BY_FOLDED = {key.symbol.lower(): key for key in KEYS.values()} | _VARIANTS | KEYS


def meanings(table: dict[str, str]) -> dict[str, str]:
    """What each word in a table of the vocabulary means.

    >>> meanings({"day": "d days"})
    {'d': 'day', 'days': 'day'}
    """
    return {word: meaning for meaning, words in table.items() for word in words.split()}


_OTHER_WORDS = meanings(VOCABULARY["other_words"])
_OTHER_NAMES = meanings(VOCABULARY["other_names"])


def fold(spelling: str) -> str:
    """Lower case, with underscores for spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", spelling.strip().lower())


def find_key(spelling: str) -> Key | None:
    """The key that a long name or one of the paper's symbols stands for."""
    return _BY_SYMBOL.get(spelling.strip()) or _BY_FOLDED.get(fold(spelling))


def synonymous_key(spelling: str) -> Key | None:
    """The key that `spelling` names in other words. It is suggested, never assumed."""
    phrase = "_".join(_OTHER_WORDS.get(word, word) for word in fold(spelling).split("_"))
    return KEYS.get(_OTHER_NAMES.get(phrase, phrase))


def nearest_key(spelling: str, cutoff: float = 0.8) -> Key | None:
    """The key that looks most like `spelling`, if any is alike enough (0 to 1)."""
    matches = difflib.get_close_matches(fold(spelling), _BY_FOLDED, n=1, cutoff=cutoff)
    return _BY_FOLDED[matches[0]] if matches else None


def unknown_key_fault(spelling: str) -> str:
    """A key is suggested only if it is a likely spelling or synonym: users take the suggestion."""
    words = set(re.findall(r"[^\W_]+", spelling.lower()))
    longer = [name for name in KEYS if len(words) > 1 and words <= set(name.split("_"))]
    within = [name for name in KEYS if KEYS[name].numeric and set(name.split("_")) <= words]
    synonym, nearest = synonymous_key(spelling), nearest_key(spelling)
    likely = [synonym.name] if synonym else longer or within or (nearest and [nearest.name])
    if not likely:
        return f"unknown key {spelling!r}; `carbonlot init` writes every key"
    return f"unknown key {spelling!r}; did you mean {' or '.join(likely)}?"
