"""A real, weighted least-squares problem, and its reduction to a small triangular one.

Arrays run over the columns of values first. Those that depend only on the error bars have a
first axis of length one if the columns share them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._common.immutable import cached_property

Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_BLOCK_NUMBERS = 2**19
# The error of the basis functions, which no number of points averages away.
ROUNDING = 3e-15


@dataclass(frozen=True)
class Reduction:
    """R and Qᵀy of the weighted A = QR, and the squared norm of the rest of y."""

    r: Matrix
    z: Matrix
    rest: Matrix
    deviations: Matrix | None  # the same two for the deviations, in units of the error bars
    deviations_rest: Matrix


@dataclass(frozen=True)
class Problem:
    """values = A c + noise, for each column.

    `design(rows, count)` returns those rows of the first `count` columns of A, of which only a
    block is ever held in memory. If `offsets` is 1, the first of them is a constant.
    """

    design: Callable[[slice, int], Matrix]
    offsets: int
    s: Matrix  # the expected sizes of the other coefficients
    values: Matrix  # columns × points
    peak: Matrix  # the size of the function that each column is a part of
    least_width: float = 0.0  # of c / s, in units of `peak`
    error: Matrix | None = None  # zero throughout for a column without error bars
    is_estimated: bool = False  # `error` has only the right shape
    deviations: Matrix | None = None  # F, where F Fᵀ is the covariance of the noise
    freedom: float = np.inf  # of that covariance

    @property
    def points(self) -> int:
        return self.values.shape[1]

    @property
    def size(self) -> int:
        return self.offsets + self.s.size

    @cached_property
    def scale(self) -> Matrix:
        """The unit of each column: the squares of numbers near one cannot overflow."""
        return np.where(self.peak > 0, self.peak, np.where(self._smallest > 0, self._smallest, 1))

    @cached_property
    def stated_noise(self) -> Matrix:
        """The noise of the weighted columns according to the error bars; zero without any."""
        return (0 if self.is_estimated else self._smallest) / self.scale

    @cached_property
    def _smallest(self) -> Matrix:
        if self.error is None:
            return np.zeros(1)
        peak = self.peak if len(self.error) > 1 else self.peak.max()
        return np.maximum(self.error.min(axis=1), ROUNDING * peak) * self.error.any(axis=1)

    def weights(self) -> Matrix:
        """The inverse error bars, scaled so that the largest is one."""
        if self.error is None:
            return np.broadcast_to(1.0, (1, self.points))
        smallest = np.where(self._smallest > 0, self._smallest, 1)[:, None]
        return smallest / np.maximum(self.error, smallest)

    def blocks(self, width: int) -> Iterator[slice]:
        step = max(_BLOCK_NUMBERS // max(width, 1), 2 * self.size, 1)
        return (slice(start, start + step) for start in range(0, self.points, step))

    def residual(self, coefficients: Matrix) -> Matrix:
        """Data minus fit, in units of `scale`."""
        residual, count = self.values / self.scale[:, None], coefficients.shape[1]
        for rows in self.blocks(count):
            residual[:, rows] -= coefficients @ self.design(rows, count).T
        return residual

    def reduce(self) -> Reduction:
        weights, size = self.weights(), self.size
        sides = (self.values / self.scale[:, None]).reshape(len(weights), -1, self.points)
        own = sides.shape[1]
        if self.deviations is not None:
            unit = np.where(self._smallest > 0, self._smallest, 1)[:, None, None]
            sides = np.concatenate([sides, self.deviations / unit], axis=1)
        width = size + sides.shape[1]
        tops, rest = [np.empty((0, width))] * len(weights), np.zeros(sides.shape[:2])
        for rows in self.blocks(width):
            design, done = self.design(rows, size).T, len(tops[0])
            stack = np.empty((width, done + design.shape[1]))
            for i, top in enumerate(tops):
                stack[:, :done] = top.T
                np.multiply(design, weights[i, rows], out=stack[:size, done:])
                np.multiply(sides[i, :, rows], weights[i, rows], out=stack[size:, done:])
                tops[i], squares = _triangularise(stack.T, size)
                rest[i] += squares
        top = np.array(tops)
        projections = top[:, :, size:].swapaxes(1, 2)
        return Reduction(
            top[:, :, :size],
            projections[:, :own].reshape(len(self.values), top.shape[1]),
            rest[:, :own].ravel(),
            None if self.deviations is None else projections[:, own:].swapaxes(1, 2),
            rest[:, own:].sum(axis=1),
        )


def _triangularise(stack: Matrix, size: int) -> tuple[Matrix, Matrix]:
    if stack.shape[1] <= 2 * size:
        triangle = np.asarray(np.linalg.qr(stack, mode="r"))
        return triangle[:size], (triangle[size:, size:] ** 2).sum(axis=0)
    # Forming Q is cheaper than triangularising so many columns.
    q, r = np.linalg.qr(stack[:, :size])
    z = q.T @ stack[:, size:]
    return np.hstack([r, z]), ((stack[:, size:] - q @ z) ** 2).sum(axis=0)
