"""Write one table, or the published set with its catalogue and registry."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from tqdm import tqdm

from irbasis_loader.tables import TableFile, atomic_output, check_output, schema

from ._jobs import plan
from ._recipes import DATA_VERSION, TABLE_EPS, Recipe
from ._validation import CheckFailedError, checked_file

_NEVER_CHANGES = (
    "A released table never changes: restore it, or give new numbers a new data version"
)


def write_table(
    path: str | os.PathLike[str],
    kernel: str,
    lambda_: float,
    eps: float = TABLE_EPS,
    *,
    overwrite: bool = False,
    progress: bool = False,
) -> None:
    """Compute the table of a kernel at one Λ, check it, and write it to `path`.

    ``irbasis_loader.load(kernel, lambda_, path=path)`` opens it. A table that fails its checks
    raises ArithmeticError and is not written.
    """
    recipe = Recipe.for_user(kernel, lambda_, eps)
    check_output(path, overwrite=overwrite)
    with tqdm(total=3, desc="solve, solve again, check", unit="step", disable=not progress) as bar:
        results = []
        for (job,) in plan(recipe):
            results.append([job()])
            bar.update()
        content = checked_file(recipe, *results)
        bar.update()
    with atomic_output(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(content)


def differing_arrays(first: bytes, second: bytes, name: str) -> list[str]:
    """The variables in which two files differ by as much as one bit."""
    old, new = TableFile(first, name).read(), TableFile(second, name).read()
    return [str(key) for key in new if key not in old or not new[key].equals(old[key])]


def publish(folder: Path, name: str, content: bytes) -> bool:
    """Add a file to a folder laid out like irbasis_data/; False if it was there already.

    An existing file is kept, and must hold the same arrays.
    """
    path = folder / name
    is_new = not path.exists()
    if not is_new:
        content, rebuilt = path.read_bytes(), content
        if differing := differing_arrays(content, rebuilt, str(path)):
            raise CheckFailedError(
                f"{path} differs from its rebuild in {', '.join(differing)}. {_NEVER_CHANGES}"
            )
    registry = _read_registry(folder)
    digest = f"sha256:{hashlib.sha256(content).hexdigest()}"
    if registry.setdefault(name, digest) != digest:
        raise CheckFailedError(f"{path} is registered with another hash. {_NEVER_CHANGES}")
    path.parent.mkdir(parents=True, exist_ok=True)
    # In this order, a killed run never leaves a name listed without its file or hash.
    if is_new:
        _replace(path, content)
    lines = "".join(f"{file} {registry[file]}\n" for file in sorted(registry))
    _replace(folder / schema.REGISTRY_FILE, lines.encode())
    _replace(folder / schema.CATALOGUE_FILE, _catalogue_with(folder, name, content))
    return is_new


def _read_registry(folder: Path) -> dict[str, str]:
    path = folder / schema.REGISTRY_FILE
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return dict(line.split() for line in lines)


def _catalogue_with(folder: Path, name: str, content: bytes) -> bytes:
    path = folder / schema.CATALOGUE_FILE
    catalogue: dict[str, Any] = {"default_version": DATA_VERSION, "mirrors": [], "versions": {}}
    catalogue |= json.loads(path.read_bytes()) if path.exists() else {}
    versions = catalogue["versions"]
    file = TableFile(content, name)
    row = {
        "file": name,
        **{key: file.attributes[key] for key in ("kernel", "lambda_min", "lambda_max")},
        "functions": file.sizes["l"],
        "bytes": len(content),
        "error": file.attributes["error"],
    }
    rows = [old for old in versions.get(DATA_VERSION, []) if old["file"] != name]
    versions[DATA_VERSION] = sorted([*rows, row], key=lambda each: each["file"])
    catalogue["default_version"] = DATA_VERSION
    return (json.dumps(catalogue, indent=1) + "\n").encode()


def _replace(path: Path, content: bytes) -> None:
    with atomic_output(path, overwrite=True) as scratch:
        scratch.write_bytes(content)
