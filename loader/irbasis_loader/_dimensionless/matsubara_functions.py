"""The functions uhat_l of a Matsubara frequency."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import as_frequencies
from .._splines.fourier_spline import FourierSpline
from .function_set import FunctionSet

_BLOCK = 4096


class MatsubaraFunctions(FunctionSet):
    """Basis functions of the reduced frequency n = βν/π: ``basis.uhat``.

    uhat_l(n) = 2^(−1/2) ∫ exp(iπn(x+1)/2) u_l(x) dx, times √β in physical units.
    n is odd for fermions and even for bosons.

    >>> load("F", 100.0).uhat[:10]([-1, 1, 3]).shape
    (10, 3)
    """

    _transform: FourierSpline
    _amplitude: float

    def __init__(self, transform: FourierSpline, amplitude: float) -> None:
        l = np.arange(transform.spline.size)
        self._set(_transform=transform, _amplitude=amplitude, _l=l, _single=False)

    def __repr__(self) -> str:
        return f"MatsubaraFunctions({self._describe()}, {'odd' if self.zeta else 'even'} n)"

    @property
    def zeta(self) -> int:
        """The parity of n: 1 for fermions, 0 for bosons."""
        return self._transform.parity

    def _evaluate(self, points: Any) -> NDArray[np.complex128]:
        frequencies = as_frequencies(points, self.zeta)
        flat = frequencies.ravel()
        phases = np.where((self._l + self.zeta) % 2, 1j, 1) * self._amplitude
        values = np.empty((flat.size, self.size), dtype=complex)
        for start in range(0, flat.size, _BLOCK):
            n, out = flat[start : start + _BLOCK], values[start : start + _BLOCK]
            np.multiply(self._transform(np.abs(n)), phases, out=out)
            np.conjugate(out, out=out, where=n[:, None] < 0)
        return values.T.reshape(self.size, *frequencies.shape)

    def _take(self, positions: NDArray[np.intp], single: bool) -> Self:
        transform = self._transform.take(positions)
        return self._replace(_transform=transform, _l=self._l[positions], _single=single)
