"""Estimate how the noise varies from point to point, where no error bars tell."""

from dataclasses import replace

import numpy as np

from .least_squares import Indices, Mask, Matrix, Problem
from .regression import Regression

_SHORTEST_STRETCH = 16
_LEAST_FREEDOM = 5.0
# Of the size of G. Smaller noise is rounding, which needs no model.
_NEGLIGIBLE = 1e-6
# Such a wide prior leaves no signal in the residual, even if the weights are still far off.
_MARGIN = 30.0
_MOST_STEPS = 8


def with_local_noise(first: Regression, sigmas: float) -> Problem | None:
    """The problem with the shape of the noise as its error bars; None if the noise is even.

    The variance is measured in stretches of points, from the residual of a generous fit. That
    fit improves with the weights, so the two are repeated until they agree.
    """
    problem = first.problem
    starts = _stretches(problem.points)
    is_uneven = first.scatter > _NEGLIGIBLE
    if starts.size < 3 or not is_uneven.any():
        return None
    centres = (starts + np.append(starts[1:], problem.points) - 1) / 2
    levels = np.zeros((len(problem.values), starts.size))  # log σ², up to a constant
    fit = first
    for step in range(_MOST_STEPS):
        change, freedom = _measure(fit, starts)
        if step == 0:
            is_uneven &= _differs(change, freedom, sigmas)
            if not is_uneven.any():
                return None
        previous, levels = levels, levels.copy()
        for i in np.flatnonzero(is_uneven & freedom.any(axis=1)):
            levels[i] = _smoothed(previous[i] + change[i], freedom[i])
        problem = replace(problem, error=_error(problem, centres, levels), is_estimated=True)
        if np.ptp(levels - previous, axis=1).max() < 1:
            break
        fit = Regression(problem, sigmas, constant=True, margin=_MARGIN)
    return problem


def _stretches(points: int) -> Indices:
    """Where they start. They are shortest at the ends, where G and its noise change fastest."""
    edges, shortest = [0], int(np.clip(points // 3, 8, _SHORTEST_STRETCH))
    while True:
        length = max(shortest, min(edges[-1] // 2, points // 24))
        if 2 * (edges[-1] + length) + length > points:
            return np.array([*edges, *(points - edge for edge in edges[:0:-1])])
        edges.append(edges[-1] + length)


def _measure(fit: Regression, starts: Indices) -> tuple[Matrix, Matrix]:
    """The log of each stretch's weighted variance, and its degrees of freedom.

    A stretch has none if its residual is smooth, or is that of a few points: a misfit and an
    outlier must not excuse themselves as noise.
    """
    problem = fit.problem
    residual = problem.residual(fit.coefficients(problem.size)) * problem.weights()
    residual /= fit.scatter[:, None]

    def total(terms: Matrix) -> Matrix:
        return np.add.reduceat(terms, starts, axis=1)

    squares = residual**2
    steps = np.diff(residual, prepend=residual[:, :1], axis=1) ** 2
    steps[:, starts] = 0
    freedom, variance = total(1 - fit.leverage()), total(squares)
    # For Gaussian noise, (Σr²)² / Σr⁴ is a third of the number of points.
    spread = variance**2 / np.maximum(total(squares**2), 1e-300)
    is_noise = (total(steps) > 0.8 * variance) & (spread > 2.5) & (freedom > _LEAST_FREEDOM)
    mean = np.where(is_noise, variance / np.maximum(freedom, _LEAST_FREEDOM), 1)
    freedom = np.where(is_noise, np.minimum(freedom, 4 * spread), 1)
    return np.log(mean) + 1 / freedom, freedom * is_noise


def _differs(levels: Matrix, freedom: Matrix, sigmas: float) -> Mask:
    """Bartlett's test: the log of a variance has itself the variance 2 / freedom."""
    total = np.maximum(freedom.sum(axis=1, keepdims=True), 1)
    mean = (freedom * levels).sum(axis=1, keepdims=True) / total
    chi2, count = (freedom * (levels - mean) ** 2).sum(axis=1) / 2, (freedom > 0).sum(axis=1)
    return (count >= 3) & (chi2 > count + sigmas * np.sqrt(2 * count) + sigmas**2)


def _smoothed(levels: Matrix, freedom: Matrix) -> Matrix:
    """Average short stretches with their neighbours, and fill in those without freedom."""
    share = np.minimum(1, 20 / np.maximum(freedom, 1)) / 2
    borrowed, weight = (
        share * np.convolve(terms, [1, 0, 1], "same")
        for terms in (np.minimum(freedom, 20) * levels, np.minimum(freedom, 20))
    )
    known = np.flatnonzero(freedom)
    mean = (freedom * levels + borrowed)[known] / (freedom + weight)[known]
    return np.interp(np.arange(levels.size), known, mean - mean.min())


def _error(problem: Problem, centres: Matrix, levels: Matrix) -> Matrix:
    rows = np.arange(problem.points)
    shape = np.exp([np.interp(rows, centres, level / 2) for level in levels])
    return shape * problem.scale[:, None]
