"""What can be wrong with a fit. Each function says what it sees, or returns None."""

from dataclasses import dataclass

import numpy as np

from .cutoff_check import measure_excess
from .fitting import Fit
from .least_squares import Mask, Matrix

# Of the size of G. Misfits and uncertainties below this do not deserve a warning.
_NEGLIGIBLE = 1e-5
# Of the size of G. Without error bars, anything smaller may be the solver's noise.
_TOLERABLE = 0.01
# Fewer points than this cannot tell noise from signal.
_FEW_POINTS = 10


@dataclass(frozen=True)
class Symptom:
    """A sign of a misfit, and the component that shows it most."""

    text: str
    component: int
    cause: str  # the likeliest one if no other model fits better


def misfit(fit: Fit) -> Symptom | None:
    """The data are not a Green's function of this basis plus the noise that was assumed."""
    tests = _excess, _alternation, _scatter, outlier, _sparse, _runs
    return next(filter(None, (test(fit) for test in tests)), None)


def is_visible(fit: Fit) -> Mask:
    """Where the residual is large enough to matter."""
    least = max(_NEGLIGIBLE, 10 * fit.basis.accuracy) * fit.peak
    return np.maximum(fit.quality.rms, fit.quality.worst_residual / 5) > least


def _worst(is_bad: Mask, size: Matrix) -> int | None:
    return int(np.where(is_bad, size, -np.inf).argmax()) if is_bad.any() else None


def _rarity(fit: Fit) -> float:
    """−log of the chance of a false alarm."""
    return 10 + float(np.log(fit.residual.size))


def _excess(fit: Fit) -> Symptom | None:
    check = measure_excess(fit.basis, fit.coefficients, fit.error[1:])
    if check:
        return None
    return Symptom(
        f"coefficient {check.l} is {check.excess:.2g} times larger than a spectrum within "
        f"wmax = {fit.basis.wmax:g} allows",
        int(np.abs(fit.coefficients[check.l]).argmax()),
        "the data have a systematic error, or are no Green's function of this beta and statistics",
    )


def _alternation(fit: Fit) -> Symptom | None:
    quality, points = fit.quality, fit.samples.points.size
    # Each fitted function takes one smooth direction out of the noise.
    limit = -fit.size / points - max(0.3, np.sqrt(2 * _rarity(fit) / points))
    is_large = (quality.rms > _TOLERABLE * fit.peak) | (quality.excess_scatter > 3)
    if (i := _worst((quality.correlation < limit) & is_large, quality.rms)) is None:
        return None
    return Symptom(
        f"the residual is {quality.rms[i]:.2g} and alternates in sign from point to point",
        int(quality.component[i]),
        "the rows are Legendre coefficients, mix two functions, or have a staggered part",
    )


def _scatter(fit: Fit) -> Symptom | None:
    quality, samples = fit.quality, fit.samples
    ratio = _rarity(fit) / samples.points.size
    limit = max(2, 1 + 2 * np.sqrt(ratio) + 2 * ratio)
    if samples.deviations is not None:  # correlated residuals have few degrees of freedom
        limit = 4 * (1 + 10 / samples.freedom) * _bin_redundancy(fit)
    if (i := _worst(quality.excess_scatter**2 > limit, quality.excess_scatter)) is None:
        return None
    cause = "the error bars are too small; those of the result have been enlarged to match"
    if samples.bins:
        cause = "the bins are jackknife samples, or the data have a part that no spectrum gives"
    return Symptom(
        f"the data scatter {quality.excess_scatter[i]:.2g} times more around the fit than their "
        "error bars allow",
        int(quality.component[i]),
        cause,
    )


