"""Samplers that take other points for one call, and whose matrix is decomposed."""

from abc import ABC
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._bases.abstract import AbstractBasis
from ..._common.immutable import cached_property
from ..._errors import AccuracyWarning
from ..._sampling import samplers as core
from ._matrix import DecomposedMatrix, SplitDecomposedMatrix
from ._twin import Twin

__all__ = [
    "AbstractSampling",
    "ConditioningWarning",
    "DecomposedMatrix",
    "MatsubaraSampling",
    "SplitDecomposedMatrix",
    "TauSampling",
]

ConditioningWarning = AccuracyWarning


class AbstractSampling(ABC):
    """What all samplers are instances of. A subclass needs only a `DecomposedMatrix`, `matrix`."""

    matrix: DecomposedMatrix

    def evaluate(self, al: ArrayLike, axis: int | None = None) -> Any:
        return self.matrix.matmul(al, axis)

    def fit(self, ax: ArrayLike, axis: int | None = None) -> Any:
        return self.matrix.lstsq(ax, axis)

    @property
    def cond(self) -> float:
        return self.matrix.cond


AbstractSampling.register(core.TauSampling)
AbstractSampling.register(core.MatsubaraSampling)


class TauSampling(core.TauSampling, Twin):
    """The core's sampler; `points` replaces the sampling times for one call."""

    def __init__(
        self, basis: AbstractBasis, sampling_points: Any = None, use_positive_taus: bool = True
    ) -> None:
        super().__init__(basis, _listed(sampling_points), use_positive_taus)

    @cached_property
    def matrix(self) -> DecomposedMatrix:
        return DecomposedMatrix(super().matrix)

    def evaluate(self, al: Any, axis: int | None = None, *, points: Any = None, **dim: Any) -> Any:
        return self._at(points).evaluate(al, axis, **dim)

    def fit(self, ax: Any, axis: int | None = None, *, points: Any = None, **dim: Any) -> Any:
        return self._at(points).fit(ax, axis, **dim)

    def _at(self, points: Any) -> Any:
        return super() if points is None else TauSampling(self.basis, points)


class MatsubaraSampling(core.MatsubaraSampling, Twin):
    """The core's sampler; `points` replaces the sampling frequencies for one call."""

    def __init__(
        self, basis: AbstractBasis, sampling_points: Any = None, positive_only: bool = False
    ) -> None:
        super().__init__(basis, _listed(sampling_points), positive_only)

    @cached_property
    def matrix(self) -> DecomposedMatrix:
        return (SplitDecomposedMatrix if self.positive_only else DecomposedMatrix)(super().matrix)

    def evaluate(self, al: Any, axis: int | None = None, *, points: Any = None, **dim: Any) -> Any:
        return self._at(points).evaluate(al, axis, **dim)

    def fit(self, ax: Any, axis: int | None = None, *, points: Any = None, **dim: Any) -> Any:
        return self._at(points).fit(ax, axis, **dim)

    def _at(self, points: Any) -> Any:
        if points is None:
            return super()
        return MatsubaraSampling(self.basis, points, self.positive_only)


def _listed(points: Any) -> Any:
    """One number is a list of one point."""
    return None if points is None else np.atleast_1d(points)
