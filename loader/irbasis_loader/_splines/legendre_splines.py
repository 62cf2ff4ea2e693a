"""The normalised Legendre polynomials, in the form in which the IR is evaluated."""

from functools import cache, lru_cache

import numpy as np

from .._common.immutable import cached_property
from .._tables.schema import END_ORDERS
from .calculus import NoisySpline
from .fourier_spline import FourierTransform
from .series import spline_from_series
from .spline import Floats


class LegendreSplines:
    """u_l(x) = √(l + 1/2) P_l(x) for l < size."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.uhat = cache(self._transform)

    @cached_property
    def u(self) -> NoisySpline:
        return spline_from_series(_series(self.size), 0.0, np.zeros(self.size))

    def _transform(self, parity: int) -> FourierTransform:
        l, k = np.arange(self.size)[:, None], np.arange(1, END_ORDERS)
        ratios = np.maximum(l - k + 1, 0) * (l + k) / (2 * k)
        u_end = np.hstack((np.sqrt(l + 0.5), ratios))
        return FourierTransform(self.u, u_end, parity, wavenumber=max(25, 4 * self.size**0.5))


@lru_cache(maxsize=4)
def legendre_splines(size: int) -> LegendreSplines:
    return LegendreSplines(size)


def _series(size: int) -> Floats:
    """u_l(1 − t) in T_k(2t − 1), by the three-term recurrence on the coefficients."""
    # The length of the series sets the number of segments; a polynomial has no decaying tail.
    series = np.zeros((size, size + 24))
    series[0, 0] = 1
    for l in range(1, size):
        last = series[l - 1]
        times_x = last / 2
        times_x[1:] -= last[:-1] / 4
        times_x[:-1] -= last[1:] / 4
        times_x[1] -= last[0] / 4
        series[l] = ((2 * l - 1) * times_x - (l - 1) * series[l - 2]) / l
    return series * np.sqrt(np.arange(size) + 0.5)[:, None]
