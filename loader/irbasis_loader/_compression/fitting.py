"""Fit G(τ) or G(iω) with IR functions, cut the expansion at the noise, and judge the result."""

import numpy as np

from .._bases.finite_temp import FiniteTempBasis
from .cutoff_check import measure_excess
from .fit_problem import Part, Samples, split
from .regression import Solution

# Of the size of G. Misfits and uncertainties below this do not deserve a warning.
_NEGLIGIBLE = 1e-5
# Fewer points than this cannot tell noise from signal.
_FEW_POINTS = 10


class Fit:
    """The first `size` coefficients (l × components) of all parts, put together."""

    def __init__(
        self, basis: FiniteTempBasis, samples: Samples, parts: list[Part], size: int, is_plain: bool
    ) -> None:
        self._basis, self._samples, self._is_plain = basis, samples, is_plain
        distance = np.append(0, np.geomspace(0.01 / max(basis.lambda_, 1), 0.5, 50))
        self._probes = basis.u(basis.beta * np.append(distance, 1 - distance))
        components = samples.values.shape[1]
        self.coefficients = np.zeros((size, components), parts[0].factors.dtype)
        self.error = np.zeros((size, components))
        self.residual = np.zeros(components)
        self._solved: list[tuple[Part, Solution]] = []
        for part in parts:
            count, which = part.count_below(size), part.components
            solution = part.regression.solve(count, self._probes[part.levels], is_plain=is_plain)
            where = part.levels[:count], which
            self.coefficients[where] += part.factors[:count, None] * solution.coefficients
            self.error[where] = np.hypot(self.error[where], solution.error)
            self.residual[which] = np.hypot(self.residual[which], solution.rms)
            self._solved.append((part, solution))

    def reduced_chi2(self) -> float:
        """NaN without error bars."""
        chi2, freedom = 0.0, 0
        for part, solution in self._solved:
            if (problem := part.regression).has_error_bars:
                chi2 += float((solution.weighted_squares / problem.stated_noise**2).sum())
                freedom += problem.columns * (problem.points - len(solution.coefficients))
        return chi2 / freedom if freedom > 0 else np.nan

    def misfit(self) -> str | None:
        """A warning, if the data are not a Green's function of this basis."""
        evidence = self._excess() or self._unlike_noise() or self._other_statistics()
        if evidence is None:
            return None
        basis = self._basis
        text = (
            f"{evidence}. The data may not fit wmax = {basis.wmax:g}, beta = {basis.beta:g} or "
            f"statistics {basis.statistics}: check them, and try a larger wmax. "
        )
        if self._samples.error is None:
            text += "Correlated or very uneven noise can look the same: give error bars"
        else:
            text += "Correlated noise or too small error bars can look the same"
        if self._samples.is_matsubara:
            text += ". Subtract any constant, such as a Hartree term"
        if self._samples.is_one_sided:
            text += ". A complex G(tau) needs frequencies of both signs, or the option hermitian"
        return text

    def vagueness(self) -> str | None:
        """A warning, if the points leave G(τ) much less certain than their noise."""
        basis, points = self._basis, self._samples.points.size
        peak = np.abs(self._probes[: len(self.coefficients)].T @ self.coefficients).max()
        unit = 1.0
        if self._samples.is_matsubara:  # noise reaches G(τ) through a sum over the frequencies
            unit = (
                min(basis.lambda_, np.pi * np.abs(self._samples.points).max()) + 10
            ) / basis.beta
        worst = 0.0
        for part, solution in self._solved:
            tolerated = 0.0 if points < _FEW_POINTS else 30 * unit * part.regression.typical_noise
            worst = solution.uncertainty.max(where=solution.uncertainty > tolerated, initial=worst)
        if worst <= _NEGLIGIBLE * peak:
            return None
        more = "times near 0 and beta"
        if self._samples.is_matsubara:
            more = "frequencies, from the lowest to well beyond wmax"
        fewer = "ask for fewer coefficients, " if self._is_plain else ""
        return (
            f"the {points} points leave G(tau) uncertain by up to {worst:.1g}, however well they "
            f"are fitted. Add {more}, {fewer}or lower wmax"
        )

    def _excess(self) -> str | None:
        check = measure_excess(self._basis, self.coefficients, self.error)
        if check:
            return None
        return (
            f"coefficient {check.l} is {check.excess:.2g} times larger than a spectrum within "
            "wmax allows"
        )

    def _unlike_noise(self) -> str | None:
        n, components = self._samples.values.shape
        rarity = 10 + np.log(components)  # −log of the chance of a false alarm
        peak = np.abs(self._samples.values).max()
        for part, solution in self._solved:
            problem = part.regression
            if problem.has_error_bars:
                chi2 = (problem.scatter / problem.stated_noise) ** 2
                limit = max(2, 1 + 2 * np.sqrt(rarity / n) + 2 * rarity / n)
                if ((chi2 > limit) & (problem.scatter > problem.rounding)).any():
                    return (
                        f"the data scatter {np.sqrt(chi2.max()):.2g} times more around the fit "
                        "than their error bars allow"
                    )
            is_visible = solution.rms > max(_NEGLIGIBLE, 10 * self._basis.accuracy) * peak
            is_visible |= problem.may_hide_signal
            # What lies within the error bars fits, however smooth it is.
            is_visible &= solution.weighted_squares > 1.2 * n * problem.stated_noise**2
            has_runs = solution.equal_signs > n / 2 + np.sqrt(rarity * n / 2)
            if (is_visible & has_runs & (solution.correlation > 0.5)).any():
                return "the residual is smooth, unlike independent noise"
            is_sparse = _FEW_POINTS <= n <= self._basis.size + 2 and not problem.has_error_bars
            if is_sparse and (is_visible & (solution.rms > 0.01 * peak)).any():
                return (
                    f"the residual is {solution.rms.max():.2g}, and without error bars {n} points "
                    "are too few to show that this is noise"
                )
            # Uneven noise makes outliers too, unless error bars allow for it.
            is_suspect = problem.may_hide_signal | problem.has_error_bars
            tolerated = np.where(is_suspect, 10 * _NEGLIGIBLE, 0.01) * peak
            is_outlier = (solution.worst_sigmas > 7) & (solution.worst_residual > tolerated)
            if is_outlier.any():
                i = is_outlier.argmax()
                return (
                    f"the fit misses the value at {self._samples.describe(solution.worst_row[i])} "
                    f"by {solution.worst_residual[i]:.2g}, far more than the others"
                )
        return None

    def _other_statistics(self) -> str | None:
        """Both statistics share U_l: in τ only the sum rules G(0) ± G(β) = −1 tell them apart."""
        if self._samples.is_matsubara:  # the parity of n has told already
            return None
        basis = self._basis
        start, end = basis.u(np.array([0.0, basis.beta]))[: len(self.coefficients)].T
        sign = 1 if basis.statistics == "F" else -1
        own, other = (np.abs((start + s * end) @ self.coefficients + 1) for s in (sign, -sign))
        margin = 6 * np.hypot.reduce(end[:, None] * self.error) + 1e-6
        if not ((other < margin) & (margin < 0.02) & (own > 3 * margin)).any():
            return None
        rule, kind = ("-", "bosons") if sign == 1 else ("+", "fermions")
        return f"G(0) {rule} G(beta) = -1, which is the sum rule of {kind}"


