"""The keys of a scenario as tables: all that there are, or the values that one gives them."""

from carbonlot.document import Column, Section, Table
from carbonlot.errors import InputError
from carbonlot.formatting import figure
from carbonlot.plan.breakdown import MOST_BUYERS_SHOWN
from carbonlot.scenario import KEYS, Key, Scenario, find_key

_FIELDS = ("name", "symbol", "unit", "default", "required", "per_buyer", "needs_exact", "meaning")


def matching_keys(word: str) -> list[Key]:
    """The keys with `word` in their name or meaning, or the one that has it as its symbol."""
    key = find_key(word)
    if key is not None and key.symbol != key.name and len(word) <= len(key.symbol):
        return [key]
    wanted = word.lower().replace("_", " ")
    about = {name: f"{name} {key.meaning}".lower().replace("_", " ") for name, key in KEYS.items()}
    found = [KEYS[name] for name, words in about.items() if wanted in words]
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


def input_tables(scenario: Scenario, defaults: bool) -> list[Table]:
    """The chain's inputs, with or without those at their `defaults`, and each buyer's own.

    As the sheets of a workbook, they load back as the scenario.
    """
    values = scenario.to_dict()
    if values.pop("buyers"):
        values.pop("demand", None)  # or that sheet alone would load as one large buyer
    keys = [KEYS[name] for name, value in values.items() if defaults or value != KEYS[name].default]
    money = scenario.currency if scenario.currency and not defaults else "money"
    chain = [
        Column("key", [key.name for key in keys]),
        Column("value", [values[key.name] for key in keys], show=_in_full),
        Column("unit", [key.unit.replace("money", money) for key in keys]),
        Column("meaning", [key.meaning for key in keys]),
    ]
    # An empty cell takes the chain's value, so a limit that a buyer lifts is spelled out.
    own = [{k: "none" if v is None else v for k, v in buyer.items()} for buyer in scenario.buyers]
    names = dict.fromkeys(name for buyer in own for name in buyer)
    buyers = [Column(name, [buyer.get(name) for buyer in own], show=_in_full) for name in names]
    return [Table(chain, sheet="inputs"), Table(buyers, sheet="buyers", most=MOST_BUYERS_SHOWN)]


def _in_full(value: object) -> str:
    return figure(value, 10) if isinstance(value, float) else str(value)
