"""What the ends of G(τ) tell: the density, and the moments of the tail in frequency."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._bases.abstract import AbstractBasis
from .._bases.derived import ir_beneath
from .._common.arguments import as_count
from .._common.linear import Dimension, LinearMap, transform
from .._common.warn import warn_of_accuracy
from .._dimensionless.matsubara_functions import MatsubaraFunctions, tail_of
from ..augment import AugmentedBasis
from .fit import truncation_error
from .samplers import require_basis

_WORST_MOMENT = 1e-3  # in units of M_0 ωmax^k; the estimate of the error can be ten times too low


def density(
    basis: AbstractBasis, g_l: Any, axis: int | None = None, *, dim: Hashable | None = None
) -> Any:
    """The occupation −G(β⁻), for fermions and bosons; for a matrix G_ab it is ⟨c†_b c_a⟩.

    The coefficients run along `axis` of an array (default 0) or `dim` of a DataArray (default
    ``"l"``), which the result lacks.

    >>> basis = FiniteTempBasis("F", 10.0, 8.0)
    >>> print(f"{density(basis, -basis.s * basis.v(0.0)):.12f}")  # a level at ω = 0
    0.500000000000
    """
    require_basis(basis)
    at_beta = LinearMap(-_without_deltas(basis.u(basis.beta))[None])
    only = Dimension("_density", np.zeros(1))
    result = transform(at_beta, g_l, Dimension.of_functions(basis.size), only, axis, dim)
    if isinstance(result, xr.DataArray):
        return result.isel({only.name: 0}, drop=True)
    index: list[int | slice] = [slice(None)] * result.ndim
    index[axis or 0] = 0
    return result[tuple(index)]


def moments(
    basis: AbstractBasis,
    g_l: Any,
    count: int,
    axis: int | None = None,
    *,
    dim: Hashable | None = None,
) -> Any:
    """The first `count` of the M_k in G(iν) = Σ_k M_k / (iν)^(k+1); a constant is left out.

    They take the place of the coefficients, along `axis` of an array (default 0) or `dim` of a
    DataArray (default ``"l"``), where the new dimension is ``"moment"``. Each order costs about
    one digit of the coefficients, and a warning tells when the basis may leave fewer than two.

    >>> basis = FiniteTempBasis("F", 10.0, 8.0)
    >>> moments(basis, -basis.s * basis.v(2.0), 3).round(6).tolist()  # a pole at ω = 2
    [1.0, 2.0, 4.0]
    """
    require_basis(basis)
    orders = Dimension("moment", np.arange(as_count(count, "count")))
    matrix = _tails(basis, orders.labels.size)
    _warn_of_lost_orders(ir_beneath(basis), orders.labels)
    return transform(LinearMap(matrix), g_l, Dimension.of_functions(basis.size), orders, axis, dim)


def _tails(basis: AbstractBasis, count: int) -> NDArray[Any]:
    """The moments of each function; shape (k, l)."""
    if isinstance(basis.uhat, MatsubaraFunctions):
        return tail_of(basis.uhat, count, basis.beta)
    if not isinstance(basis, AugmentedBasis):
        return _from_derivatives(basis, basis.u, count)
    added = [basis.u[l] for l in range(basis.size - basis.basis.size)]
    columns = [_from_derivatives(basis, function, count) for function in added]
    return np.column_stack([*columns, _tails(basis.basis, count)])


def _from_derivatives(basis: AbstractBasis, functions: Any, count: int) -> NDArray[Any]:
    """By parts, M_k is (−1)^(k+1) times the jump of the k-th derivative at τ = 0."""
    jump = np.array([1, 1 if basis.statistics == "F" else -1])
    ends = np.array([0, basis.beta])
    rows = [-((-1) ** k) * functions.deriv(k)(ends) @ jump for k in range(count)]
    return _without_deltas(np.array(rows))


def _without_deltas(values: NDArray[Any]) -> NDArray[Any]:
    """A delta function evaluates to NaN, but its one-sided limits are zero."""
    return np.where(np.isnan(values), 0, values)


def _warn_of_lost_orders(basis: AbstractBasis, orders: NDArray[Any]) -> None:
    if not isinstance(basis.uhat, MatsubaraFunctions):
        return
    wmax = basis.wmax or basis.size / basis.beta
    # The coefficients of a level of weight 1 at ωmax have a norm of about this.
    norm = min(1 / math.sqrt(wmax), math.sqrt(basis.beta))
    last = np.abs(_tails(basis, orders.size)[:, -2:]).max(axis=1)
    errors = max(truncation_error(basis), 1e-16) * norm * last / wmax**orders
    # Short bases have too few functions for the high orders, and give nearly zero for them.
    lost = (errors > _WORST_MOMENT) | (orders >= basis.size)
    if lost.any():
        warn_of_accuracy(
            f"this basis may leave fewer than two digits of the moments from M_{lost.argmax()} "
            "on; take fewer moments, or a basis with a smaller eps"
        )
