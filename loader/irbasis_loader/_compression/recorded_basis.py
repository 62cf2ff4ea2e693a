"""Find again the very basis that a compressed file was made with."""

import os
from pathlib import Path

import numpy as np
import xarray as xr

from .._bases.finite_temp import FiniteTempBasis
from .._bases.kernels import KERNELS


def recorded_basis(
    dataset: xr.Dataset, path: Path, table: str | os.PathLike[str] | None
) -> FiniteTempBasis:
    """The very basis that the coefficients in the file `path` belong to."""
    recorded = dataset.attrs
    if table is None and recorded["basis_data_version"] == "user":
        table = _find_own_table(Path(recorded["basis_file"]), path)
    size = dataset.sizes["l"]
    basis = FiniteTempBasis(
        recorded["statistics"],
        recorded["beta"],
        recorded["wmax"],
        float(np.finfo(float).tiny),  # the size decides
        max_size=size,
        kernel=KERNELS[recorded["basis_kernel"]](recorded["basis_lambda"]),
        version=recorded["basis_data_version"],
        path=table,
    )
    found = basis.provenance
    if found.sha256 != recorded["basis_sha256"] or basis.size != size:
        raise ValueError(
            f"{path} was made with {recorded['basis_file']} (SHA-256 {recorded['basis_sha256']}), "
            f"but {found.file} has {found.sha256}; give the original with --table "
            "(table= in Python)"
        )
    return basis


def _find_own_table(recorded: Path, path: Path) -> Path:
    for candidate in (path.parent / recorded.name, recorded):
        if candidate.is_file():
            return candidate
    raise FileNotFoundError(
        f"{path} was made with the generated table {recorded}, which is not there; "
        "give its place with --table (table= in Python)"
    )
