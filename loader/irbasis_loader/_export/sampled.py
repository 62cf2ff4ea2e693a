"""What the formats that hold values at sampling points share."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._bases.finite_temp import FiniteTempBasis
from .._common.arguments import as_eps, as_positive
from .._splines.spline import Floats

_TOLERATED_LOSS = 100


def load_pair(
    lambda_: float, eps: float | None, *, max_size: int | None, drops_even: bool, **table: Any
) -> tuple[FiniteTempBasis, FiniteTempBasis]:
    """The fermionic and the bosonic basis of the logistic kernel, with β = 1.

    The codes lose the last function of an odd number, and if `drops_even` of an even number too.
    At small Λ that one function is worth several digits, so there the bases get one more.
    """
    lambda_ = as_positive(lambda_, "Lambda")

    def pair(eps: float | None, limit: int | None) -> tuple[FiniteTempBasis, FiniteTempBasis]:
        fermionic = FiniteTempBasis("F", 1.0, lambda_, eps, max_size=limit, **table)
        return fermionic, FiniteTempBasis("B", 1.0, lambda_, eps, max_size=limit, **table)

    bases = pair(eps, max_size)
    size, last = bases[0].size, bases[0].significance[-1]
    if (drops_even or size % 2) and size != max_size and last > _TOLERATED_LOSS * as_eps(eps):
        # The table may end here; the command reports the accuracy that is reached.
        with suppress(ValueError):
            return pair(float(np.finfo(float).tiny), size + 1)
    return bases


def default_x(basis: FiniteTempBasis) -> Floats:
    """The default times as x = 2τ/β − 1, rounded so that x + 1 is exact and −x is among them."""
    x = 2 * basis.default_tau_sampling_points() / basis.beta - 1
    lower = np.rint(x[: x.size // 2] * 2.0**52) / 2.0**52
    return np.concatenate((lower, np.zeros(x.size % 2), -lower[::-1]))


def u_at(basis: FiniteTempBasis, x: Floats) -> Floats:
    """u_l(x) with shape (l, x), from a basis with β = 1."""
    return basis.u((x + 1) / 2) / np.sqrt(2)
