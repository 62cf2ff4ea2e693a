"""The base of bases that are built on top of an IR basis."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import as_count
from .._common.immutable import Immutable
from .._splines.spline import Floats
from .abstract import AbstractBasis
from .finite_temp import FiniteTempBasis


class DerivedBasis(Immutable, AbstractBasis):
    """Takes its temperature, cutoff, accuracy and sampling points from the IR basis."""

    basis: FiniteTempBasis
    """The IR basis beneath."""

    def __init__(self, basis: FiniteTempBasis) -> None:
        if not isinstance(basis, FiniteTempBasis):
            raise TypeError(
                f"{type(self).__name__} is built on irbasis_loader.FiniteTempBasis, "
                f"not on {type(basis).__module__}.{type(basis).__qualname__}"
            )
        self._set(basis=basis)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.basis!r}, size={self.size})"

    @property
    def statistics(self) -> str:
        """``"F"`` for fermions, ``"B"`` for bosons."""
        return self.basis.statistics

    @property
    def beta(self) -> float:
        """The inverse temperature."""
        return self.basis.beta

    @property
    def wmax(self) -> float:
        """The cutoff in real frequency."""
        return self.basis.wmax

    @property
    def lambda_(self) -> float:
        """The cutoff Λ = βωmax."""
        return self.basis.lambda_

    @property
    def accuracy(self) -> float:
        """The accuracy of the IR basis."""
        return self.basis.accuracy

    def default_tau_sampling_points(
        self, *, npoints: int | None = None, use_positive_taus: bool = True
    ) -> Floats:
        """Those of the IR basis, and as many more as this one needs."""
        count = max(_at_least(npoints), self._points_needed(in_tau=True))
        return self.basis.default_tau_sampling_points(count, use_positive_taus)

    def default_matsubara_sampling_points(
        self, *, npoints: int | None = None, positive_only: bool = False
    ) -> NDArray[np.int64]:
        """Those of the IR basis, and as many more as this one needs."""
        count = max(_at_least(npoints), self._points_needed(in_tau=False))
        return self.basis.default_matsubara_sampling_points(count, positive_only)

    @abstractmethod
    def _points_needed(self, in_tau: bool) -> int:
        """The `npoints` for which the default points of the IR determine this basis."""


def ir_beneath(basis: AbstractBasis) -> AbstractBasis:
    """The basis itself, unless it is built on another."""
    return basis.basis if isinstance(basis, DerivedBasis) else basis


def _at_least(npoints: int | None) -> int:
    return as_count(npoints or 1, "npoints")
