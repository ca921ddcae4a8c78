"""A scenario's values as a TOML or JSON file."""

import json
from collections.abc import Mapping
from pathlib import Path

from carbonlot.atomic import atomic
from carbonlot.errors import InputError
from carbonlot.scenario.keys import KEYS
from carbonlot.scenario.units import Amount


def save_values(values: Mapping[str, object], file: Path) -> None:
    document = _document(values)
    if file.suffix.lower() == ".json":
        text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    elif file.suffix.lower() == ".toml":
        import tomli_w

        text = tomli_w.dumps(document)
    else:
        raise InputError(f"{file}: a scenario is saved as .toml or .json; end its name in one")
    with atomic(file) as temporary:
        # The reader takes a bare no-break space for a slip of pasting, so it is written as a code.
        temporary.write_text(text.replace("\xa0", "\\u00a0"), encoding="utf-8")


def _document(values: Mapping[str, object]) -> dict[str, object]:
    document = {name: values[name] for name in KEYS if name in values}
    for name, value in document.items():
        if isinstance(value, Amount):
            document[name] = str(value)
        elif isinstance(value, tuple):
            document[name] = list(map(_document, value))
        elif value is None:
            document[name] = "none"  # TOML has no null
        elif isinstance(value, float) and value.is_integer() and value < 1e15:
            document[name] = int(value)
    return document
