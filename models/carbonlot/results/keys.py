"""The list of a scenario's keys."""

from carbonlot.document import Column, Section, Table
from carbonlot.errors import InputError
from carbonlot.scenario import KEYS, Key, find_key

_FIELDS = ("name", "symbol", "unit", "default", "required", "per_buyer", "needs_exact", "meaning")


def matching_keys(word: str) -> list[Key]:
    """The keys with `word` in their name or meaning, or the one that has it as its symbol."""
    key = find_key(word)
    if key is not None and key.symbol != key.name and len(word) <= len(key.symbol):
        return [key]
    wanted = word.lower().replace("_", " ")
    found = [
        key
        for key in KEYS.values()
        if wanted in f"{key.name} {key.meaning}".lower().replace("_", " ")
    ]
    if not found:
        raise InputError(f"no key mentions {word!r}; `carbonlot keys` lists them all")
    return found


def key_records(keys: list[Key]) -> list[dict[str, object]]:
    records = [{field: getattr(key, field) for field in _FIELDS} for key in keys]
    return [record | {"default": None} if record["required"] else record for record in records]


def describe_keys(keys: list[Key]) -> list[Section]:
    columns = [
        Column("key", [f"{key.name} *" if key.per_buyer else key.name for key in keys]),
        Column("symbol", ["" if key.symbol == key.name else key.symbol for key in keys]),
        Column("unit", [key.unit for key in keys]),
        Column("default", [_default(key) for key in keys]),
        Column("meaning", [key.meaning for key in keys]),
    ]
    star = "* Each buyer may have a value of its own, as in --set North.demand=900."
    return [Section("", [Table(columns), star if any(key.per_buyer for key in keys) else ""])]


def _default(key: Key) -> str:
    if key.required:
        return "required"
    if key.default in (None, "", ()):
        return "none"
    return str(key.default).lower().removesuffix(".0")
