"""Split a fit of G(τ) or G(iω) into real least-squares problems.

Û_l(iω) is purely real or purely imaginary, so the real and the imaginary part of G(iω)
separate, just as those of G(τ) do.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._bases.finite_temp import FiniteTempBasis
from .regression import Indices, Matrix, Regression

_CACHED_NUMBERS = 2**22


@dataclass(frozen=True)
class Samples:
    """Values (points × components) at `points`, which are τ or reduced frequencies n."""

    points: NDArray[Any]
    values: NDArray[Any]
    error: NDArray[Any] | None  # one column, or one for each component
    is_matsubara: bool

    @property
    def is_one_sided(self) -> bool:
        """Frequencies of one sign determine only a real G(τ)."""
        return self.is_matsubara and not self.points.min() < 0 < self.points.max()

    def describe(self, row: int) -> str:
        return f"{'n' if self.is_matsubara else 'tau'} = {self.points[row]:.10g}"

    def sorted(self) -> Self:
        if (self.points[1:] >= self.points[:-1]).all():
            return self
        return self._select(np.argsort(self.points, kind="stable"))

    def without_mirror_image(self) -> Self:
        """If G(−iω) is just a copy of G(iω)*, then G(τ) is real and the copy tells nothing."""
        n, values = self.points, self.values
        if self.is_matsubara and np.array_equal(n, -n[::-1]):
            mismatch = np.abs(values - values[::-1].conj()).max(axis=0)
            if (mismatch <= 1e-14 * np.abs(values).max(axis=0)).all():
                return self._select(n >= 0)
        return self

    def with_adjoint(self, shape: tuple[int, ...]) -> Self:
        """Add G(−iω) = G(iω)†, where the components have this `shape`."""
        if not self.is_one_sided:
            raise ValueError("hermitian is for Matsubara frequencies that all have one sign")
        if len(shape) < 2 or shape[-1] != shape[-2]:
            raise ValueError(f"hermitian needs square matrices, not values of shape {shape}")
        transposed = np.arange(self.values.shape[1]).reshape(shape).swapaxes(-1, -2).ravel()
        other, error = self._select(self.points != 0), self.error
        if error is not None and other.error is not None:
            error = np.vstack([error, other.error[:, transposed if error.shape[1] > 1 else [0]]])
        values = np.vstack([self.values, other.values[:, transposed].conj()])
        return type(self)(np.concatenate([self.points, -other.points]), values, error, True)

    def _select(self, rows: NDArray[Any]) -> Self:
        error = None if self.error is None else self.error[rows]
        return type(self)(self.points[rows], self.values[rows], error, self.is_matsubara)


@dataclass(frozen=True)
class Part:
    """One real problem: it adds `factors` times its solution to some l and some components."""

    regression: Regression
    levels: Indices
    factors: NDArray[Any]
    components: slice

    def count_below(self, size: int) -> int:
        return int(np.searchsorted(self.levels, size))


def split(basis: FiniteTempBasis, samples: Samples) -> Iterator[Part]:
    l = np.arange(basis.size)
    is_imaginary = samples.is_matsubara & (l % 2 == (basis.statistics == "B"))
    is_complex = samples.is_matsubara or np.iscomplexobj(samples.values)
    functions = _functions(basis, samples)
    peak = np.abs(samples.values).max(axis=0)
    for unit in (1, 1j) if is_complex else (1,):
        factors = unit / np.where(is_imaginary, 1j, 1) if is_complex else np.ones(l.size)
        levels = l
        if samples.is_one_sided:
            levels = l[factors.imag == 0]
            factors = factors[levels].real
        if not levels.size:
            continue
        values = samples.values.real if unit == 1 else samples.values.imag

        def design(rows: slice, levels: Indices = levels) -> Matrix:
            return (functions(rows) if levels.size == l.size else functions(rows)[levels]).T

        for which, error in _error_groups(samples, unit):
            regression = Regression(design, basis.s[levels], values[:, which], error, peak[which])
            yield Part(regression, levels, factors, which)


def _functions(basis: FiniteTempBasis, samples: Samples) -> Callable[[slice], Matrix]:
    """U_l, or the non-zero part of Û_l, at a range of the points."""

    def evaluate(rows: slice) -> Matrix:
        if not samples.is_matsubara:
            return basis.u(samples.points[rows])
        uhat = basis.uhat(samples.points[rows])
        return uhat.real + uhat.imag

    if samples.points.size * basis.size > _CACHED_NUMBERS:
        return evaluate
    cached = evaluate(slice(None))
    return lambda rows: cached[:, rows]


def _error_groups(samples: Samples, unit: complex) -> Iterator[tuple[slice, Matrix | None]]:
    """The components that share error bars, and those error bars."""
    if samples.error is None:
        yield slice(None), None
        return
    error = samples.error.real
    if unit == 1j and np.iscomplexobj(samples.error):
        error = samples.error.imag
        if samples.is_matsubara:  # G(iω = 0) is often real by construction
            is_exact = (error == 0) & error.any(axis=0) & (samples.points == 0)[:, None]
            error = np.where(is_exact, samples.error.real, error)
    is_shared = (error == error[:, :1]).all()
    for i, column in enumerate(error.T[: 1 if is_shared else None]):
        # A component that vanishes by symmetry has no error bars at all.
        if column.any() and not column.all():
            raise ValueError(
                f"the error bar at {samples.describe(int(column.argmin()))} is zero, which gives "
                "that point infinite weight; leave the point out or give it an error bar"
            )
        yield slice(None) if is_shared else slice(i, i + 1), column if column.any() else None
