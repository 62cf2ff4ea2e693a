"""Find the sizes of signal and noise that make the data most likely.

The model is y = A c + noise, with c_l = s_l x_l and Gaussian x_l of one common width. The
projections of y on the singular vectors of A s are then independent: they fall like the singular
values until they reach the noise.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .least_squares import ROUNDING, Mask, Matrix, Problem, Reduction

# The noise over the width of x, in units of the largest singular value of A s.
_RIDGES = 10.0 ** -np.arange(2, 17.1, 0.25)
# Of the error bars. However quiet a covariance makes a direction, the data are not that exact.
QUIETEST = 0.03
# A noisy variance is averaged with its neighbours until it has these degrees of freedom.
_ENOUGH_FREEDOM = 24
# Correlated noise outside the span of the functions may consist of very few shapes.
_REST_FREEDOM = 3


@dataclass(frozen=True)
class Estimate:
    """The most likely model of each column."""

    noise: Matrix
    ridge: Matrix  # the noise over the width of x
    cost: Matrix  # −2 log of the likelihood of the data
    doubt: Matrix | float = 1.0  # by this factor the noise may be larger

    def where(self, mask: Mask, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.where(mask, mine, theirs) for mine, theirs in pairs))


class Evidence:
    """The likelihood of a problem's data, with or without its constant."""

    def __init__(self, problem: Problem, reduction: Reduction, *, has_constant: bool) -> None:
        first = int(has_constant)  # a free constant uses up the first row
        left, singular, _ = np.linalg.svd(reduction.r[:, first:, problem.offsets :] * problem.s)
        singular = np.pad(singular, [(0, 0), (0, left.shape[1] - singular.shape[1])])
        self._singular = singular
        self._squares = (reduction.z[:, None, first:] @ left)[:, 0] ** 2
        self._rest, self._count = reduction.rest, problem.points - first
        self._constant_norm = np.abs(reduction.r[:, 0, 0]) if has_constant else None
        norm = np.sqrt(np.maximum(reduction.rest + (reduction.z**2).sum(axis=1), 1))
        self.rounding = ROUNDING * norm
        self._least = np.maximum(problem.stated_noise, self.rounding)

        largest = singular.max(axis=1, initial=0, keepdims=True)
        self._ridges = np.where(largest > 0, largest, 1) * _RIDGES
        self._least_width = problem.least_width * (problem.peak > 0)[:, None]
        signal = (singular[:, None] / self._ridges[:, :, None]) ** 2
        self._noise_at_crossing = np.ones(self._ridges.shape)
        noise = np.ones_like(singular)
        if reduction.deviations is not None and singular.size:
            noise = variances(problem, left.swapaxes(1, 2) @ reduction.deviations[:, first:])
            crossing = np.minimum((signal > noise[:, None]).sum(axis=2), noise.shape[1] - 1)
            self._noise_at_crossing = np.sqrt(np.take_along_axis(noise, crossing, axis=1))
            self._rest = correlated_rest(problem, reduction)[0]
            self._count = noise.shape[1] + min(problem.points - reduction.z.shape[1], _REST_FREEDOM)
        self._is_correlated = reduction.deviations is not None
        self._inverse = 1 / (noise[:, None] + signal)
        self._logarithms = -np.log(self._inverse)

    def of_all_points(self, least: Matrix | float = 0.0) -> Estimate:
        """With one level of noise for everything, which is at least `least`."""
        every = np.ones(self._squares.shape, bool)
        least = np.maximum(self._least, least)
        estimate = self._maximise(every, self._rest, self._count, least)
        if self._is_correlated:  # so few terms can correct a covariance only if it is far off
            stated = self._maximise(every, self._rest, self._count, least, least)
            estimate = stated.where(estimate.noise < 1.5 * least, estimate)
        if self._constant_norm is None:
            return estimate
        # The price of a constant that could have been as large as the data.
        price = np.log(estimate.noise**2 + self._constant_norm**2)
        return replace(estimate, cost=estimate.cost + price)

    def of_plateau(self, scatter: Estimate, sigmas: float) -> tuple[Estimate, Mask]:
        """With the noise at which the projections level off, and where that exceeds `scatter`.

        Correlated noise lifts this plateau, and so does a signal from beyond the cutoff.
        """
        kept = np.ones(self._squares.shape, bool)
        count = max(kept.shape[1], 1)
        plateau = self._maximise(kept, 0.0, count, scatter.noise)
        level = self._maximise(kept, 0.0, count, scatter.noise, scatter.noise)
        is_lifted = (plateau.noise > 1.5 * scatter.noise) & (level.cost - plateau.cost > sigmas**2)
        for _ in range(3 if is_lifted.any() else 0):  # smooth noise dies out: ignore what follows
            is_loud = self._squares > 0.5 * plateau.noise[:, None] ** 2
            kept = np.logical_or.accumulate(is_loud[:, ::-1], axis=1)[:, ::-1]
            counts = np.maximum(kept.sum(axis=1, keepdims=True), 1)
            plateau = self._maximise(kept, 0.0, counts, plateau.noise)
        # Few projections may be left to show it, and those where it has begun to die.
        shown = (kept & (self._singular < plateau.ridge[:, None])).sum(axis=1)
        return replace(plateau, doubt=1 + 3 / np.maximum(shown, 3)), is_lifted

    def white_equivalent(self, estimate: Estimate) -> Matrix:
        """The noise where the signal sinks into it, over `estimate.noise`."""
        index = np.abs(self._ridges - estimate.ridge[:, None]).argmin(axis=1, keepdims=True)
        return np.take_along_axis(self._noise_at_crossing, index, axis=1)[:, 0]

    def _maximise(
        self,
        kept: Mask,
        rest: Matrix | float,
        count: Matrix | int,
        least: Matrix,
        most: Matrix | None = None,
    ) -> Estimate:
        misfit = ((self._inverse @ (kept * self._squares)[:, :, None])[:, :, 0].T + rest).T
        noise = np.maximum(np.sqrt(misfit / np.maximum(count, 1)), least[:, None])
        if most is not None:
            noise = np.minimum(noise, most[:, None])
        is_narrow = noise < self._least_width * self._ridges
        cost = (self._logarithms @ kept[:, :, None].astype(float))[:, :, 0]
        cost += 2 * count * np.log(noise) + misfit / noise**2
        cost[:, :-1][is_narrow[:, :-1]] = np.inf
        best = cost.argmin(axis=1, keepdims=True)
        chosen = (np.take_along_axis(a, best, axis=1)[:, 0] for a in (noise, self._ridges, cost))
        return Estimate(*chosen)


