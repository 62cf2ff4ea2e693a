"""Convolution and the Dyson equation, which are products and inverses in frequency."""

from collections.abc import Hashable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .._bases.abstract import AbstractBasis
from .._bases.derived import ir_beneath
from .._bases.finite_temp import FiniteTempBasis
from .._common.immutable import Immutable
from .._common.linear import Dimension, LinearMap, transform
from .._dimensionless.matsubara_functions import evaluate_once
from ..augment import AugmentedBasis
from .misfit import tolerable_misfit, warn_of_misfit
from .operands import MatrixAxes, Operand, combine
from .samplers import MatsubaraSampling, fit_of, require_basis


def convolve(
    basis: AbstractBasis,
    a_l: Any,
    b_l: Any,
    axis: int | None = None,
    *,
    dim: Hashable | None = None,
    matrix: MatrixAxes = None,
) -> Any:
    """The coefficients of C(τ) = ∫ A(τ − τ′) B(τ′) dτ′ over [0, β], or C(iν) = A(iν) B(iν).

    The coefficients run along `axis` of an array (default 0) or `dim` of a DataArray (default
    ``"l"``). The last two other axes, if there are two, hold a matrix, and all others broadcast.
    ``matrix=False`` multiplies element by element, and ``matrix=("row", "column")`` names the
    dimensions of a DataArray.

    >>> basis = FiniteTempBasis("F", 10.0, 8.0)
    >>> a_l, b_l = -basis.s * basis.v(1.0), -basis.s * basis.v(2.0)
    >>> np.allclose(convolve(basis, a_l, b_l), b_l - a_l)  # partial fractions
    True
    """
    require_basis(basis)
    operands = Operand("a_l", a_l), Operand("b_l", b_l)
    return combine(_Convolution(basis), operands, axis, dim, matrix)


def dyson(
    basis: AbstractBasis,
    h: Any,
    sigma_l: Any = None,
    axis: int | None = None,
    *,
    dim: Hashable | None = None,
    matrix: MatrixAxes = None,
) -> Any:
    """The coefficients of G(iν) = (iν − h − Σ(iν))⁻¹; without `sigma_l`, of the free G.

    `h` is a number, a matrix or a stack of either, and includes −μ. `axis`, `dim` and `matrix`
    are as in `convolve`. A warning tells if the spectrum of G leaves ωmax.

    >>> basis = FiniteTempBasis("F", 10.0, 8.0)
    >>> bath_l = -basis.s * basis.v(0.0)  # splits a level at zero into poles at ±1
    >>> np.allclose(dyson(basis, 0.0, bath_l), -basis.s * basis.v([-1, 1]).mean(axis=1))
    True
    """
    require_basis(basis)
    sigma_l = np.zeros(basis.size) if sigma_l is None else sigma_l
    operands = Operand("h", h, has_l=False), Operand("sigma_l", sigma_l)
    return combine(_Dyson(basis), operands, axis, dim, matrix)


