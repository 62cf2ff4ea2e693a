"""Sparse sampling: between coefficients and values at a few times or frequencies."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._bases.abstract import AbstractBasis
from .._common.arguments import as_frequencies, as_points, frequency_parity
from .._common.immutable import Immutable, cached_property
from .._common.linear import Dimension, LeastSquares, multiply, transform
from .._errors import AccuracyWarning
from .._splines.spline import Floats


class Sampling(Immutable, ABC):
    basis: AbstractBasis
    """The basis whose coefficients are sampled."""
    sampling_points: NDArray[Any]
    """The points, in the order in which they were given."""
    _dim: str
    _matrix: NDArray[Any]

    def _sample(self, basis: AbstractBasis, points: NDArray[Any]) -> None:
        if points.ndim != 1 or points.size == 0:
            raise ValueError(
                f"sampling_points must be a flat, non-empty list, not of shape {points.shape}"
            )
        distinct, counts = np.unique(points, return_counts=True)
        if distinct.size < points.size:
            raise ValueError(f"sampling point {distinct[counts > 1][0]} is repeated; give it once")
        self._set(basis=basis, sampling_points=points.copy(), _matrix=self._values(basis, points))

    @abstractmethod
    def _values(self, basis: AbstractBasis, points: NDArray[Any]) -> NDArray[Any]:
        """Shape (point, l)."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.basis!r}, n_points={self.sampling_points.size})"

    @property
    def matrix(self) -> NDArray[Any]:
        """The read-only array that `evaluate` multiplies by; shape (point, l)."""
        return self._matrix

    @property
    def cond(self) -> float:
        """The condition number of `fit`: how much it can magnify relative errors in the data."""
        return self._least_squares.cond

    def evaluate(self, al: Any, axis: int | None = None, *, dim: Hashable | None = None) -> Any:
        """Values at the sampling points, from coefficients.

        These run along `axis` of an array (default 0) or `dim` of a DataArray (default ``"l"``).
        """
        return transform(self._evaluate_columns, al, self._functions, self._points, axis, dim)

    def fit(self, ax: Any, axis: int | None = None, *, dim: Hashable | None = None) -> Any:
        """Least-squares coefficients, from values at the sampling points.

        These run along `axis` of an array (default 0) or `dim` of a DataArray (default ``"tau"``
        or ``"n"``). Too few points raise ValueError; badly placed ones give an AccuracyWarning.
        """
        equations = np.count_nonzero(self._system(self._matrix).any(axis=1))
        if equations < self.basis.size:
            raise ValueError(
                f"the fit is underdetermined: {equations} equations for {self.basis.size} "
                "coefficients; add sampling points, use the default ones, or cut the basis"
            )
        if self._magnification > self._tolerable_cond:
            warnings.warn(
                f"the sampling points are ill-conditioned (condition number "
                f"{self._magnification:.1e}), so the fit magnifies errors by up to that factor; "
                "use the default points or a smaller basis",
                AccuracyWarning,
                stacklevel=2,
            )
        return transform(self._fit_columns, ax, self._points, self._functions, axis, dim)

    @property
    def _functions(self) -> Dimension:
        return Dimension.of_functions(self.basis.size)

    @property
    def _points(self) -> Dimension:
        return Dimension(self._dim, self.sampling_points)

    @property
    def _truncation_error(self) -> float:
        # A basis without a cutoff promises no accuracy.
        return 0.0 if self.basis.lambda_ is None else self.basis.accuracy

    @cached_property
    def _least_squares(self) -> LeastSquares:
        return LeastSquares(self._system(self._matrix))

    @cached_property
    def _magnification(self) -> float:
        """Redundant bases are ill-conditioned at any points: judge these by the IR beneath."""
        if self.basis.is_well_conditioned:
            return self.cond
        beneath = getattr(self.basis, "basis", None)
        if beneath is None or beneath.size > self.basis.size:
            return 1.0
        return LeastSquares(self._system(self._values(beneath, self.sampling_points))).cond

    @property
    def _tolerable_cond(self) -> float:
        """Half the digits of doubles or of the basis, unless the default points are no better."""
        unavoidable = 100 * math.sqrt((self.basis.lambda_ or 0) + self.basis.size**2)
        return max(unavoidable, 1 / math.sqrt(max(self._truncation_error, 1e-16)))

    def _system(self, values: NDArray[Any]) -> NDArray[Any]:
        return values

    def _evaluate_columns(self, columns: NDArray[Any]) -> NDArray[Any]:
        return multiply(self._matrix, columns)

    def _fit_columns(self, columns: NDArray[Any]) -> NDArray[Any]:
        return self._least_squares(columns)


