"""Laying changes over a scenario's values, as `replace` and `--set` do."""

from collections.abc import Mapping, Sequence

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
            buyers = result[where] = _change_one_buyer(buyers, name, {key_spelling: value})
        elif buyers and key and key.per_buyer and where not in plain:
            buyers = result[where] = [
                _replaced(buyer, {spelling: value}) if key in map(find_key, buyer) else buyer
                for buyer in buyers
            ]
            if key.name == "demand":  # the scenario's own demand is just the buyers' sum
                del result[spelling]
    return result


def _replaced(values: Mapping[str, object], changes: Mapping[str, object]) -> dict[str, object]:
    changed = {find_key(spelling) for spelling in changes} - {None}
    return {k: v for k, v in values.items() if find_key(k) not in changed} | dict(changes)


def _change_one_buyer(
    buyers: Sequence[Mapping[str, object]], name: str, change: Mapping[str, object]
) -> list[Mapping[str, object]]:
    names = [
        next((str(v).strip() for k, v in buyer.items() if find_key(k) is KEYS["name"]), "")
        for buyer in buyers
    ]
    if name not in names:
        known = f"the buyers include {listed(names[:8])}" if names else "there are no buyers"
        raise InputError(f"{name}.{next(iter(change))}: no buyer is named {name!r}; {known}")
    return [
        _replaced(buyer, change) if own_name == name else buyer
        for own_name, buyer in zip(names, buyers, strict=True)
    ]