class _Grid:
    """The default frequencies of the basis of a result, and a few more at which to check its fit.

    That basis is `basis` itself, or its last functions.
    """

    def __init__(self, basis: AbstractBasis, of_result: AbstractBasis, real: bool) -> None:
        sampling = MatsubaraSampling(of_result, positive_only=real)
        # What lies beyond ωmax shows first between the highest frequencies, and beyond them.
        top = np.unique(np.abs(sampling.wn))[-4:]
        checks = np.append(top[:-1] + np.diff(top) // 4 * 2, 3 * top[-1] + 2)
        checks = np.setdiff1d(checks if real else np.append(-checks, checks), sampling.wn)
        n = np.append(sampling.wn, checks)
        self.iv = (1j * np.pi / basis.beta * n)[:, None, None]
        self.checked = np.abs(n) >= top[max(-top.size, -3)]
        self._functions, self._points = Dimension.of_functions(basis.size), Dimension("n", n)
        self._fitted = Dimension("n", sampling.wn)
        self._evaluate = LinearMap(evaluate_once(basis.uhat, n).T)
        fit = fit_of(sampling).checked()
        last = np.pad(fit.factors[-1], ((basis.size - of_result.size, 0), (0, 0)))
        self._fit = LinearMap(*fit.factors[:-1], last, fold=fit.fold, to_complex=not real)
        # In these units, values are about as large as orthonormal coefficients.
        self._weights = 1 / np.linalg.norm(evaluate_once(ir_beneath(basis).uhat, n), axis=0)
        self._tolerance, self._wmax = tolerable_misfit(basis), basis.wmax

    def values(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        return transform(self._evaluate, coefficients, self._functions, self._points, -3, None)

    def coefficients(self, values: NDArray[Any]) -> NDArray[Any]:
        used = values[..., : self._fitted.labels.size, :, :]
        return transform(self._fit, used, self._fitted, self._functions, -3, None)

    def check(self, coefficients: NDArray[Any], values: NDArray[Any], inherited: Any = 0) -> None:
        """Warn of a misfit beyond the truncation of `values`, and of inputs of size `inherited`."""
        errors = self.size(self.values(coefficients) - values)
        warn_of_misfit(errors, self.size(values) + inherited, self._tolerance, self._wmax)

    def size(self, values: NDArray[Any]) -> NDArray[Any]:
        return (_largest_element(values) * self._weights).max(axis=-1)


def _largest_element(matrices: NDArray[Any]) -> NDArray[Any]:
    return np.abs(matrices).max(axis=(-2, -1), initial=0)


# A solver calls these operations in a loop. A grid holds no reference to its basis.
_GRIDS: WeakKeyDictionary[AbstractBasis, dict[tuple[int, bool], _Grid]] = WeakKeyDictionary()


class _InFrequency:
    def __init__(self, basis: AbstractBasis) -> None:
        self.basis, self.functions = basis, Dimension.of_functions(basis.size)

    def _grid(self, of_result: AbstractBasis, *operands: NDArray[Any]) -> _Grid:
        real = not any(map(np.iscomplexobj, operands)) and _is_real(self.basis)
        grids = _GRIDS.setdefault(self.basis, {}) if isinstance(self.basis, Immutable) else {}
        if (key := (of_result.size, real)) not in grids:
            grids[key] = _Grid(self.basis, of_result, real)
        return grids[key]


def _is_real(basis: AbstractBasis) -> bool:
    return not np.iscomplexobj(basis.u(basis.beta / 4))


class _Convolution(_InFrequency):
    def shape(self, first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
        if not (first and second):
            return first or second
        if first[1] != second[0]:
            raise ValueError(f"matrices of the shapes {first} and {second} have no product")
        return first[0], second[1]

    def __call__(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        grid = self._grid(self.basis, first, second)
        a, b = grid.values(first), grid.values(second)
        product = a * b if (1, 1) in (a.shape[-2:], b.shape[-2:]) else a @ b
        result = grid.coefficients(product)
        # The product has no poles but those of its factors, so it cannot leave an IR basis.
        if not isinstance(self.basis, FiniteTempBasis):
            grid.check(result, product)
        return result


class _Dyson(_InFrequency):
    def shape(self, first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
        if len({*first, *second}) > 1:
            shapes = " and ".join(str(shape) for shape in (first, second) if shape)
            raise ValueError(f"matrices must be square and of one size, not {shapes}")
        return first or second

    def __call__(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        # G has a spectrum, so it needs none of the added functions that Σ may have.
        augmented = isinstance(self.basis, AugmentedBasis)
        grid = self._grid(ir_beneath(self.basis) if augmented else self.basis, first, second)
        unit = np.eye(max(first.shape[-1], second.shape[-1]))
        h, sigma = (x * unit if x.shape[-1] == 1 else x for x in (first, grid.values(second)))
        g = _inverse(grid.iv * unit - h - sigma)
        result = grid.coefficients(g)
        # The truncation of Σ reaches G as G δΣ G.
        gain = _largest_element(g)[..., grid.checked].max(axis=-1) ** 2
        grid.check(result, g, inherited=gain * grid.size(sigma))
        return result


def _inverse(matrices: NDArray[Any]) -> NDArray[Any]:
    try:
        with np.errstate(divide="raise"):
            return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise ValueError(
            "iν − h − Σ(iν) is singular at a Matsubara frequency, as for bosons that condense; "
            "shift h, which includes −μ"
        ) from None
