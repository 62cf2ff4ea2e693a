"""Data flow one way, and imports point down."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import irbasis_loader

ROOT = Path(irbasis_loader.__file__).parent
LAYERS = [
    {"_errors"},
    {"_storage"},
    {"_core"},
    {"_physics", "augment", "dlr"},
    {"_export", "_userdata", "compat"},
    {"_cli", "__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
GENERATOR_ONLY = {"irbasis_generator", "mpmath", "gmpy2", "flint", "scipy"}


def imports(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_imports_point_down():
    paths = sorted(ROOT.rglob("*.py"))
    assert paths
    for path in paths:
        level = LEVEL[path.relative_to(ROOT).parts[0].removesuffix(".py")]
        for name in imports(path):
            top, layer, *_ = [*name.split("."), ""]
            assert top not in GENERATOR_ONLY, (path, name)
            if top == "irbasis_loader":
                assert LEVEL.get(layer, LEVEL["__init__"]) <= level, (path, name)


def test_type_checkers_see_the_names_that_load_lazily():
    imported = {name for name in imports(ROOT / "__init__.py") if name.startswith("irbasis_loader")}
    assert {name.rpartition(".")[2] for name in imported} == set(irbasis_loader.__all__)
    assert all(getattr(irbasis_loader, name) for name in irbasis_loader.__all__)
    with pytest.raises(AttributeError):
        _ = irbasis_loader.no_such_name
