"""Piecewise Legendre polynomials: many functions on one set of knots."""

from bisect import bisect_right
from functools import cache
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._common.immutable import cached_property, read_only
from .._common.labels import variable

Floats: TypeAlias = NDArray[np.floating[Any]]

ORDER = 24  # coefficients in each segment
BLOCK = 16384  # points evaluated at a time, which bounds the scratch memory


class Spline:
    """f_l(t) = Σ_k coefficients[i, k, l] P_k(z), with z in [−1, 1] across segment i."""

    def __init__(self, knots: Floats, coefficients: Floats) -> None:
        self.dataset = xr.Dataset(
            {
                "knots": variable(["knot"], read_only(knots.view())),
                "coefficients": variable(
                    ["segment", "degree", "l"], read_only(coefficients.view())
                ),
            }
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Spline, (self.knots, self.coefficients)

    @cached_property
    def knots(self) -> Floats:
        return self.dataset.variables["knots"].values

    @cached_property
    def coefficients(self) -> Floats:
        return self.dataset.variables["coefficients"].values

    @property
    def size(self) -> int:
        return self.coefficients.shape[2]

    @cached_property
    def midpoints(self) -> Floats:
        return (self.knots[1:] + self.knots[:-1]) / 2

    @cached_property
    def half_widths(self) -> Floats:
        return (self.knots[1:] - self.knots[:-1]) / 2

    @cached_property
    def _knot_list(self) -> list[float]:
        return self.knots.tolist()

    def take(self, indices: Any) -> "Spline":
        return Spline(self.knots, self.coefficients[:, :, indices])

    def __call__(self, t: Floats) -> Floats:
        """Shape (*t.shape, l)."""
        values = np.empty((t.size, self.size))
        self.fill(values, t.ravel())
        return values.reshape(*t.shape, self.size)

    def at(self, t: float) -> Floats:
        """Every function at one point, in plain floats where NumPy's overhead would dominate."""
        knots = self._knot_list
        segment = bisect_right(knots, t, 1, len(knots) - 1) - 1
        left, right = knots[segment], knots[segment + 1]
        z = (2 * t - (left + right)) / (right - left)
        lower, upper = 1.0, z
        polynomials = [lower, upper]
        for gain in _RECURRENCE:
            lower, upper = upper, z * upper + gain * (z * upper - lower)
            polynomials.append(upper)
        return np.dot(polynomials, self.coefficients[segment])

    def fill(
        self,
        out: Floats,
        t: Floats,
        variants: NDArray[np.intp] | None = None,
        factors: Floats | None = None,
    ) -> None:
        """Set ``out[i] = f(t[i]) * factors[variants[i]]``, by one matrix product per group."""
        segments = np.searchsorted(self.knots[1:-1], t, side="right")
        groups = segments if variants is None else variants * self.knots.size + segments
        order = np.argsort(groups.astype(np.uint16), kind="stable")
        groups, segments = groups[order], segments[order]
        polynomials = legendre_rows(
            (t[order] - self.midpoints[segments]) / self.half_widths[segments]
        )
        starts = np.flatnonzero(np.diff(groups, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, t.size]):
            variant, segment = divmod(int(groups[start]), self.knots.size)
            coefficients = self.coefficients[segment]
            if factors is not None:
                coefficients = coefficients * factors[variant]
            out[order[start:stop]] = polynomials[:, start:stop].T @ coefficients


_RECURRENCE = [k / (k + 1) for k in range(1, ORDER - 1)]


def legendre_rows(z: Floats) -> Floats:
    """P_k(z) for k < ORDER, with k as the first axis."""
    rows = np.empty((ORDER, *z.shape))
    rows[0], rows[1] = 1, z
    for k, gain in enumerate(_RECURRENCE, start=1):
        product = z * rows[k]
        np.subtract(product, rows[k - 1], out=rows[k + 1])
        rows[k + 1] *= gain
        rows[k + 1] += product
    return rows


@cache
def gauss_projection(count: int) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes, and the matrix from values there to Legendre coefficients."""
    nodes = legendre.leggauss(count)[0]
    # The inverse suits the nodes as rounded; quadrature weights would lose two digits.
    return nodes, np.linalg.inv(legendre.legvander(nodes, count - 1))
