"""uhat at n ≥ 0: a look-up at low n, a spline above, and a series in 1/n in the tail."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .fourier import fourier_integral
from .spline import ORDER, Floats, Spline, legendre_rows

_MIN_SEGMENT = 128  # in n; narrower, and it has too few integers to choose good nodes from


@dataclass(frozen=True, eq=False)
class FourierSpline:
    """Real functions of n: uhat_l(n) where l + n is even, and uhat_l(n) / i where it is odd."""

    parity: int
    lowest: Floats  # (n // 2, l)
    spline: Spline
    tail: Floats  # (power, l): the coefficients of (tail_start / n)^(power + 1)
    tail_start: float

    def take(self, indices: NDArray[np.intp]) -> "FourierSpline":
        return FourierSpline(
            self.parity,
            self.lowest[:, indices],
            self.spline.take(indices),
            self.tail[:, indices],
            self.tail_start,
        )

    def __call__(self, n: NDArray[np.int64]) -> Floats:
        """Shape (n, l)."""
        result = np.empty((n.size, self.tail.shape[1]))
        low, far = n // 2 < len(self.lowest), n >= self.tail_start
        result[low] = self.lowest[n[low] // 2]
        result[far] = _sum_tail(self.tail, self.tail_start / n[far])
        between = ~(low | far)
        if between.any():
            result[between] = self.spline(n[between].astype(float))
        return result

    def sign_changes(self) -> NDArray[np.int64]:
        """For the first function: each n whose sign differs from that at n + 2."""
        ladder = np.geomspace(
            self.spline.knots[0], self.spline.knots[-1], 8 * self.spline.knots.size
        )
        grid = np.union1d(np.arange(len(self.lowest)), np.ceil(ladder / 2).astype(np.int64))

        def is_negative(index: NDArray[np.int64]) -> NDArray[np.bool_]:
            return self(2 * index + self.parity)[:, 0] < 0

        # A high function is lost in rounding at the lowest n, where its sign is known to alternate.
        sizes = np.abs(self.lowest[:, 0])
        lost = int(np.argmax(sizes > 1e-12 * sizes.max())) if sizes.size else 0
        grid = grid[lost:]
        negative = is_negative(grid)
        cells = np.flatnonzero(negative[1:] != negative[:-1])
        low, high = grid[cells], grid[cells + 1]
        while (high - low > 1).any():
            middle = (low + high) // 2
            before = is_negative(middle) == negative[cells]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return 2 * np.concatenate((np.arange(lost), low)) + self.parity


def fourier_spline(u: Spline, u_end: Floats, parity: int, wavenumber: float) -> FourierSpline:
    """Transform u_l(1 − t), given its derivatives at t = 0 as the ratios `u_end`.

    `wavenumber` bounds how fast the result oscillates in log n.
    """
    l = np.arange(u.size)
    imaginary = (l + parity) % 2 == 1
    factors = math.sqrt(2) * (-1.0) ** l
    starts = _tail_starts(u_end)
    tail_start = float(math.ceil(starts.max()))
    tail = _tail_coefficients(u_end, tail_start, imaginary) * factors

    # A segment then spans 7 radians of oscillation, which ORDER coefficients resolve.
    growth = math.exp(7 / wavenumber)
    spline_start = min(tail_start, math.ceil(_MIN_SEGMENT / (growth - 1)))
    segments = math.ceil(math.log(tail_start / spline_start) / math.log(growth))
    knots = np.ceil(spline_start * growth ** np.arange(segments + 1))
    midpoints, half_widths = (knots[1:] + knots[:-1])[:, None] / 2, np.diff(knots)[:, None] / 2
    nodes = _integer_nodes(knots, parity)
    lowest = np.arange(parity, spline_start, 2.0)

    n = np.concatenate((lowest, nodes.ravel()))
    values = fourier_integral(u, n, imaginary) * factors
    # The integral is right to an absolute error, the series to a relative one.
    series = _sum_tail(tail, tail_start / np.maximum(n, starts.min()))
    np.copyto(values, series, where=n[:, None] >= starts)
    vandermonde = legendre_rows((nodes - midpoints) / half_widths).transpose(1, 2, 0)
    coefficients = np.linalg.inv(vandermonde) @ values[lowest.size :].reshape(-1, ORDER, u.size)
    return FourierSpline(
        parity, values[: lowest.size], Spline(knots, coefficients), tail, tail_start
    )


def _integer_nodes(knots: Floats, parity: int) -> Floats:
    """In each segment, distinct n of the given parity that lie near the Chebyshev nodes."""
    first = np.ceil((knots[:-1, None] - parity) / 2)
    steps = np.floor((knots[1:, None] - parity) / 2) - first
    k = np.arange(ORDER)
    ideal = steps * np.sin(np.pi / 2 * (k + 0.5) / ORDER) ** 2
    return 2 * (first + np.clip(np.rint(ideal), k, steps - k[::-1])) + parity


def _tail_starts(u_end: Floats) -> Floats:
    """For each l, the n from which its series neither cancels nor lacks terms."""
    ratios = u_end[:, 1:]
    # Over the 14 orders after the leading ones, terms must fall by 15^14 > 1e16.
    decay = 15 * np.prod(ratios[:, 1:] ** (1 / (ratios.shape[1] - 1)), axis=1)
    return np.maximum(np.maximum(ratios.max(axis=1), decay) * (2 / np.pi), 1)


def _tail_coefficients(u_end: Floats, tail_start: float, imaginary: NDArray[np.bool_]) -> Floats:
    """By parts, ∫ exp(iwt) u(1 − t) dt = −Σ_k u^(k)(1) / (iw)^(k+1), with w = πn/2."""
    k = np.arange(u_end.shape[1])[:, None]
    with np.errstate(under="ignore"):
        terms = np.cumprod(u_end.T / (np.pi / 2 * tail_start), axis=0)
    return np.where((k % 2 == 0) == imaginary, terms * (-1.0) ** (k // 2), 0)


def _sum_tail(tail: Floats, ratios: Floats) -> Floats:
    with np.errstate(under="ignore"):
        return np.cumprod(np.broadcast_to(ratios[:, None], (ratios.size, len(tail))), axis=1) @ tail
