"""The leading v_l to their last bit, as irbasis has them.

In G(iν) = −Σ s_l v_l(y) û_l, the terms of a pole at y exceed their sum by √(Λy/2) at low ν. A table
holds v_l as a rounded series, a few units of the last place off, and the sum magnifies that. The
integral s_l v_l(y) = ∫ K(x, y) u_l(x) dx averages the rounding of u_l instead.
"""

import numpy as np
from numpy.polynomial import legendre

from .._dimensionless.basis import Basis, splines_of
from .._dimensionless.domains import CentredDomain
from .._dimensionless.real_functions import RealFunctions
from .._splines.calculus import NoisySpline
from .._splines.spline import ORDER

_LEADING = 0.05  # in s_l / s_0; below it, dividing by s_l costs more than averaging gains
_FAR = 100  # in Λy; from here on, K(x, y) is exp(−Λy(1 + x)/2) to all digits


def sharpened_v(basis: Basis) -> RealFunctions:
    """``basis.v``, with the leading functions of kernel "F" computed from u at large Λy."""
    table, lambda_ = splines_of(basis), basis.lambda_
    if basis.kernel != "F" or lambda_ <= _FAR:
        return basis.v
    count = np.count_nonzero(basis.s > _LEADING * basis.s[0])
    u, v = table.u.take(slice(count)), table.v.take(slice(basis.size))
    nodes, weights = legendre.leggauss(ORDER)
    t = (u.knots[:-1, None] + np.outer(u.half_widths, 1 + nodes)).ravel()
    factors = (-1.0) ** np.arange(count) / basis.s[:count]
    integrand = u(t) * np.outer(u.half_widths, weights).reshape(-1, 1)
    # With nodes on the edges, interpolation does not magnify the rounding there.
    lobatto = np.cos(np.linspace(0, np.pi, ORDER))
    coefficients = v.coefficients.copy()
    for segment in np.flatnonzero(lambda_ * v.knots[:-1] >= _FAR):
        centre, radius = v.midpoints[segment], v.half_widths[segment]
        y = centre + radius * lobatto
        near = slice(np.searchsorted(t, _FAR / (lambda_ * y.min())))
        values = np.exp(np.outer(y, -lambda_ / 2 * t[near])) @ integrand[near] * factors
        polynomials = legendre.legvander((y - centre) / radius, ORDER - 1)
        coefficients[segment, :, :count] = np.linalg.solve(polynomials, values - values[0])
        coefficients[segment, 0, :count] += values[0]
    return RealFunctions(NoisySpline(v.knots, coefficients, v.noise), CentredDomain("y", 1.0))
