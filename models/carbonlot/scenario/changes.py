"""Laying changes over a scenario's values, as `replace` and `--set` do."""

from collections.abc import Mapping

from carbonlot.errors import InputError
from carbonlot.formatting import listed
from carbonlot.scenario.keys import KEYS
from carbonlot.scenario.spelling import find_key


def split_spelling(spelling: str) -> tuple[str | None, str]:
    """The buyer's name, if there is one, and the key.

    >>> split_spelling("St. Ives.demand"), split_spelling("demand")
    (('St. Ives', 'demand'), (None, 'demand'))
    """
    name, _, key = spelling.rpartition(".")
    return (name.strip(), key) if name and find_key(key) else (None, spelling)


def overlay(values: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    """`values` with `changes` on top, however each of them spells a key.

    A plain key also replaces what the buyers in `values` give for it. `North.demand` changes one.
    """
    plain = {k: v for k, v in changes.items() if split_spelling(k)[0] is None}
    result = _replaced(values, plain)
    where = next((spelling for spelling in result if find_key(spelling) is KEYS["buyers"]), "")
    buyers = result.get(where)
    if not (isinstance(buyers, list | tuple) and all(isinstance(b, Mapping) for b in buyers)):
        buyers = []  # if it is anything else, `clean` will say what is wrong with it
    for spelling, value in changes.items():
        name, key_spelling = split_spelling(spelling)
        key = find_key(key_spelling)
        if name is not None:
            if name not in map(_name_of, buyers):
                first = listed([_name_of(buyer) for buyer in buyers[:8]])
                known = f"the buyers include {first}" if buyers else "there are no buyers"
                raise InputError(f"{name}.{key_spelling}: no buyer is named {name!r}; {known}")
        elif not (buyers and key and key.per_buyer and where not in plain):
            continue
        elif key.name == "demand":  # the scenario's own demand is just the buyers' sum
            del result[spelling]
        reached = (key in map(find_key, b) if name is None else _name_of(b) == name for b in buyers)
        buyers = result[where] = [
            _replaced(buyer, {key_spelling: value}) if is_reached else buyer
            for buyer, is_reached in zip(buyers, reached, strict=True)
        ]
    return result


def _replaced(values: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    changed = {find_key(spelling) for spelling in changes} - {None}
    return {k: v for k, v in values.items() if find_key(k) not in changed} | dict(changes)


def _name_of(buyer: Mapping[str, object]) -> str:
    return next((str(v).strip() for k, v in buyer.items() if find_key(k) is KEYS["name"]), "")
