"""Fit measured values with IR functions, and cut the expansion at the noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bases.finite_temp import FiniteTempBasis
from .fit_problem import Part, split
from .local_noise import with_local_noise
from .quality import Quality, assess
from .regression import Regression
from .samples import Samples

Batch = tuple[slice, list[tuple[Part, Regression]]]


def regressions(
    basis: FiniteTempBasis, samples: Samples, size: int | None = None, trusts_plateau: bool = True
) -> Iterator[Batch]:
    """Each batch of components with the regressions of its parts."""
    # Among many components, noise alone reaches further.
    sigmas = np.sqrt(10 + 2 * np.log(samples.values.shape[1]))
    options: dict[str, Any] = {"constant": samples.constant, "trusts_plateau": trusts_plateau}
    for which, parts in split(basis, samples, size or 0):
        solved = []
        for part in parts:
            fit = Regression(part.problem, sigmas, **options)
            uneven = with_local_noise(fit, sigmas) if part.problem.error is None else None
            if uneven is not None or size is not None:
                plain_size = None if size is None else part.count_below(size)
                fit = Regression(uneven or part.problem, sigmas, plain_size=plain_size, **options)
            solved.append((part, fit))
        yield which, solved


class Fit:
    """The coefficients above the noise; or the first `size`, by ordinary least squares.

    The first row of `parameters` and of `error` is the constant, and G_l follows. Their
    correlation matrix is `root` times its adjoint, for each component along the last axis.
    """

    def __init__(
        self,
        basis: FiniteTempBasis,
        samples: Samples,
        size: int | None = None,
        *,
        trusts_plateau: bool = True,
    ) -> None:
        self.basis, self.samples, self.is_plain = basis, samples, size is not None
        batches = list(regressions(basis, samples, size, trusts_plateau))
        self.size = size or _size_above_noise(batches)
        distance = np.append(0, np.geomspace(0.01 / max(basis.lambda_, 1), 0.5, 30))
        functions = basis.u(basis.beta * np.append(distance, 1 - distance))
        self._probes = np.vstack([np.zeros(functions.shape[1]), functions])

        rows, components = self.size + 1, samples.values.shape[1]
        kind = batches[0][1][0][0].factors.dtype
        self.parameters = np.zeros((rows, components), kind)
        self.error = np.zeros((rows, components))
        self.root = np.zeros((rows, rows, components), "c8" if kind.kind == "c" else "f4")
        self.bin_correlation = np.zeros(components)
        pieces = []
        while batches:  # what has been collected is freed
            pieces += self._collect(*batches.pop(0))
        self.quality = Quality.joined(pieces)
        self.peak = float(self.quality.peak.max())
        self.noise = float(self.quality.largest_noise.max())
        self.residual = np.zeros(components)
        np.hypot.at(self.residual, self.quality.component, self.quality.rms)

    def _collect(self, which: slice, parts: list[tuple[Part, Regression]]) -> list[Quality]:
        own: list[NDArray[Any]] = []
        common: list[NDArray[Any]] = []
        pieces = []
        for part, fit in parts:
            count, scale = part.count_below(self.size), fit.problem.scale
            solution = fit.solve(count)
            rows, factors = part.levels[:count] + 1, part.factors[:count, None]
            self.parameters[rows, which] += factors * solution.coefficients.T * scale
            probes = self._probes[part.levels[: solution.own.shape[1]] + 1]
            pieces.append(assess(fit, solution, self.samples.points, probes, which.start))
            # The parts have one scale unless the values vanish, but not their error bars.
            unit = parts[0][1].problem.scale
            for sources, collected in (solution.own, own), (solution.common, common):
                placed = np.zeros((len(scale), self.size + 1, sources.shape[2]), factors.dtype)
                placed[:, rows] = factors * sources[:, :count] * (scale / unit)[:, None, None]
                collected.append(placed)
        shared = np.sum(common, axis=0)
        sources = np.concatenate([*own, shared], axis=2)
        error = np.linalg.norm(sources, axis=2)
        self.error[:, which] = error.T * unit
        root = _triangular_root(sources / np.where(error > 0, error, 1)[:, :, None])
        self.root[:, : root.shape[2], which] = root.transpose(1, 2, 0)
        if self.samples.bins:
            self.bin_correlation[which] = _lag_one(shared[:, 1:3])
        return pieces

    @property
    def coefficients(self) -> NDArray[Any]:
        return self.parameters[1:]

    @property
    def has_constant(self) -> bool:
        return bool(self.quality.has_constant.any())

    def peak_in_tau(self) -> float:
        return float(np.abs(self._probes[1 : self.size + 1].T @ self.coefficients).max())

    def reduced_chi2(self) -> float:
        """χ² over its mean; NaN without error bars."""
        expected = self.quality.expected_chi2.sum()
        return float(self.quality.chi2.sum() / expected) if expected > 0 else np.nan

    def noise_model(self) -> str:
        samples, quality = self.samples, self.quality
        if samples.deviations is not None:
            return "bins" if samples.bins else "covariance"
        if samples.error is not None:
            return "error bars"
        if quality.is_lifted.any():
            return "smooth"
        return "uneven" if quality.is_uneven.any() else "even"


def _size_above_noise(batches: list[Batch]) -> int:
    """Up to the last significant function, and two more if they are likely to hold signal.

    Without those, G(τ) would be off by more than its error near the ends.
    """
    significant, likely = np.max(
        [
            [part.levels[:count].max(initial=0) + 1 for count in fit.sizes_above_noise()]
            for _, parts in batches
            for part, fit in parts
        ],
        axis=0,
    )
    return int(np.clip(likely, significant, significant + 2))


def _triangular_root(sources: NDArray[Any]) -> NDArray[Any]:
    """A lower triangular L with L L† = sources sources†, and with the same rows of zeros."""
    lower = np.asarray(np.linalg.qr(sources.swapaxes(1, 2), mode="r")).swapaxes(1, 2)
    # Without the digits that mean nothing, equal matrices are equal, and a file shrinks.
    return np.round(lower * 2**24) / 2**24 + 0.0


def _lag_one(deviations: NDArray[Any]) -> NDArray[np.float64]:
    """The correlation between successive bins."""
    products = (deviations[:, :, 1:] * deviations[:, :, :-1].conj()).real.sum(axis=(1, 2))
    return products / np.maximum((np.abs(deviations) ** 2).sum(axis=(1, 2)), 1e-300)
