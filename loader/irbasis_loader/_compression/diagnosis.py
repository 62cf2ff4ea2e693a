"""Fit, and find the cause of whatever looks wrong by trying the remedies."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._bases.finite_temp import FiniteTempBasis
from .._errors import TableUnavailableError
from . import symptoms
from .fitting import Fit
from .samples import Samples
from .wmax_search import CutoffSearch


@dataclass(frozen=True)
class Remedy:
    advice: str
    fit: Fit  # of one component, with the remedy applied


def diagnosed_fit(
    basis: FiniteTempBasis, samples: Samples, size: int | None
) -> tuple[Fit, list[str]]:
    """`size` coefficients of an ordinary fit or else those above the noise; and the warnings."""
    fit = Fit(basis, samples)
    symptom = symptoms.misfit(fit)
    component = _suspect(fit) if symptom is None else symptom.component
    remedy, doubts = None, []
    try:
        remedy = None if component is None else _remedy(fit, component)
    except TableUnavailableError as cause:
        doubts.append(f"wmax may be too small, but no other could be tried: {cause}")
    # What passed for noise is signal if a larger cutoff explains all of it.
    is_signal = remedy and remedy.fit.basis.wmax > basis.wmax and not _is_lifted(remedy.fit)
    trusts_plateau = not (is_signal and _is_lifted(fit))
    if not trusts_plateau:
        fit = Fit(basis, samples, trusts_plateau=False)
        symptom = symptoms.misfit(fit) or symptom
    if remedy is not None:
        seen = "the fit is worse than the noise allows" if symptom is None else symptom.text
        doubts.append(f"{seen}. {remedy.advice}")
        symptom = symptoms.misfit(remedy.fit)
    if symptom is not None:
        lead = "Even then, " if remedy else ""
        doubts.append(f"{lead}{symptom.text}. Probably {symptom.cause}")
    # A misfit leaves a smooth residual too, so the noise is judged without it.
    noise = symptoms.correlated_noise(fit if remedy is None else remedy.fit)
    others = [
        noise if symptom is None else None,
        symptoms.drowned(fit) if remedy is None else None,
        None if doubts else symptoms.false_constant(fit),
        symptoms.unsound_bins(fit),
        symptoms.other_statistics(fit),
    ]
    if size is not None:
        fit = Fit(basis, samples, size, trusts_plateau=trusts_plateau)
    return fit, [*doubts, *filter(None, [*others, _vagueness(fit)])]


def _suspect(fit: Fit) -> int | None:
    """A component whose noise model or constant may have absorbed a misfit."""
    quality = fit.quality
    is_suspect = quality.is_lifted | quality.is_uneven | quality.has_constant
    is_suspect &= symptoms.is_visible(fit)
    likeliest = np.lexsort((quality.largest_noise, quality.is_lifted, is_suspect))[-1]
    return int(quality.component[likeliest]) if is_suspect[likeliest] else None


def _remedy(fit: Fit, component: int) -> Remedy | None:
    """The first change of the model under which this component fits.

    A larger cutoff comes last, because it can imitate most of the others.
    """
    basis, samples = fit.basis, fit.samples.columns(np.array([component]))
    before = fit if fit.residual.size == 1 else Fit(basis, samples)
    spike = None
    for advice, other_basis, other_samples in _other_models(fit, before, component):
        after = Fit(other_basis, other_samples.tidied(basis.beta))
        if symptoms.misfit(after) is None and _is_cured(before, after):
            if not _is_spike(before, after):
                return Remedy(advice, after)
            spike = Remedy(advice, after)
            break
    search = CutoffSearch(basis.statistics, basis.beta, samples)
    if search.rules_out(basis.wmax) and not _is_defect(fit):
        after = Fit(FiniteTempBasis(basis.statistics, basis.beta, search.wmax), samples)
        if _is_cured(before, after, least_gain=2.5 if symptoms.misfit(after) else 0):
            return Remedy(f"Give a larger wmax: {search.wmax:g} fits these data", after)
    if spike is None and search.best_fitting > max(search.wmax, basis.wmax):
        after = Fit(FiniteTempBasis(basis.statistics, basis.beta, search.best_fitting), samples)
        if after.noise < before.noise / 10 and not _is_lifted(after):
            advice = "It looks like weight beyond what the points resolve, which G(tau) then lacks"
            return Remedy(f"{advice} near 0 and beta", after)
    return spike


def _other_models(
    fit: Fit, before: Fit, component: int
) -> Iterator[tuple[str, FiniteTempBasis, Samples]]:
    basis, samples = before.basis, before.samples
    points = samples.points
    if samples.is_matsubara and not samples.is_imaginary:
        if samples.constant is False:
            advice = "The data fit with a constant, such as a Hartree term: allow for one"
            yield advice, basis, replace(samples, constant=True)
        if fit.samples.is_one_sided and fit.samples.is_square:
            both = fit.samples.with_adjoint().columns(np.array([component]))
            advice = "The data fit a complex G(tau): give both signs, or the option hermitian"
            yield advice, basis, both
    if samples.is_symmetric and not samples.is_imaginary:
        advice = "The data fit without G(beta - tau) = G(tau): drop the option symmetric"
        yield advice, basis, replace(samples, is_symmetric=False)
    if samples.is_matsubara and basis.provenance.kernel == "F":
        other, shift = ("B", -1) if basis.statistics == "F" else ("F", 1)
        moved = replace(samples, points=points + np.where(points < 0, -shift, shift))
        other_basis = FiniteTempBasis(other, basis.beta, basis.wmax, sve_result=basis.sve_result)
        yield f"The data fit the frequencies of statistics {other}: check it", other_basis, moved
    if points.size > 10:
        worst = before.quality.worst_row[before.quality.worst_sigmas.argmax()]
        ends = [[0], [points.size - 1], [0, points.size - 1]] if samples.domain == "tau" else [[0]]
        for rows in [[worst], *(rows for rows in ends if rows != [worst])]:
            named = " and ".join(map(samples.describe, rows))
            others = samples.rows(np.delete(np.arange(points.size), rows))
            yield f"The data fit without {named}: check that, or leave it out", basis, others


def _is_defect(fit: Fit) -> bool:
    """Whether all components together show that a larger cutoff would only fit a small defect."""
    if fit.residual.size == 1:
        return False
    search = CutoffSearch(fit.basis.statistics, fit.basis.beta, fit.samples)
    return search.wmax <= fit.basis.wmax < search.best_fitting


def _is_lifted(fit: Fit) -> bool:
    return bool((fit.quality.is_lifted & symptoms.is_visible(fit)).any())


def _is_cured(before: Fit, after: Fit, least_gain: float = 2.5) -> bool:
    """A plateau is measured too roughly for anything but a large drop to count."""
    gain = before.noise / (after.noise or np.finfo(float).tiny)
    if _is_lifted(after):
        return bool(gain > 10)
    return bool(gain > least_gain or symptoms.outlier(before))


def _is_spike(before: Fit, after: Fit) -> bool:
    """Whether `after` leaves out only ends at which |G| shoots up, as weight far out makes it."""
    samples = before.samples
    is_dropped = ~np.isin(samples.points, after.samples.points)
    if samples.domain != "tau" or not is_dropped.any() or is_dropped[1:-1].any():
        return False
    fitted = after.basis.u(samples.points[is_dropped])[: after.size].T @ after.coefficients
    return bool((np.abs(samples.values[is_dropped]) > np.abs(fitted)).all())


def _vagueness(fit: Fit) -> str | None:
    if not (worst := symptoms.vagueness(fit)):
        return None
    return (
        f"the points leave G(tau) uncertain by up to {worst:.1g}, "
        f"however well they are fitted. {_sharpening(fit)}"
    )


def _sharpening(fit: Fit) -> str:
    """What makes G(τ) certain."""
    basis = fit.basis
    component = fit.quality.component[fit.quality.uncertainty.argmax()]
    samples = fit.samples.columns(np.array([component]))

    def helps(basis: FiniteTempBasis, samples: Samples) -> bool:
        trial = Fit(basis, samples)
        is_sharper = symptoms.vagueness(trial) < symptoms.vagueness(fit) / 10
        return is_sharper and symptoms.misfit(trial) is None

    if fit.is_plain and helps(basis, samples):
        return "Ask for fewer coefficients"
    if samples.domain == "tau" and not samples.is_symmetric:
        is_half = samples.points.min() >= 0 and samples.points.max() < 0.55 * basis.beta
        if is_half and helps(basis, replace(samples, is_symmetric=True)):
            return "They cover half the interval, and fit G(beta - tau) = G(tau): give symmetric"
    try:
        wmax = CutoffSearch(basis.statistics, basis.beta, fit.samples).wmax
        smaller = FiniteTempBasis(basis.statistics, basis.beta, wmax)
        if wmax < basis.wmax and helps(smaller, samples):
            return f"Give a smaller wmax: {wmax:g} fits these data, and leaves less doubt"
    except TableUnavailableError:
        pass
    return {
        "tau": "There are too few times near 0 or beta",
        "matsubara": "The frequencies must reach from the lowest to well beyond wmax",
        "legendre": "The Legendre coefficients end too early",
    }[samples.domain]