def fit(basis: FiniteTempBasis, samples: Samples, size: int | None) -> tuple[Fit, str | None]:
    """`size` coefficients of an ordinary fit or else those above the noise; and a warning."""
    samples = samples.sorted().without_mirror_image()
    parts = list(split(basis, samples))
    result = _cut_at_noise(basis, samples, parts)
    misfit = result.misfit()
    if misfit and any(part.regression.may_hide_signal.any() for part in parts):
        for part in parts:
            part.regression.distrust_plateau()
        result = _cut_at_noise(basis, samples, parts)
        misfit = result.misfit()
    if size is not None:
        distinct = np.unique(samples.points).size
        if any(part.count_below(size) > distinct for part in parts):
            raise ValueError(
                f"{distinct} distinct points cannot determine {size} coefficients; "
                "ask for fewer, or leave the size to the fit"
            )
        result = Fit(basis, samples, parts, size, is_plain=True)
    return result, misfit or result.vagueness()


def _cut_at_noise(basis: FiniteTempBasis, samples: Samples, parts: list[Part]) -> Fit:
    # Among many components, noise alone reaches further.
    sigmas = np.sqrt(10 + 2 * np.log(samples.values.shape[1]))
    counts = ((part, part.regression.size_above_noise(sigmas)) for part in parts)
    size = max((int(part.levels[count - 1]) + 1 for part, count in counts if count), default=1)
    return Fit(basis, samples, parts, size, is_plain=False)
