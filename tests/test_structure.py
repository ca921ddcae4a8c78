"""Imports run one way, in the order that the guide to the code gives."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "models" / "carbonlot"


def imports_of(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("carbonlot."):
            yield node.module.split(".")[1]


def test_imports_point_only_backwards():
    guide = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    order = re.findall(r"`(\w+)/?`", " ".join(re.findall(r"^\| (`.*?) \|", guide, re.M)))
    forwards = {
        (part, imported)
        for file in PACKAGE.rglob("*.py")
        if not (part := file.relative_to(PACKAGE).parts[0].removesuffix(".py")).startswith("__")
        for imported in imports_of(file)
        if order.index(imported) > order.index(part)
    }
    assert forwards == set()
