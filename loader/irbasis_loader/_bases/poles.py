"""The Green's functions of single poles, in closed form."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import as_count, as_frequencies, as_points, frequency_parity
from .._dimensionless.function_set import FunctionSet
from .._splines.spline import Floats
from .finite_temp import FiniteTempBasis
from .kernels import LogisticKernel


class PoleFunctions(FunctionSet):
    _poles: Floats
    _weights: Floats  # of each pole, relative to the logistic kernel
    _beta: float
    _parity: int

    def __init__(self, basis: FiniteTempBasis, poles: Floats) -> None:
        weights: Floats = np.ones_like(poles)
        if not isinstance(basis.kernel, LogisticKernel):
            limit = np.full_like(poles, 2 / basis.beta)
            weights = np.divide(poles, np.tanh(basis.beta * poles / 2), out=limit, where=poles != 0)
        self._set(_poles=poles, _weights=weights, _l=np.arange(poles.size), _single=False)
        self._set(_beta=basis.beta, _parity=frequency_parity(basis.statistics))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._describe()})"

    def _take(self, positions: NDArray[np.intp], single: bool) -> Self:
        arrays = {name: getattr(self, name)[positions] for name in ("_poles", "_weights", "_l")}
        return self._replace(**arrays, _single=single)


class TauPoles(PoleFunctions):
    """u_p(τ) = −K(τ, ω_p) for τ in [−β, β]."""

    @property
    def xmin(self) -> float:
        return -self._beta

    @property
    def xmax(self) -> float:
        return self._beta

    def deriv(self, n: int = 1) -> Self:
        order = as_count(n, "the order of the derivative", minimum=0)
        return self._replace(_weights=self._weights * (-self._poles) ** order)

    def _evaluate(self, points: Any) -> Floats:
        tau = as_points(points, "tau", self.xmin, self.xmax)
        poles, weights = (x.reshape(-1, *[1] * tau.ndim) for x in (self._poles, self._weights))
        negative = np.signbit(tau)
        # Measure from the end at which each exponential is largest, so that none overflows.
        distances = np.where((poles >= 0) != negative, abs(tau), self._beta - abs(tau))
        with np.errstate(under="ignore"):
            values = np.exp(-abs(poles) * distances) / (1 + np.exp(-self._beta * abs(poles)))
        return values * weights * np.where(negative & bool(self._parity), 1, -1)


class MatsubaraPoles(PoleFunctions):
    """û_p(n) = 1 / (iν − ω_p), times tanh(βω_p/2) for bosons."""

    @property
    def zeta(self) -> int:
        return self._parity

    def _evaluate(self, points: Any) -> NDArray[np.complex128]:
        n = as_frequencies(points, self._parity)
        poles, weights = (x.reshape(-1, *[1] * n.ndim) for x in (self._poles, self._weights))
        gaps = 1j * np.pi / self._beta * n - poles
        residues = 1 if self._parity else np.tanh(self._beta * poles / 2)
        at_zero = np.full(gaps.shape, -self._beta / 2, dtype=complex)
        return weights * np.divide(residues, gaps, out=at_zero, where=gaps != 0)
