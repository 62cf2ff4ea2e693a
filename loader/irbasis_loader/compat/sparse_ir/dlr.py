"""The discrete Lehmann representation."""

import numpy as np
from numpy.typing import ArrayLike

from ... import dlr as core
from ..._bases import poles as core_poles
from ..._bases.finite_temp import FiniteTempBasis
from ..._common.arguments import as_points, as_positive
from ..._common.immutable import cached_property
from ..._splines.spline import Floats
from ._matrix import DecomposedMatrix
from ._twin import Twin

__all__ = ["DiscreteLehmannRepresentation", "MatsubaraPoles", "TauPoles"]


class DiscreteLehmannRepresentation(core.DiscreteLehmannRepresentation, Twin):
    """The core's DLR. 1.x calls the `poles` `sampling_points`."""

    def __init__(
        self,
        basis: FiniteTempBasis,
        poles: ArrayLike | None = None,
        *,
        sampling_points: ArrayLike | None = None,
    ) -> None:
        if poles is not None and sampling_points is not None:
            raise TypeError("poles and sampling_points mean the same; give one of them")
        super().__init__(basis, sampling_points if poles is None else poles)

    @cached_property
    def matrix(self) -> DecomposedMatrix:
        """−S_l V_l(ω_p), which takes DLR coefficients to those of the IR."""
        return DecomposedMatrix(self.to_IR(np.eye(self.size)))


class TauPoles(core_poles.TauPoles, Twin):
    """−K(τ, ω_p) of the logistic kernel."""

    def __init__(self, statistics: str, beta: float, poles: ArrayLike) -> None:
        super().__init__(*_basis_and_poles(statistics, beta, poles))


class MatsubaraPoles(core_poles.MatsubaraPoles, Twin):
    """1 / (iν − ω_p), times tanh(βω_p/2) for bosons."""

    def __init__(self, statistics: str, beta: float, poles: ArrayLike) -> None:
        super().__init__(*_basis_and_poles(statistics, beta, poles))


def _basis_and_poles(
    statistics: str, beta: float, poles: ArrayLike
) -> tuple[FiniteTempBasis, Floats]:
    """Poles take only the statistics and β from a basis, so the smallest will do."""
    basis = FiniteTempBasis(statistics, beta, 1 / as_positive(beta, "beta"), max_size=1)
    return basis, as_points(poles, "poles", -np.inf, np.inf).flatten()
