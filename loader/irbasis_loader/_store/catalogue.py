"""Which tables exist, and which one serves a given Λ."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import irbasis_data

from .._errors import BeyondTablesError
from .._tables.schema import CATALOGUE_FILE, REGISTRY_FILE

PACKAGE_FOLDER = Path(irbasis_data.__file__).parent
REGISTRY = PACKAGE_FOLDER / REGISTRY_FILE


@dataclass(frozen=True)
class Entry:
    """One published file: a table at one Λ, or a panel that covers a range of Λ."""

    file: str  # relative to irbasis_data/, such as "v1/F_table_1e4.h5"
    kernel: str
    lambda_min: float
    lambda_max: float
    functions: int
    bytes: int
    error: float
    sha256: str

    @property
    def is_panel(self) -> bool:
        return self.lambda_min < self.lambda_max


@cache
def _read() -> tuple[dict[str, Any], dict[str, tuple[Entry, ...]]]:
    catalogue = json.loads((PACKAGE_FOLDER / CATALOGUE_FILE).read_text(encoding="utf-8"))
    hashes = dict(line.split(" sha256:") for line in REGISTRY.read_text("utf-8").splitlines())
    return catalogue, {
        version: tuple(Entry(**row, sha256=hashes[row["file"]]) for row in rows)
        for version, rows in catalogue["versions"].items()
    }


def entries(version: str | None = None) -> tuple[Entry, ...]:
    """Every file of a data version; of the default one if `version` is None."""
    catalogue, versions = _read()
    if version is not None and version not in versions:
        raise ValueError(
            f"unknown data version {version!r}; this release has {', '.join(map(repr, versions))}. "
            "Choose one of them, or upgrade irbasis-data"
        )
    return versions[version or catalogue["default_version"]]


def default_mirrors() -> list[str]:
    return _read()[0]["mirrors"]


def find(kernel: str, lambda_: float, match: str = "exact", version: str | None = None) -> Entry:
    """The file that serves `lambda_`. A table at one Λ is preferred to a panel."""
    of_kernel = [entry for entry in entries(version) if entry.kernel == kernel]
    tables = sorted((e for e in of_kernel if not e.is_panel), key=lambda e: e.lambda_max)
    panels = [entry for entry in of_kernel if entry.is_panel]
    for table in tables:
        if is_same_cutoff(lambda_, table.lambda_max) or (
            match == "above" and lambda_ < table.lambda_max
        ):
            return table
    for panel in panels:
        if match == "exact" and panel.lambda_min < lambda_ <= panel.lambda_max:
            return panel
    largest = tables[-1].lambda_max
    larger = [table.lambda_max for table in tables if lambda_ < table.lambda_max]
    above = f'use match="above" for the table at {larger[0]:g}, or ' if larger else ""
    raise BeyondTablesError(
        f"Lambda = {lambda_!r} is beyond the tables, which hold every Lambda up to "
        f"{max(panel.lambda_max for panel in panels):g} and powers of ten up to {largest:g}; "
        f"{above}run `irbasis-data generate {kernel} {lambda_!r} -o table.h5` "
        'and pass path="table.h5"'
    )


def is_same_cutoff(first: float, second: float) -> bool:
    """Equal but for the rounding in a product such as beta * (Lambda / beta)."""
    return abs(first - second) <= 4e-16 * max(first, second)