def variances(problem: Problem, deviations: Matrix) -> Matrix:
    """The variance of each row of projected deviations, steady enough to judge significance."""
    squares = (deviations**2).sum(axis=2)
    pooled = moving_mean(squares, int(_ENOUGH_FREEDOM / problem.freedom))
    has_noise = squares.any(axis=1, keepdims=True)
    return np.where(has_noise, np.maximum(np.maximum(squares, pooled), QUIETEST**2), 1)


def correlated_rest(problem: Problem, reduction: Reduction) -> tuple[Matrix, Matrix]:
    """The part of χ² that lies outside the span of the functions, and its mean."""
    others = max(problem.points - reduction.z.shape[1], 1)
    mean = reduction.deviations_rest
    unit = np.where(mean > 0, np.maximum(mean, others * QUIETEST**2), others)
    unit /= min(others, _REST_FREEDOM)
    return reduction.rest / unit, mean / unit


def moving_mean(rows: Matrix, reach: int) -> Matrix:
    """The mean of each entry and up to `reach` neighbours on either side."""
    if reach == 0:
        return rows
    index = np.arange(rows.shape[1])
    start, stop = np.maximum(index - reach, 0), np.minimum(index + reach + 1, index.size)
    sums = np.pad(rows.cumsum(axis=1), [(0, 0), (1, 0)])
    return (sums[:, stop] - sums[:, start]) / (stop - start)
