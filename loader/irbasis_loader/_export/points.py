"""Sampling times in the dimensionless form that the files hold."""

import numpy as np

from .._core.spline import Floats
from .._physics.finite_temp import FiniteTempBasis


def default_x(basis: FiniteTempBasis) -> Floats:
    """The default times as x = 2τ/β − 1, rounded so that x + 1 is exact and −x is among them."""
    x = 2 * basis.default_tau_sampling_points() / basis.beta - 1
    lower = np.rint(x[: x.size // 2] * 2.0**52) / 2.0**52
    return np.concatenate((lower, np.zeros(x.size % 2), -lower[::-1]))


def u_at(basis: FiniteTempBasis, x: Floats) -> Floats:
    """u_l(x) with shape (l, x), from a basis with β = 1."""
    return basis.u((x + 1) / 2) / np.sqrt(2)
