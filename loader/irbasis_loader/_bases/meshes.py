"""Times and frequencies that resolve every function of a basis, whatever its default points."""

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import frequency_parity
from .._splines.spline import ORDER, Floats, gauss_projection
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


def quadrature(*bases: AbstractBasis) -> tuple[Floats, Floats]:
    """Nodes in [−1/2, 1/2] and weights in τ/β that integrate the product of any two functions."""
    edges: list[Floats] = [np.zeros(1)]
    for basis in bases:
        # A panel spans at most two oscillations, and one octave.
        roots = basis.default_tau_sampling_points(use_positive_taus=False) / basis.beta
        edges += [roots[roots > 0][::4], 0.5 ** np.arange(1, np.log2(stiffness(basis)) + 1.5)]
    ends = np.unique(np.concatenate(edges))
    nodes, projection = gauss_projection(ORDER)
    half = (ends[:-1, None] + np.outer(np.diff(ends) / 2, 1 + nodes)).ravel()
    return np.concatenate((-half, half)), np.tile(np.outer(np.diff(ends), projection[0]).ravel(), 2)