class TauSampling(Sampling):
    """G(τ_i) = Σ_l U_l(τ_i) G_l at a set of times in [−β, β], and its inverse.

    The default times lie in (0, β), or in (−β/2, β/2] if `use_positive_taus` is false.

    >>> basis = FiniteTempBasis("F", 10.0, 8.0, 1e-10)
    >>> sampling = TauSampling(basis)
    >>> g_l = sampling.fit(-np.exp(-sampling.tau) / (1 + np.exp(-10.0)))  # a pole at ω = 1
    """

    _dim = "tau"

    def __init__(
        self,
        basis: AbstractBasis,
        sampling_points: ArrayLike | None = None,
        use_positive_taus: bool = True,
    ) -> None:
        _require_basis(basis)
        if sampling_points is None:
            sampling_points = basis.default_tau_sampling_points(use_positive_taus=use_positive_taus)
        self._sample(basis, as_points(sampling_points, "tau", -basis.beta, basis.beta))

    @property
    def tau(self) -> Floats:
        """The sampling times."""
        return self.sampling_points

    def _values(self, basis: AbstractBasis, points: NDArray[Any]) -> NDArray[Any]:
        values = basis.u(points).T
        if not np.isfinite(values).all():
            raise ValueError(
                "a function of this basis, such as MatsubaraConst, has no value in imaginary "
                "time; use MatsubaraSampling"
            )
        return values


class MatsubaraSampling(Sampling):
    """G(iν_i) = Σ_l Û_l(n_i) G_l at a set of reduced frequencies n = βν/π, and its inverse.

    `positive_only` assumes real coefficients, so that G(−iν) = G(iν)* and n ≥ 0 is enough.

    >>> basis = FiniteTempBasis("F", 10.0, 8.0, 1e-10)
    >>> sampling = MatsubaraSampling(basis)
    >>> g_l = sampling.fit(1 / (1j * np.pi * sampling.wn / 10.0 - 1))  # a pole at ω = 1
    """

    _dim = "n"
    positive_only: bool
    """Whether the coefficients are taken to be real."""

    def __init__(
        self,
        basis: AbstractBasis,
        sampling_points: ArrayLike | None = None,
        positive_only: bool = False,
    ) -> None:
        _require_basis(basis)
        if sampling_points is None:
            sampling_points = basis.default_matsubara_sampling_points(positive_only=positive_only)
        points = as_frequencies(sampling_points, frequency_parity(basis.statistics))
        if positive_only and (points < 0).any():
            raise ValueError(f"positive_only=True takes n >= 0, not {points.min()}; drop either")
        self._set(positive_only=bool(positive_only))
        self._sample(basis, points)

    @property
    def wn(self) -> NDArray[np.int64]:
        """The sampling frequencies n."""
        return self.sampling_points

    def _values(self, basis: AbstractBasis, points: NDArray[Any]) -> NDArray[Any]:
        return basis.uhat(points).T.astype(complex, copy=False)

    def _system(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.concatenate((values.real, values.imag)) if self.positive_only else values

    def _evaluate_columns(self, columns: NDArray[Any]) -> NDArray[Any]:
        if self.positive_only and np.iscomplexobj(columns) and columns.size:
            imaginary = np.abs(columns.imag).max()
            scale = max(np.abs(columns.real).max(), 1)
            if imaginary > max(10 * self._truncation_error, 1e-12) * scale:
                raise ValueError(
                    "positive_only=True assumes real coefficients, but these have imaginary "
                    f"parts up to {imaginary:.1e}; use positive_only=False"
                )
        return super()._evaluate_columns(columns)

    def _fit_columns(self, columns: NDArray[Any]) -> NDArray[Any]:
        return self._least_squares(self._system(columns)).astype(complex, copy=False)


def _require_basis(basis: object) -> None:
    if not isinstance(basis, AbstractBasis):
        raise TypeError(
            "sampling needs a basis in physical units, such as irbasis_loader.FiniteTempBasis, "
            f"not {type(basis).__module__}.{type(basis).__qualname__}"
        )
