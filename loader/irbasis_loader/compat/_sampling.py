"""The sampling points of irbasis 2, which differ from those of sparse-ir."""

import math

import numpy as np
from numpy.typing import NDArray

from .._dimensionless.matsubara_functions import MatsubaraFunctions
from .._dimensionless.real_functions import RealFunctions
from .._splines.spline import Floats


def midpoints_between_roots(function: RealFunctions) -> Floats:
    """One point in each interval of [−1, 1] on which a function keeps its sign."""
    bounds = np.concatenate(([-1.0], function.roots(), [1.0]))
    return (bounds[:-1] + bounds[1:]) / 2


def matsubara_extrema(function: MatsubaraFunctions, lambda_: float) -> NDArray[np.int64]:
    """The Matsubara index of the largest value in each range where a function keeps its sign."""
    zeta = function.zeta
    candidates = _candidates(lambda_)
    complex_values = function(2 * candidates + zeta)
    # One of the two parts is zero.
    values = complex_values.real + complex_values.imag
    starts = np.flatnonzero(values[1:] * values[:-1] < 0) + 1
    lobes = np.split(np.abs(values), starts)
    peaks = candidates[np.append(0, starts) + [lobe.argmax() for lobe in lobes]]
    # Bosons cannot be fitted without the zero frequency, even where it is a root.
    return np.union1d(-peaks - 1, peaks) if zeta else np.union1d(-peaks, np.append(peaks, 0))


def _candidates(lambda_: float) -> NDArray[np.int64]:
    """The indices that irbasis searches: all below 1000, then 999 equal ratios up to 1e8.

    The last extremum lies below 10Λ, so for Λ > 1e7 the ratios go on.
    """
    decades_per_step = 5 / 999
    steps = max(999, math.ceil((math.log10(lambda_) - 2) / decades_per_step))
    sparse = 10 ** (3 + decades_per_step * np.arange(1, steps + 1))
    return np.concatenate((np.arange(1000), sparse.astype(np.int64)))
