"""Imports run one way, in the order that the guide to the code gives."""

import ast
import re
from graphlib import TopologicalSorter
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


def test_no_modules_import_each_other_in_a_circle():
    def name_of(file):
        parts = ("carbonlot", *file.relative_to(PACKAGE).with_suffix("").parts)
        return ".".join(part for part in parts if part != "__init__")

    files = {name_of(file): file for file in PACKAGE.rglob("*.py")}

    def modules_used_by(file):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    yield inner if inner in files else node.module

    graph = {name: set(modules_used_by(files[name])) & files.keys() - {name} for name in files}
    del graph["carbonlot"]  # it only names the public interface, and loads each part on first use
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph)
