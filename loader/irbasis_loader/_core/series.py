"""From the stored Chebyshev series in ξ to a spline in t = sinh(Aξ) / sinh A."""

import math

import numpy as np

from .calculus import NoisySpline
from .spline import ORDER, Floats, gauss_projection

_NODES_AT_A_TIME = 256


def spline_from_series(series: Floats, scale: float, weights: Floats) -> NoisySpline:
    """The functions (dt/dξ)^(−weights[l]) Σ_k series[l, k] T_k(2ξ − 1), with sinh A = scale."""
    # The map is the identity long before its formulas underflow.
    scale = max(scale, 1e-30)
    knots = _knots(series.shape[1], scale)
    nodes, projection = gauss_projection(ORDER)
    offsets = np.outer(np.diff(knots) / 2, 1 + nodes)
    t = (knots[:-1, None] + offsets).ravel()
    to_end = ((1 - knots[:-1, None]) - offsets).ravel()
    values = np.empty((t.size, len(series)))
    for start in range(0, t.size, _NODES_AT_A_TIME):
        block = slice(start, start + _NODES_AT_A_TIME)
        polynomials = _chebyshev_rows(t[block], to_end[block], scale, series.shape[1])
        np.matmul(polynomials.T, series.T, out=values[block])
    slopes = np.hypot(1, scale * t) * (math.asinh(scale) / scale)
    distinct, which = np.unique(weights, return_inverse=True)
    unscaling = (slopes[:, None] ** -distinct)[:, which]
    values *= unscaling
    by_segment = values.reshape(-1, ORDER, len(series))
    # Projecting only the variation keeps the rounding of the mean out of the derivatives.
    centres = by_segment[:, ORDER // 2]
    coefficients = projection @ (by_segment - centres[:, None])
    coefficients[:, 0] += centres
    # Rounding of the stored coefficients, and of the Chebyshev angle.
    noise = np.linalg.norm(series * (4e-15 + 2e-16 * np.arange(series.shape[1])), axis=1)
    return NoisySpline(knots, coefficients, unscaling[ORDER // 2 :: ORDER] * noise)


def _knots(terms: int, scale: float) -> Floats:
    """Even steps in the Chebyshev angle, in which the series has a bounded bandwidth."""
    segments = max(1, math.ceil(0.3 * (terms - 16)))
    xi = np.sin(np.linspace(0, np.pi / 2, segments + 1)) ** 2
    knots = np.sinh(math.asinh(scale) * xi) / scale
    # Knots of few bits make midpoints, widths and Fourier phases exact.
    widths = np.diff(knots)
    grain = 2.0 ** (np.floor(np.log2(np.minimum(widths[:-1], widths[1:]))) - 3)
    return np.concatenate(([0.0], np.rint(knots[1:-1] / grain) * grain, [1.0]))


def _chebyshev_rows(t: Floats, to_end: Floats, scale: float, terms: int) -> Floats:
    """T_k(2ξ − 1) = cos kθ, with θ accurate at both ends; `to_end` is 1 − t."""
    below = np.arcsinh(scale * t)
    above = np.arcsinh(
        scale * to_end * (1 + t) / (np.hypot(1, scale * t) + t * math.hypot(1, scale))
    )
    powers = np.empty((terms, t.size), dtype=complex)
    powers[0] = 1
    step = ((below - above) + 2j * np.sqrt(below * above)) / (below + above)
    known = 1
    while known < terms:
        count = min(known, terms - known)
        np.multiply(powers[:count], step, out=powers[known : known + count])
        known += count
        step = step * step
        step /= np.abs(step)
    return np.ascontiguousarray(powers.real)
