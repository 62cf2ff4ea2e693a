"""Least squares for coefficients that decay like the singular values.

The model is y = A c + noise, with c_l = s_l x_l. Taking the x_l as Gaussian with one common
width leaves well-determined coefficients at their least-squares values, and keeps those that
the points cannot determine as small as any spectrum would make them. That width and the
size of the noise are found by maximising the marginal likelihood of the data.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]

_BLOCK_NUMBERS = 2**19
# The noise over the width of x, in units of the largest singular value of A s.
_RIDGES = 10.0 ** -np.arange(2, 17.1, 0.25)
# A wider prior than the most likely one hardly shrinks the coefficients that are kept.
_PRIOR_MARGIN = 3.0
# The error of the basis functions, which no number of points averages away.
_ROUNDING = 3e-15


@dataclass(frozen=True)
class Solution:
    """A fit and its residual. The last axis of each array runs over the columns."""

    coefficients: Matrix
    error: Matrix
    uncertainty: Matrix  # the largest standard error of the function at the probes
    rms: Matrix
    weighted_squares: Matrix  # in the units of `Regression.scatter`
    correlation: Matrix  # between the residuals of neighbouring points
    equal_signs: Matrix  # how many neighbours have residuals of the same sign
    worst_row: Indices
    worst_residual: Matrix
    worst_sigmas: Matrix


class Regression:
    """Fits columns of real `values` that share the real design matrix and the error bars.

    `design(rows)` returns those rows of A, of which only a block is ever held in memory.
    `peak` is the size of the function that each column is a part of.
    """

    may_hide_signal: NDArray[np.bool_]

    def __init__(
        self,
        design: Callable[[slice], Matrix],
        s: NDArray[np.floating],
        values: Matrix,
        error: Matrix | None,
        peak: Matrix,
    ) -> None:
        self._design, self._values, self._s = design, values, s / s[0]
        self.points, self.columns = values.shape
        self.has_error_bars = error is not None
        if error is None:
            smallest, self._weights = 0.0, np.broadcast_to(1.0, self.points)
        else:
            error = np.maximum(error, _ROUNDING * peak.max())
            smallest, self._weights = error.min(), error.min() / error
        # Work in numbers near one, whose squares neither overflow nor underflow.
        self._scale = np.where(peak > 0, peak, smallest or 1.0)
        self.stated_noise = smallest / self._scale

        self._r, self._z, unexplained = self._triangularise()
        self.rounding = _ROUNDING * np.sqrt(np.maximum(unexplained + (self._z**2).sum(axis=0), 1))
        self._is_zero = peak == 0
        self._estimate_noise(unexplained)
        if self.has_error_bars:  # they already tell where the noise is large
            self.distrust_plateau()
        else:
            self._prepare()

    def distrust_plateau(self) -> None:
        """Fit as a signal whatever `may_hide_signal` had set aside as noise."""
        self._is_lifted &= ~self.may_hide_signal
        self.may_hide_signal = np.zeros(self.columns, bool)
        self._prepare()

    def size_above_noise(self, sigmas: float) -> int:
        """How many functions it takes to include each one that improves a column by `sigmas`."""
        improves = np.zeros(self._s.size, bool)
        for columns, _, z in self._factors:
            improves |= (np.abs(z) > sigmas * self._noise[columns]).any(axis=1)
        return int(np.flatnonzero(improves).max(initial=-1)) + 1

    def solve(self, size: int, probes: Matrix, *, is_plain: bool) -> Solution:
        """Fit the first `size` functions, whose values at some points are the rows of `probes`.

        The errors allow for the functions that are left out, unless the fit `is_plain`
        least squares.
        """
        factors = self._factors
        if is_plain:
            # This ridge matters only where the problem is singular to working precision.
            ridge = np.full(size, 1e-15 * (np.abs(self._r).max() or 1.0))
            factors = [self._factorise(ridge, np.arange(self.columns))]
        coefficients, error = np.zeros((2, size, self.columns))
        uncertainty = np.zeros(self.columns)
        for columns, triangle, z in factors:
            coefficients[:, columns] = np.linalg.solve(triangle[:size, :size], z[:size])
            spread = np.linalg.inv(triangle)  # times its transpose, the covariance
            error[:, columns] = np.linalg.norm(spread[:size], axis=1)[:, None]
            uncertainty[columns] = np.linalg.norm(spread.T @ probes[: len(spread)], axis=0).max()
        return self._with_residual(coefficients, error * self._sigma, uncertainty * self._sigma)

    def _with_residual(self, coefficients: Matrix, error: Matrix, uncertainty: Matrix) -> Solution:
        squares, weighted, products, equal_signs, worst = np.zeros((5, self.columns))
        worst_row = np.zeros(self.columns, np.intp)
        previous = np.empty((0, self.columns))
        for rows in self._blocks():
            fitted = self._design(rows)[:, : len(coefficients)] @ coefficients
            residual = self._values[rows] / self._scale - fitted
            squares += (residual**2).sum(axis=0)
            residual *= self._weights[rows, None]
            weighted += (residual**2).sum(axis=0)
            joined = np.concatenate([previous, residual])
            neighbours, previous = joined[1:] * joined[:-1], residual[-1:]
            products += neighbours.sum(axis=0)
            equal_signs += (neighbours > 0).sum(axis=0)
            sizes = np.abs(residual)
            is_worse = sizes.max(axis=0) > worst
            worst_row[is_worse] = rows.start + sizes.argmax(axis=0)[is_worse]
            worst = np.maximum(worst, sizes.max(axis=0))
        return Solution(
            coefficients * self._scale,
            error,
            uncertainty,
            rms=np.sqrt(squares / self.points) * self._scale,
            weighted_squares=weighted,
            correlation=products / np.maximum(weighted, 1e-300),
            equal_signs=equal_signs,
            worst_row=worst_row,
            worst_residual=worst / self._weights[worst_row] * self._scale,
            worst_sigmas=worst / self.scatter,
        )

    def _blocks(self) -> Iterator[slice]:
        step = max(_BLOCK_NUMBERS // (self._s.size + self.columns), 2 * self._s.size)
        return (slice(start, start + step) for start in range(0, self.points, step))

    def _triangularise(self) -> tuple[Matrix, Matrix, Matrix]:
        """R and Qᵀy of the weighted A = QR, and the squared norm of the rest of y."""
        size = self._s.size
        top = np.empty((0, size + self.columns))
        unexplained = np.zeros(self.columns)
        for rows in self._blocks():
            block = np.hstack([self._design(rows), self._values[rows] / self._scale])
            stack = np.vstack([top, block * self._weights[rows, None]])
            if self.columns <= size:
                triangle = np.asarray(np.linalg.qr(stack, mode="r"))
                top, rest = triangle[:size], triangle[size:, size:]
            else:  # forming Q is cheaper than triangularising so many columns
                q, r = np.linalg.qr(stack[:, :size])
                z = q.T @ stack[:, size:]
                top, rest = np.hstack([r, z]), stack[:, size:] - q @ z
            unexplained += (rest**2).sum(axis=0)
        return top[:, :size], top[:, size:], unexplained

    def _estimate_noise(self, unexplained: Matrix) -> None:
        """Once from the scatter of all points, and once from the plateau of the coefficients."""
        left, singular, _ = np.linalg.svd(self._r * self._s, full_matrices=False)
        ridges = (singular[0] or 1.0) * _RIDGES
        variances = 1 + (singular / ridges[:, None]) ** 2  # of the projections, over the noise's
        misfits = (1 / variances) @ (left.T @ self._z) ** 2
        log_determinants = np.log(variances).sum(axis=1, keepdims=True)
        each = np.arange(self.columns)

        def maximise(misfit: Matrix, count: int, least: Matrix) -> tuple[Matrix, Indices]:
            noise = np.maximum(np.sqrt(misfit / count), least)
            cost = log_determinants + 2 * count * np.log(noise) + misfit / noise**2
            best = cost.argmin(axis=0)
            return noise[best, each], best

        least = np.maximum(self.stated_noise, self.rounding)
        self.scatter, best = maximise(misfits + unexplained, self.points, least)
        self._plateau, best_at_plateau = maximise(misfits, singular.size, self.scatter)
        self._ridges = ridges[best], ridges[best_at_plateau]
        # Noise that is correlated, or larger near the ends, lifts the plateau above the scatter.
        self._is_lifted = self._plateau > 1.5 * self.scatter
        # So does a signal from beyond the cutoff. Suspect one if the fit gets much worse.
        loss = misfits[best_at_plateau, each] - misfits[best, each]
        self.may_hide_signal = self._is_lifted & (loss > 2 * self.points * self.scatter**2)

    def _prepare(self) -> None:
        self._noise = np.where(self._is_lifted, self._plateau, self.scatter)
        self._sigma = np.where(self._is_zero, self.stated_noise, self._noise) * self._scale
        self.typical_noise = self._sigma / np.median(self._weights)
        ridges = np.where(self._is_lifted, self._ridges[1], self._ridges[0]) / _PRIOR_MARGIN
        self._factors = [
            self._factorise(ridge / self._s, np.flatnonzero(ridges == ridge))
            for ridge in np.unique(ridges)
        ]

    def _factorise(self, ridge: Matrix, columns: Indices) -> tuple[Indices, Matrix, Matrix]:
        """T and z such that T[:k, :k] c = z[:k] is the fit in the first k functions, for any k."""
        q, triangle = np.linalg.qr(np.vstack([self._r[:, : ridge.size], np.diag(ridge)]))
        return columns, triangle, q[: len(self._r)].T @ self._z[:, columns]
