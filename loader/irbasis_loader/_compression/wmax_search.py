"""Find the cutoff under which the data are most likely."""

import math
from dataclasses import replace

import numpy as np

from .._bases.finite_temp import FiniteTempBasis
from . import symptoms
from .fitting import Fit, regressions
from .least_squares import Matrix
from .samples import Samples

# Λ = 10^(step / 4), up to the end of the tables that every install has.
_STEPS_IN_A_DECADE, _LAST_STEP = 4, 28
# Differences of −2 log likelihood: one that means nothing, and one that leaves no doubt.
_INDIFFERENT, _DECISIVE = 8.0, 12.0
# Weight that noise hides usually lies just beyond the weight that it does not.
_MARGIN = 1.5
_SMALL_DEFECT = 1e-3  # of the size of G
_MOST_POINTS, _MOST_COMPONENTS = 20_000, 32


class CutoffSearch:
    """Compares cutoffs under one noise model, which comes from a fit with a generous cutoff."""

    def __init__(self, statistics: str, beta: float, samples: Samples) -> None:
        self._statistics, self._beta, self._given = statistics, beta, _thinned(samples)
        top = int(np.clip(_STEPS_IN_A_DECADE * np.log10(_resolution(samples, beta)), 8, _LAST_STEP))
        self._compare_up_to(top)
        while top < _LAST_STEP and (self._cost(top - 2) - self._cost(top)).max() > 5 * _DECISIVE:
            self._compare_up_to(top := min(top + 8, _LAST_STEP))
        self.best_fitting = self.wmax  # larger than `wmax` if it leaves G(τ) vague
        if (lower := self._last_resolved()) is not None:
            self._compare_up_to(lower)

    def _compare_up_to(self, top: int) -> None:
        self._samples = _with_noise(self._basis(_lambda(top)), self._given)
        self._costs: dict[int, Matrix] = {}
        for step in range(top, -1, -2):
            if self._loss(self._cost(step)) > 5 * _DECISIVE:
                break
        for step in self._best() - 1, self._best() + 1:
            self._cost(int(np.clip(step, 0, top)))

    def _last_resolved(self) -> int | None:
        """A lower limit on the search, if the best cutoff only serves to fit a small defect.

        Such a cutoff leaves G(τ) vague, and below it lies a range in which the residual hardly
        changes. That of true weight grows quickly as the cutoff falls.
        """
        above = Fit(self._basis(self.wmax * self._beta), self._given)
        if not symptoms.vagueness(above):
            return None
        found = None
        for step in range(self._best() - 1, -1, -2):
            fit = Fit(self._basis(_MARGIN * _lambda(step)), self._given)
            is_steady = fit.noise < 1.6 * above.noise
            if is_steady and not symptoms.vagueness(fit):
                found = step
            elif found is not None or (not is_steady and fit.noise > _SMALL_DEFECT * fit.peak):
                break
            if found is None:
                above = fit
        return found

    @property
    def wmax(self) -> float:
        """The smallest cutoff that is as good as any, with a margin, and with two digits."""
        wmax, limit = _MARGIN * _lambda(self._best()) / self._beta, _lambda(_LAST_STEP) / self._beta
        unit = 10.0 ** (math.floor(math.log10(min(wmax, limit))) - 1)
        return float(f"{min(math.ceil(wmax / unit), math.ceil(limit / unit) - 1) * unit:.2g}")

    def rules_out(self, wmax: float) -> bool:
        """Whether the data need a larger cutoff than this."""
        if wmax * self._beta >= _lambda(self._best()):
            return False
        return self._loss(self._cost_at(wmax * self._beta)) > _DECISIVE

    def _best(self) -> int:
        """The smallest step that every component accepts."""
        steps = sorted(self._costs)
        costs = np.array([self._costs[step] for step in steps])
        return steps[int((costs < costs.min(axis=0) + _INDIFFERENT).argmax(axis=0).max())]

    def _loss(self, cost: Matrix) -> float:
        return float((cost - np.min(list(self._costs.values()), axis=0)).max())

    def _cost(self, step: int) -> Matrix:
        if step not in self._costs:
            self._costs[step] = self._cost_at(_lambda(step))
        return self._costs[step]

    def _cost_at(self, lambda_: float) -> Matrix:
        """−2 log of the likelihood of each component."""
        batches = regressions(self._basis(lambda_), self._samples, trusts_plateau=False)
        return np.concatenate([np.sum([fit.cost for _, fit in parts], 0) for _, parts in batches])

    def _basis(self, lambda_: float) -> FiniteTempBasis:
        return FiniteTempBasis(self._statistics, self._beta, lambda_ / self._beta)


def _lambda(step: int) -> float:
    return float(10 ** (step / _STEPS_IN_A_DECADE))


def _resolution(samples: Samples, beta: float) -> float:
    """A Λ beyond which the points can hardly tell one frequency from another."""
    points = np.abs(samples.points)
    if samples.domain == "legendre":
        return float(points.max() + 1) ** 2
    if samples.is_matsubara:
        return 10.0 * (float(points.max()) + 1)
    distance = np.minimum(points, beta - points) / beta
    return 10 / float(distance.min(where=distance > 1e-8, initial=1))


def _thinned(samples: Samples) -> Samples:
    """Enough of the data to tell the cutoff, which shows mostly near the ends of the mesh."""
    points, components = samples.values.shape
    if points > _MOST_POINTS:
        near = np.geomspace(1, points / 2, _MOST_POINTS // 2).astype(int) - 1
        middle = np.searchsorted(samples.points, 0) % points  # if both signs are there
        rows = np.r_[near, -1 - near, middle + near, middle - near]
        samples = samples.rows(np.unique(rows % points))
    if components > _MOST_COMPONENTS:
        widest = np.argsort(_bandwidth(samples))[-_MOST_COMPONENTS // 2 :]
        spread = np.linspace(0, components - 1, _MOST_COMPONENTS // 2).astype(int)
        samples = samples.columns(np.union1d(widest, spread))
    return samples


def _bandwidth(samples: Samples) -> Matrix:
    """Something that grows with the weight and the frequency of each component's spectrum."""
    values = samples.values
    if samples.domain == "tau":
        reach = min(len(values) // 100 + 1, len(values) - 1)
        return np.abs(values[0] - values[reach]) + np.abs(values[-1] - values[-1 - reach])
    return np.abs(values[-max(len(values) // 4, 1) :].real.mean(axis=0))


def _with_noise(basis: FiniteTempBasis, samples: Samples) -> Samples:
    """The samples with error bars that have the shape of their noise, and its least size.

    Correlated noise must count at the size that it has where the signal ends, or the cutoff
    would grow to fit it.
    """
    error = np.zeros(samples.values.shape, samples.values.dtype)
    for which, parts in regressions(basis, samples):
        for part, fit in parts:
            problem = fit.problem
            least = np.maximum(problem.stated_noise, np.maximum(1e-3 * fit.noise, 1e-13))
            level = np.where(fit.is_lifted, 1.5 * fit.noise, least) * problem.scale
            if problem.deviations is not None:
                level = 1.5 * fit.noise * fit.white_equivalent * problem.scale
            error[:, which] += part.unit * (level[:, None] / problem.weights()).T
    return replace(samples, error=error, deviations=None)
