"""The HDF5 grid files of green-grids, version 0.3.0."""

import io
from dataclasses import asdict

import h5py
import numpy as np

from .._bases.finite_temp import FiniteTempBasis
from .._splines.spline import Floats
from .sampled import default_x, u_at

_GRIDS_VERSION = "0.3.0"


def trimmed(
    fermionic: FiniteTempBasis, bosonic: FiniteTempBasis
) -> tuple[FiniteTempBasis, FiniteTempBasis]:
    """An even number of fermionic functions, and an odd number of bosonic ones.

    The matrices are square, and frequencies come in pairs ±n, with n = 0 besides for bosons.
    """
    size = fermionic.size
    if size < 2:
        raise ValueError(
            "a fermionic grid needs at least 2 functions, but this basis has 1; "
            "lower --eps, or raise --max-size or Lambda"
        )
    return fermionic[: size - size % 2], bosonic[: size - 1 + size % 2]


def encode(fermionic: FiniteTempBasis, bosonic: FiniteTempBasis) -> bytes:
    """The file for two `trimmed` bases of the logistic kernel with β = 1."""
    fermi_x, bose_x = default_x(fermionic), default_x(bosonic)
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.attrs["__grids_version__"] = _GRIDS_VERSION
        # Not a group: the Python reader takes every group of the root for a grid.
        file.attrs.update(asdict(fermionic.provenance))
        _write_grid(file, "fermi", fermionic, fermi_x, bose_x)
        _write_grid(file, "bose", bosonic, bose_x, fermi_x)
    return buffer.getvalue()


def _write_grid(
    file: h5py.File, name: str, basis: FiniteTempBasis, x: Floats, other_x: Floats
) -> None:
    n = basis.default_matsubara_sampling_points()
    uxl, uwl = u_at(basis, x).T, basis.uhat(n).T
    at_minus_one, at_one = u_at(basis, np.array([-1.0, 1.0])).T
    file.create_group(name).update(
        {
            "stats": name,
            "xgrid": x,
            "ngrid": n // 2,
            "wgrid": np.pi * n,
            "uxl": uxl,
            "ulx": np.linalg.inv(uxl),
            "uwl": uwl,
            "ulw": np.linalg.inv(uwl),
            "u1l_pos": at_one,
            "u1l_neg": at_minus_one,
            "uxl_other": u_at(basis, other_x).T,
            "metadata/type": "ir",
            "metadata/ncoeff": basis.size,
            "metadata/lambda": repr(basis.lambda_),
        }
    )
