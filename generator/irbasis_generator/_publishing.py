"""Keep a folder laid out like irbasis_data/: the files, their registry and their catalogue.

A rebuild has the released arrays everywhere, but not the released bytes: some attributes tell of
the machine and the release that made it, and HDF5 and zlib change between versions. So the
catalogue keeps a fingerprint of each file, with the hash of its arrays and those attributes.
"""

import hashlib
import json
from collections.abc import Mapping
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from irbasis_loader.tables import TableFile, atomic_output, encode, schema

from ._recipes import DATA_VERSION, USER_VERSION
from ._validation import LIMITS, CheckFailedError
from ._writing import differing_arrays

_CIRCUMSTANTIAL = (
    "working_precision_bits",
    "generator_version",
    "error",
    *(f"error_{name}" for name in LIMITS),
)
_NEVER_CHANGES = (
    "A released table never changes: restore it, or give new numbers a new data version"
)
_OTHER_BYTES = "identical arrays, but this HDF5 or zlib writes other bytes than the release has"


def publish(folder: Path, name: str, content: bytes) -> str:
    """Add a rebuilt file to the folder, unless it is there, and say what became of it.

    No line of the registry ever changes, and no file is written that its line would reject.
    """
    path = folder / name
    installed = resources.files("irbasis_data")
    registered = _read_registry(folder).get(name)
    if path.exists():
        kept = path.read_bytes()
        if differing := differing_arrays(kept, content, str(path)):
            raise CheckFailedError(
                f"{path} differs from its rebuild in {', '.join(differing)}. {_NEVER_CHANGES}"
            )
        if registered not in (None, _digest(kept)):
            raise CheckFailedError(
                f"{path} has the right arrays, but is registered with another hash; "
                "remove it and rebuild it"
            )
        _enter(folder, name, kept)
        return "identical arrays, kept"

    fingerprints = _read_catalogue(installed)["fingerprints"]
    released = (fingerprints | _read_catalogue(folder)["fingerprints"]).get(name)
    if registered != _digest(content):
        if released is not None:
            content = _as_released(content, released, path)
        elif registered is not None:
            raise CheckFailedError(f"{path} is registered with another hash. {_NEVER_CHANGES}")
    if registered not in (None, _digest(content)):
        aside = folder / "rebuilt" / path.name
        _replace(aside, _with_attributes(content, {"data_version": USER_VERSION}))
        return f"{_OTHER_BYTES}; written to {aside} instead, which path= opens"
    # In this order, a killed run never leaves a name listed without its file or hash.
    _replace(path, content)
    _enter(folder, name, content)
    if _read_registry(installed).get(name) not in (None, _digest(content)):
        return f"written; {_OTHER_BYTES}, so it cannot serve in a mirror"
    return "written"


def fingerprint(content: bytes, name: str) -> dict[str, Any]:
    file = TableFile(content, name)
    digest = hashlib.sha256()
    for key, array in sorted(file.read().items(), key=lambda item: str(item[0])):
        digest.update(f"{key} {array.shape}".encode() + array.to_numpy().astype("<f8").tobytes())
    return {
        "arrays": f"sha256:{digest.hexdigest()}",
        "attributes": {key: file.attributes[key] for key in _CIRCUMSTANTIAL},
    }


def _as_released(content: bytes, released: Mapping[str, Any], path: Path) -> bytes:
    if fingerprint(content, str(path))["arrays"] != released["arrays"]:
        raise CheckFailedError(
            f"the rebuild of {path} has other arrays than the release. {_NEVER_CHANGES}"
        )
    return _with_attributes(content, released["attributes"])


def _with_attributes(content: bytes, attributes: Mapping[str, Any]) -> bytes:
    return encode(TableFile(content, "the new table").read().assign_attrs(attributes))


def _digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"


def _read_registry(folder: Traversable) -> dict[str, str]:
    path = folder / schema.REGISTRY_FILE
    lines = path.read_text(encoding="utf-8").splitlines() if path.is_file() else []
    return dict(line.split() for line in lines)


def _read_catalogue(folder: Traversable) -> dict[str, Any]:
    path = folder / schema.CATALOGUE_FILE
    empty = {"default_version": DATA_VERSION, "mirrors": [], "versions": {}, "fingerprints": {}}
    return empty | (json.loads(path.read_bytes()) if path.is_file() else {})


def _enter(folder: Path, name: str, content: bytes) -> None:
    registry = _read_registry(folder) | {name: _digest(content)}
    lines = "".join(f"{file} {registry[file]}\n" for file in sorted(registry))
    _replace(folder / schema.REGISTRY_FILE, lines.encode())

    catalogue = _read_catalogue(folder)
    catalogue["default_version"] = DATA_VERSION
    file = TableFile(content, name)
    row = {
        "file": name,
        **{key: file.attributes[key] for key in ("kernel", "lambda_min", "lambda_max")},
        "functions": file.sizes["l"],
        "bytes": len(content),
        "error": file.attributes["error"],
    }
    rows = [old for old in catalogue["versions"].get(DATA_VERSION, []) if old["file"] != name]
    catalogue["versions"][DATA_VERSION] = sorted([*rows, row], key=lambda each: each["file"])
    fingerprints = catalogue["fingerprints"] | {name: fingerprint(content, name)}
    catalogue["fingerprints"] = dict(sorted(fingerprints.items()))
    _replace(folder / schema.CATALOGUE_FILE, (json.dumps(catalogue, indent=1) + "\n").encode())


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_output(path, overwrite=True) as scratch:
        scratch.write_bytes(content)
