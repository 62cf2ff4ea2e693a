"""The functions as irbasis 2 holds them: polynomials of degree 15 on sections of [0, 1]."""

import numpy as np
from numpy.polynomial import legendre

from .._dimensionless.real_functions import RealFunctions
from .._splines.spline import Floats

ORDER = 16  # coefficients in each section
_TOLERANCE = 1e-15  # on the norm of the terms left out
_CANDIDATES_PER_PIECE = 4


def section_edges(functions: RealFunctions) -> Floats:
    """Edges, from 0 to 1, of the fewest sections on which ORDER coefficients suffice.

    The sections grow from 1 downward, because the last one must be wide: irbasis builds the
    high-frequency tail from all its derivatives, which magnify rounding on a narrow one.
    """
    knots = functions.knots[functions.knots >= 0]
    positions = np.arange((knots.size - 1) * _CANDIDATES_PER_PIECE + 1) / _CANDIDATES_PER_PIECE
    # On this grid midpoints are exact; rounding them would cost digits near x = 1.
    candidates = np.rint(np.interp(positions, np.arange(knots.size), knots) * 2.0**51) / 2.0**51
    edges = [1.0]
    for low, previous in zip(candidates[-3::-1], candidates[-2::-1], strict=False):
        series = legendre_series(functions, np.array([low, edges[-1]]), ORDER + 4)
        if (
            np.abs(series[..., ORDER:]).max() * np.sqrt((edges[-1] - low) / (2 * ORDER))
            > _TOLERANCE
        ):
            edges.append(previous)
    return np.array([0.0, *reversed(edges)])


def legendre_series(functions: RealFunctions, edges: Floats, order: int) -> Floats:
    """The coefficients of P_p on each section, with shape (l, section, p)."""
    centres, radii = (edges[1:, None] + edges[:-1, None]) / 2, np.diff(edges)[:, None] / 2
    points = centres + radii * np.cos(np.pi * (np.arange(order) + 0.5) / order)
    # Interpolating at the nodes as rounded keeps the digits near x = 1.
    polynomials = legendre.legvander((points - centres) / radii, order - 1)
    return np.linalg.solve(polynomials, functions(points).transpose(1, 2, 0)).transpose(2, 0, 1)
