"""Adaptive integration of a caller's function against piecewise polynomials."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._errors import AccuracyWarning
from .spline import Floats, gauss_projection

_NODES = 32
_MAX_EXTRA_INTERVALS = 6000
_MAX_LEVELS = 200
_ROUNDING = 4 * np.finfo(float).eps
# The estimate is pessimistic, most of all where rounding in f ended the refinement.
_WARN_IF_CUT_SHORT = 1e-9
_WARN_ALWAYS = 1e-6


def initial_edges(knots: Floats, low: float, high: float, points: Floats) -> Floats:
    """The knots, a uniform mesh, and steps that shrink towards each of the caller's points."""
    # A long list of points is a mesh of kinks, not of peaks to be searched for.
    steps = (high - low) * 8.0 ** -np.arange(2, 15 if points.size <= 100 else 2)
    around = points[:, None] + np.concatenate((-steps, [0], steps))
    edges = np.concatenate((knots, np.linspace(low, high, 33), around.ravel()))
    return np.unique(edges[(edges >= low) & (edges <= high)])


def integrate(
    polynomials: Callable[[Floats], Floats],
    f: Callable[[Any], Any],
    edges: Floats,
    rtol: float,
) -> tuple[NDArray[Any], Floats]:
    """∫ p_l f over the edges and its estimated error, of shape ``(l, *shape of f)``."""
    left, right = edges[:-1], edges[1:]
    budget = _MAX_EXTRA_INTERVALS
    total: Any = 0.0
    error: Any = 0.0
    magnitude: Any = 0.0
    tolerated = _WARN_ALWAYS
    for level in range(_MAX_LEVELS):
        x, weights = _rule(left, right)
        sampled = _sample(f, x)
        values = sampled.reshape(*x.shape, -1)
        weighted = polynomials(x[:, 1:-1]) * weights
        sizes = np.abs(weighted)
        misfit, noise = _misfit(values, x)
        masses = sizes.sum(axis=2)
        magnitudes = np.einsum("lin,in->li", sizes, np.abs(values[:, 1:-1]).max(axis=2))
        allowed = rtol * (magnitude + magnitudes.sum(axis=1))
        worst = misfit.max(axis=1)
        split = (masses * worst > allowed[:, None]).any(axis=0) & (worst > noise)
        budget -= 2 * int(np.count_nonzero(split))
        if budget < 0 or level == _MAX_LEVELS - 1:
            split[:], tolerated = False, _WARN_IF_CUT_SHORT
        done = ~split
        total = total + np.tensordot(weighted[:, done], values[done, 1:-1], axes=2)
        error = error + masses[:, done] @ misfit[done]
        magnitude = magnitude + magnitudes[:, done].sum(axis=1)
        if not split.any():
            break
        middle = (left[split] + right[split]) / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
    if (error.max(axis=1) > max(100 * rtol, tolerated) * magnitude).any():
        warnings.warn(
            f"overlap did not converge: its error may reach {error.max():.1e}. Name the kinks "
            "and peaks of f with points=, or raise rtol",
            AccuracyWarning,
            stacklevel=3,
        )
    shape = (len(total), *sampled.shape[2:])
    return total.reshape(shape), error.reshape(shape)


def _rule(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Gauss nodes with a probe just inside each edge, and the weights of the Gauss nodes."""
    nodes, projection = gauss_projection(_NODES)
    left, right = left[:, None], right[:, None]
    half = (right - left) / 2
    x = left + half * np.concatenate(([2e-15], 1 + nodes, [2 - 2e-15]))
    x = np.clip(x, np.nextafter(left, right), np.nextafter(right, left))
    # Near τ = β, rounding moves nodes by a visible part of a segment; the weights follow them.
    shifts = (x[:, 1:-1] - left) / half - (1 + nodes)
    shifts[np.abs(shifts).max(axis=1) > 1e-4] = 0
    slopes = legendre.legvander(nodes, _NODES - 2) @ legendre.legder(projection)
    weights = 2 * projection[0]
    return x, half * (weights - (weights * shifts) @ slopes)


def _sample(f: Callable[[Any], Any], x: Floats) -> NDArray[Any]:
    values = np.array([f(point) for point in x.ravel()])
    if values.dtype.kind not in "biufc":
        raise TypeError(f"f must return numbers or arrays of them, not {values.dtype}")
    finite = np.isfinite(values).reshape(x.size, -1).all(axis=1)
    if not finite.all():
        raise ValueError(
            f"f({float(x.ravel()[~finite][0])!r}) is not finite; if f is singular there, "
            "name that point with points="
        )
    return values.astype(np.result_type(values, float)).reshape(*x.shape, *values.shape[1:])


def _misfit(values: NDArray[Any], x: Floats) -> tuple[Floats, Floats]:
    """How far f is from a polynomial on each interval, and how much of that rounding explains."""
    series = gauss_projection(_NODES)[1] @ values[:, 1:-1]
    # The probes catch a kink between an edge and the first node, in a thousandth of the width.
    at_edges = legendre.legvander([-1, 1], _NODES - 1) @ series
    missed = np.abs(at_edges - values[:, [0, -1]]).max(axis=1) * 1e-3
    spread = np.abs(values - values[:, :1]).max(axis=(1, 2))
    width = np.maximum(x[:, -1] - x[:, 0], np.spacing(np.abs(x[:, 0])))
    noise = _ROUNDING * (np.abs(values).max(axis=(1, 2)) + spread * np.abs(x).max(axis=1) / width)
    return np.abs(series[:, -4:]).max(axis=1) + missed, 4 * noise
