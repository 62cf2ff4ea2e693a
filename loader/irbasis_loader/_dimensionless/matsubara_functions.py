"""The functions uhat_l of a Matsubara frequency."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import as_frequencies
from .._common.immutable import cached_property
from .._splines.fourier_spline import FourierSpline, FourierTransform
from .._splines.spline import Floats
from .function_set import FunctionSet

_BLOCK = 2048
_FEW = 400  # frequencies; building the spline computes at least about as many


class MatsubaraFunctions(FunctionSet):
    """Basis functions of the reduced frequency n = βν/π: ``basis.uhat``.

    uhat_l(n) = 2^(−1/2) ∫ exp(iπn(x+1)/2) u_l(x) dx, times √β in physical units.
    n is odd for fermions and even for bosons.

    >>> load("F", 100.0).uhat[:10]([-1, 1, 3]).shape
    (10, 3)
    """

    _transform: FourierTransform
    _amplitude: float
    _l: NDArray[np.intp]

    def __init__(self, transform: FourierTransform, amplitude: float) -> None:
        l = np.arange(transform.u.size)
        self._set(_transform=transform, _amplitude=amplitude, _l=l, _single=False)

    def __repr__(self) -> str:
        return f"MatsubaraFunctions({self._describe()}, {'odd' if self.zeta else 'even'} n)"

    @property
    def zeta(self) -> int:
        """The parity of n: 1 for fermions, 0 for bosons."""
        return self._transform.parity

    @cached_property
    def _spline(self) -> FourierSpline:
        # A slice shares the memory of the whole spline.
        is_leading = np.array_equal(self._l, np.arange(self.size))
        return self._transform.spline.take(slice(self.size) if is_leading else self._l)

    @cached_property
    def _phases(self) -> NDArray[Any]:
        return np.where((self._l + self.zeta) % 2, 1j, 1) * self._amplitude

    def _evaluate(self, points: Any) -> NDArray[np.complex128]:
        return self._evaluate_by(self._spline, points)

    def _directly(self, n: NDArray[np.int64]) -> Floats:
        distinct, which = np.unique(n, return_inverse=True)
        return self._transform.directly(distinct, self._l)[which]

    def _evaluate_by(
        self, real_values: Callable[[NDArray[np.int64]], Floats], points: Any
    ) -> NDArray[np.complex128]:
        frequencies = as_frequencies(points, self.zeta)
        flat = frequencies.ravel()
        values = np.empty((flat.size, self.size), dtype=complex)
        for start in range(0, flat.size, _BLOCK):
            n, out = flat[start : start + _BLOCK], values[start : start + _BLOCK]
            np.multiply(real_values(np.abs(n)), self._phases, out=out)
            np.conjugate(out, out=out, where=n[:, None] < 0)
        return values.T.reshape(self.size, *frequencies.shape)

    def _take(self, positions: NDArray[np.intp], single: bool) -> Self:
        return self._replace(_l=self._l[positions], _single=single)


def evaluate_once(functions: Any, n: NDArray[np.int64]) -> NDArray[Any]:
    """``functions(n)`` for the uhat of any basis, without building a spline for a few values."""
    if isinstance(functions, MatsubaraFunctions) and n.size <= _FEW:
        return functions._evaluate_by(functions._directly, n)
    return functions(n)


def tail_of(functions: MatsubaraFunctions, count: int, beta: float) -> Floats:
    """The c[k, l] of uhat_l = Σ_k c[k, l] / (iν)^(k+1), for k < count and ν = nπ/β."""
    transform = functions._transform
    if count > len(transform.tail):
        raise ValueError(f"the tables hold {len(transform.tail)} moments, not {count}; take fewer")
    powers = np.cumprod(np.full(count, 1j * np.pi * transform.tail_start / beta))
    return (powers[:, None] * transform.tail[:count, functions._l] * functions._phases).real
