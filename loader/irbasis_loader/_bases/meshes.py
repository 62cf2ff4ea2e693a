"""Times and frequencies that resolve every function of a basis, whatever its default points."""

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import frequency_parity
from .._splines.spline import Floats
from .abstract import AbstractBasis


def stiffness(basis: AbstractBasis) -> float:
    """β over the shortest time on which the functions vary, roughly."""
    return (basis.lambda_ or 0) + basis.size**2


def resolving_times(basis: AbstractBasis) -> Floats:
    """Times in [−β/2, β/2] that crowd towards zero from both sides, and reach it."""
    geometric = np.geomspace(0.01 / stiffness(basis), 0.5, 2 * basis.size + 8)
    distances = basis.beta * np.union1d(geometric, np.linspace(0, 0.5, basis.size + 4))
    return np.concatenate((-distances, distances))


def resolving_frequencies(basis: AbstractBasis) -> NDArray[np.int64]:
    """The lowest n of both signs, and then a ladder that reaches far into the tail."""
    ladder = np.geomspace(1, 30 * stiffness(basis), 2 * basis.size + 8).astype(np.int64)
    n = 2 * np.union1d(np.arange(basis.size), ladder) + frequency_parity(basis.statistics)
    return np.union1d(-n, n)
