"""The scenario that `carbonlot init` writes for a user to edit."""

import json
import os
import tomllib
from pathlib import Path

from carbonlot.atomic import writing
from carbonlot.bundled import data_file
from carbonlot.errors import InputError
from carbonlot.files.source import StrPath
from carbonlot.scenario import KEYS


def template_text() -> str:
    """Commented TOML in everyday units. A key that the example lacks is added with its default."""
    text = data_file("template.toml").read_text(encoding="utf-8")
    for key in KEYS.values():
        if key.numeric and f"{key.name} = " not in text:
            value = '"none"' if key.default is None else key.default
            text = text.replace(
                "\n\n# Several", f"\n# {key.name} = {value}  # {key.meaning}\n\n# Several"
            )
    return text


def write_template(path: StrPath) -> None:
    """Write the template as TOML or JSON, by the suffix. Never overwrites a file."""
    file, text = Path(path), template_text()
    if file.suffix.lower() == ".json":
        text = json.dumps(tomllib.loads(text), indent=2) + "\n"
    elif file.suffix.lower() != ".toml":
        raise InputError(f"{file}: a new scenario is TOML or JSON; end its name in .toml or .json")
    if os.path.lexists(file):
        raise InputError(f"{file} already exists; choose another name, or delete it")
    with writing(file), file.open("x", encoding="utf-8") as stream:
        stream.write(text)