def outlier(fit: Fit) -> Symptom | None:
    quality = fit.quality
    # Heavy-tailed noise makes outliers too, unless error bars allow for it.
    tolerated = _TOLERABLE if fit.samples.error is None else 10 * _NEGLIGIBLE
    is_outlier = (quality.worst_sigmas > 7) & (quality.worst_residual > tolerated * fit.peak)
    if fit.samples.error is None:
        is_outlier &= quality.rivals < 4
    if (i := _worst(is_outlier, quality.worst_sigmas)) is None:
        return None
    return Symptom(
        f"the fit misses the value at {fit.samples.describe(quality.worst_row[i])} by "
        f"{quality.worst_residual[i]:.2g}, far more than the others",
        int(quality.component[i]),
        "the data have bad rows, or rare large errors",
    )


def _sparse(fit: Fit) -> Symptom | None:
    quality, points = fit.quality, fit.samples.points.size
    if fit.samples.has_errors or not _FEW_POINTS <= points <= fit.basis.size + 2:
        return None
    is_large = is_visible(fit) & (quality.rms > _TOLERABLE * fit.peak)
    if (i := _worst(is_large, quality.rms)) is None:
        return None
    return Symptom(
        f"the residual is {quality.rms[i]:.2g}, and without error bars {points} points are too "
        "few to show that this is noise",
        int(quality.component[i]),
        "it is noise; give error bars to be sure",
    )


def _has_runs(fit: Fit) -> Mask:
    quality, n = fit.quality, fit.samples.points.size
    has_runs = quality.equal_signs > n / 2 + np.sqrt(_rarity(fit) * n / 2)
    return has_runs & (quality.correlation > 0.5) & is_visible(fit)


def _runs(fit: Fit) -> Symptom | None:
    quality = fit.quality
    if fit.samples.deviations is not None:
        return None
    is_large = np.maximum(quality.rms, quality.worst_residual / 5) > _TOLERABLE * fit.peak
    # What lies within the error bars fits, however smooth it is.
    is_large &= (quality.chi2 > 1.2 * quality.expected_chi2) | (fit.samples.error is None)
    if (i := _worst(_has_runs(fit) & is_large, quality.rms)) is None:
        return None
    return Symptom(
        f"the residual is {quality.rms[i]:.2g} and smooth, unlike independent noise",
        int(quality.component[i]),
        "the data have a systematic error, or strongly correlated noise that needs bins or a "
        "covariance",
    )


def correlated_noise(fit: Fit) -> str | None:
    """The noise is not independent, though it was taken to be; or it is smaller than stated."""
    quality, samples = fit.quality, fit.samples
    advice = "give the bins or their covariance"
    chi2, mean = (np.bincount(quality.component, x) for x in (quality.chi2, quality.expected_chi2))
    ratio = chi2 / np.maximum(mean, 1e-300)
    # Chernoff's bound on the lower tail of χ².
    surprise = mean / 2 * (ratio - 1 - np.log(np.maximum(ratio, 1e-300)))
    # Error bars on the modulus of a complex value make it 0.5.
    limit = 0.45 if samples.deviations is None else 0.2
    if (i := _worst((ratio < limit) & (surprise > _rarity(fit) - 2), surprise)) is not None:
        whose = f" of component {i}" if ratio.size > 1 else ""
        seen = f"the reduced chi^2{whose} is {ratio[i]:.2g}, far below 1"
        if samples.deviations is not None:
            return f"{seen}: the covariance is too large; give that of the mean, not of one bin"
        if quality.correlation[quality.component == i].max() < 0.1:
            return f"{seen}: the error bars are too large, and the result is coarser than the data"
        return (
            f"{seen}: unless the error bars are too large, the noise is correlated between the "
            f"points, and the errors of the result are several times too small; {advice}"
        )
    # The plateau of the coefficients measures smooth noise, but not noise that falls with l.
    is_measured = quality.is_smooth & (samples.error is None)
    if samples.deviations is None and (_has_runs(fit) & ~is_measured).any():
        return (
            "the residuals of neighbouring points are correlated, so the errors of the result "
            f"may be several times too small; {advice}"
        )
    return None


