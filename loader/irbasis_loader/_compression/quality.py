"""What the residual of a fit looks like."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .least_squares import Indices, Mask, Matrix
from .regression import Regression, Solution


@dataclass(frozen=True)
class Quality:
    """One entry for each real or imaginary part of each component, in the units of the values."""

    component: Indices
    rms: Matrix
    signal: Matrix  # the rms of the fit
    weighted_rms: Matrix  # with weights whose mean square is one
    weighted_signal: Matrix
    peak: Matrix  # the largest of the values
    largest_noise: Matrix  # apart from a few points
    chi2: Matrix  # zero, like its mean, for a part without error bars or one that vanishes
    expected_chi2: Matrix
    excess_scatter: Matrix  # over what the error bars allow, whatever the size of the fit
    correlation: Matrix  # between the residuals of neighbouring points
    equal_signs: Matrix  # how many neighbours have residuals of the same sign
    worst_row: Indices
    worst_residual: Matrix
    worst_sigmas: Matrix
    rivals: Indices  # how many other residuals are a third of the worst, if that is large
    slope_sigmas: Matrix  # the significance of a term in the residual that grows like the points
    uncertainty: Matrix  # the largest standard error of G(τ)
    is_lifted: Mask  # the noise was taken from the plateau of the coefficients
    is_smooth: Mask  # and is a smooth function of the points
    is_uneven: Mask  # the noise was estimated locally
    has_constant: Mask

    @classmethod
    def joined(cls, pieces: list[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(p).values() for p in pieces), strict=True)))


def assess(
    fit: Regression, solution: Solution, points: Matrix, probes: Matrix, first_component: int
) -> Quality:
    """`probes` holds the value of each function at some times."""
    problem = fit.problem
    weights, scale, each = problem.weights(), problem.scale, np.arange(len(problem.values))
    residual = problem.residual(solution.coefficients)
    rms = np.sqrt(_squares(residual) / problem.points)
    fitted = problem.values / scale[:, None] - residual
    residual *= weights
    squares, total_weight = _squares(residual), _squares(weights)
    neighbours = residual[:, 1:] * residual[:, :-1]
    worst = np.abs(residual).argmax(axis=1)
    largest = np.abs(residual[each, worst])

    ramp = weights * points
    slope = np.abs((residual * ramp).sum(axis=1)) / np.sqrt(np.maximum(_squares(ramp), 1e-300))

    is_measured = np.abs(problem.values).max(axis=1) > 1e-13 * problem.peak
    is_judged = is_measured & (problem.stated_noise > 0)
    stated = np.where(is_judged, problem.stated_noise, np.inf)
    chi2, expected = fit.chi2(solution.coefficients.shape[1], squares)
    is_smooth = fit.is_lifted & (problem.points > 8)
    if is_smooth.any():
        roughness = np.median(np.abs(np.diff(residual, 4, axis=1)), axis=1) / np.sqrt(70)
        is_smooth &= roughness < 0.01 * fit.noise
    usual = np.where(is_smooth, fit.noise, fit.scatter)
    variance = _squares(probes.T @ solution.own) + _squares(probes.T @ solution.common)
    return Quality(
        component=first_component + each,
        rms=rms * scale,
        signal=np.sqrt(_squares(fitted) / problem.points) * scale,
        weighted_rms=np.sqrt(squares / total_weight) * scale,
        weighted_signal=np.sqrt(_squares(fitted * weights) / total_weight) * scale,
        peak=problem.peak,
        largest_noise=fit.noise * scale / np.quantile(weights, 0.1, axis=1),
        chi2=np.where(expected > 0, chi2 / stated**2, 0),
        expected_chi2=expected * is_judged,
        excess_scatter=np.where(fit.scatter > fit.rounding, fit.scatter / stated, 0),
        correlation=neighbours.sum(axis=1) / np.maximum(squares, 1e-300),
        equal_signs=(neighbours > 0).sum(axis=1),
        worst_row=worst,
        worst_residual=largest / np.broadcast_to(weights, residual.shape)[each, worst] * scale,
        rivals=_rivals(residual, largest, largest > 5 * usual),
        worst_sigmas=largest / usual,
        slope_sigmas=slope / usual,
        uncertainty=np.sqrt(variance.max(axis=1)) * scale,
        is_lifted=fit.is_lifted,
        is_smooth=is_smooth,
        is_uneven=np.broadcast_to(problem.is_estimated & (weights.min(axis=1) < 1), each.shape),
        has_constant=fit.has_constant,
    )


def _rivals(residual: Matrix, largest: Matrix, is_large: Mask) -> Indices:
    counts = np.zeros(largest.size, np.intp)
    counts[is_large] = (3 * np.abs(residual[is_large]) > largest[is_large, None]).sum(axis=1) - 1
    return counts


def _squares(array: Matrix) -> Matrix:
    return np.einsum("...i,...i->...", array, array)
