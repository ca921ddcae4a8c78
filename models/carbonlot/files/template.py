"""The scenario that `carbonlot init` writes for a user to edit."""

import json
import tomllib
from pathlib import Path
from typing import Any

from carbonlot.bundled import data_file
from carbonlot.errors import InputError
from carbonlot.files.source import StrPath
from carbonlot.scenario import KEYS, Key

_INTRODUCTION = """\
# A carbonlot scenario. Put in your own values, then run `carbonlot solve` on this file.
# Time is in years; money is any one currency. A rate that you delete counts as 0.
# To use a cap or a limit, remove the # before it and give it a value.
"""
# What is written above the key that opens each group.
_HEADINGS = {
    "formulation": "misra, the paper's approximation, understates cost and can give plans that "
    "cannot be run.",
    "demand": "The item",
    "setup_cost": "Costs of making, ordering and keeping it",
    "distance_km": "Transport",
    "fuel_kgco2_per_l": "Emissions",
    "carbon_tax": "Carbon policy",
    "truck_capacity_kg": "Limits",
}
_EXAMPLE_LIMITS = {
    "carbon_cap": 1_500,
    "vendor_carbon_cap": 1_200,
    "buyer_carbon_cap": 300,
    "permit_buy_price": 80,
    "permit_sell_price": 60,
    "truck_capacity_kg": 20_000,
    "buyer_storage_units": 5_000,
}


def template_text() -> str:
    """Commented TOML with each key's unit and meaning."""
    values = _starting_values()
    lines = [_INTRODUCTION]
    for key in KEYS.values():
        if key.name in _HEADINGS:
            lines += ["", f"# {_HEADINGS[key.name]}"]
        if key.name in values:
            lines.append(_line(key, values[key.name]))
        elif key.numeric:
            lines.append(_line(key, _EXAMPLE_LIMITS.get(key.name, key.default), prefix="# "))
    return "\n".join(lines) + "\n"


def write_template(path: StrPath) -> None:
    """Write the template as TOML or JSON, by the suffix. Never overwrites a file."""
    file = Path(path)
    if file.suffix.lower() == ".toml":
        text = template_text()
    elif file.suffix.lower() == ".json":
        text = json.dumps(_starting_values(), indent=2) + "\n"
    else:
        raise InputError(f"{file}: a new scenario is TOML or JSON; end its name in .toml or .json")
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{file} already exists; choose another name, or delete it") from None
    except OSError as error:
        raise InputError(
            f"{file}: cannot be written ({error.strerror}); choose a folder that you can write to"
        ) from None


def _starting_values() -> dict[str, Any]:
    values = tomllib.loads(data_file("paper_example.toml").read_text(encoding="utf-8"))
    values.pop("as_printed", None)
    return values | {"name": "My scenario", "formulation": "exact"}


def _line(key: Key, value: Any, prefix: str = "") -> str:
    literal = json.dumps(value) if isinstance(value, str) else f"{value:_}"
    unit = f" [{key.unit}]" if key.unit else ""
    required = " (required)" if key.required else ""
    return f"{f'{prefix}{key.name} = {literal}':<36}# {key.meaning}{unit}{required}"