def false_constant(fit: Fit) -> str | None:
    """A pole beyond the last frequency adds a constant, and with it a term linear in iω."""
    quality = fit.quality
    is_chosen = np.isin(quality.component, quality.component[quality.has_constant])
    is_sloped = (quality.slope_sigmas**2 > 2 * _rarity(fit) - 5) & is_visible(fit)
    is_sloped &= quality.correlation < 0.3  # correlated noise drifts too
    if fit.samples.deviations is not None or not (is_chosen & is_sloped).any():
        return None
    return (
        "the data drift away from their constant as the frequency grows, so it may stand for "
        "weight beyond the last frequency, which G(tau) then lacks near 0 and beta"
    )


def _bin_redundancy(fit: Fit) -> float:
    """How many successive bins are worth one independent one."""
    correlation = float(np.clip(fit.bin_correlation.max(), 0, 0.999))
    return (1 + correlation) / (1 - correlation)


def unsound_bins(fit: Fit) -> str | None:
    bins, correlation = fit.samples.bins, fit.bin_correlation.max()
    if 0 < bins < 5:
        return f"{bins} bins give only the order of magnitude of the errors; give more bins"
    if not bins or correlation < max(0.2, np.sqrt(1.5 * _rarity(fit) / bins)):
        return None
    factor = np.sqrt(_bin_redundancy(fit))
    return (
        f"successive bins have a correlation of {correlation:.2f}, which makes the errors about "
        f"{factor:.2g} times too small; merge them into longer bins"
    )


def drowned(fit: Fit) -> str | None:
    """The residual is as large as the signal."""
    quality = fit.quality
    pair = quality.rms, quality.signal
    if fit.samples.is_matsubara:  # a self-energy may drown at high frequencies, and no harm
        pair = quality.weighted_rms, quality.weighted_signal
    residual, signal = np.hypot.reduce(pair, axis=1)
    if residual <= 0.5 * signal:
        return None
    return (
        f"the residual, {residual:.2g}, is about as large as the fit, {signal:.2g}: the values are "
        "mostly noise, or are not what they were said to be"
    )


def other_statistics(fit: Fit) -> str | None:
    """Both statistics share U_l: only the sum rules |G(0) ± G(β)| = 1 tell them apart."""
    basis = fit.basis
    if fit.samples.is_matsubara:  # the parity of n has told already
        return None
    start, end = basis.u(np.array([0.0, basis.beta]))[: fit.size].T
    sign = 1 if basis.statistics == "F" else -1
    own, other = ((start + s * end) @ fit.coefficients for s in (sign, -sign))
    margin = 6 * np.hypot.reduce(end[:, None] * fit.error[1:]) + 1e-6
    is_other = (np.abs(other - np.sign(other.real)) < margin) & (margin < 0.1)
    is_other &= (np.abs(np.abs(own) - 1) > 3 * margin) & (np.abs(other) > 0.5)
    if not is_other.any():
        return None
    rule, kind = ("-", "bosons") if sign == 1 else ("+", "fermions")
    return (
        f"G(0) {rule} G(beta) = {np.sign(other[is_other][0].real):g}, which is the sum rule of "
        f"{kind}; check that the statistics is {basis.statistics}"
    )


def vagueness(fit: Fit) -> float:
    """The uncertainty of G(τ), if the points leave it much larger than their noise; else zero."""
    basis, samples, quality = fit.basis, fit.samples, fit.quality
    unit = 1.0  # the noise of G(τ) for unit noise of the values, through a sum over them
    if samples.is_matsubara:
        unit = (min(basis.lambda_, np.pi * np.abs(samples.points).max()) + 10) / basis.beta
    elif samples.domain == "legendre":
        unit = (samples.points.max() + 1) / basis.beta
    tolerated = 0.0 if samples.points.size < _FEW_POINTS else 30 * unit * quality.largest_noise
    worst = quality.uncertainty.max(where=quality.uncertainty > tolerated, initial=0)
    return float(worst) if worst > _NEGLIGIBLE * fit.peak_in_tau() else 0.0
