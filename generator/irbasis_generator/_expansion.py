"""The singular value expansion at one Λ, evaluated from its values on a quadrature rule."""

import operator
from typing import Any

import mpmath
import numpy as np

from ._arithmetic import (
    FixedMatrix,
    Reals,
    binade,
    from_parts,
    precision,
    reals,
    to_mpmath,
    to_parts,
    to_real,
)
from ._kernel import KernelColumns


class NystromForm:
    """Every singular function as a sum over kernel columns, in the backend's numbers.

    Methods return one row for each l, and must run at `bits` of precision, since the sums
    cancel by a factor of s_l or s_l².
    """

    def __init__(self, columns: KernelColumns, s: Reals, v: Reals, bits: int) -> None:
        """`v[j, l]` is v_l at node j times the root of its weight, of either sign."""
        self.kernel, self.lambda_ = columns.kernel, columns.lambda_
        self.columns, self.s, self.bits, self._given_v = columns, s, bits, v
        at_end = columns.end_derivatives(1)
        self._v = [
            FixedMatrix.rounded(part * np.sign(at_end[parity] @ part), bits)
            for parity, part in enumerate((v[:, 0::2], v[:, 1::2]))
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = self.lambda_, self.columns.y, self.columns.given_weights, self.s, self._given_v
        return _restored_form, (self.kernel, self.bits, [to_parts(each) for each in numbers])

    def u(self, distances: Reals) -> Reals:
        """u_l(1 − distance) for distances in [0, 1]."""
        return self._apply(self.columns.at_distance(distances)) / self.s[:, None]

    def v(self, y: Reals) -> Reals:
        """v_l(y) for y in [0, 1]."""
        targets = KernelColumns(self.kernel, self.lambda_, y, y * 0 + 1)
        return self._apply(targets.gram(self.columns)) / (self.s * self.s)[:, None]

    def uhat(self, frequencies: list[int]) -> Reals:
        """The real part of uhat_l(n) where l + n is even, and the imaginary part elsewhere."""
        return self._apply(self.columns.fourier(frequencies)) / self.s[:, None]

    def end_derivatives(self, count: int) -> Reals:
        """The derivatives of u_l at x = 1, of order 0 to count − 1."""
        units = reals((self.lambda_ / 2) ** k for k in range(count))
        return self._apply(self.columns.end_derivatives(count)) / self.s[:, None] * units

    def _apply(self, rows_by_parity: tuple[Reals, Reals]) -> Reals:
        result = np.empty((self.s.size, len(rows_by_parity[0])), dtype=object)
        for parity, rows in enumerate(rows_by_parity):
            # Rows differ widely in size (uhat falls like 1/n²), and fixed point is absolute.
            scales = reals(map(binade, abs(rows).max(axis=1)))
            product = FixedMatrix.rounded(rows * (1 / scales)[:, None], self.bits) @ self._v[parity]
            result[parity::2] = product.to_reals().T * scales
        return result


def _restored_form(kernel: str, bits: int, parts: list[tuple[Any, Any]]) -> NystromForm:
    with precision(bits):
        lambda_, y, weights, s, v = (from_parts(*each) for each in parts)
        return NystromForm(KernelColumns(kernel, lambda_, y, weights), s, v, bits)


class Expansion:
    """K(x, y) = Σ s_l u_l(x) v_l(y) in mpmath numbers; made by `solve`.

    `u`, `v` and `uhat` return object arrays of shape ``(size, *points.shape)``. Give points as
    strings, long doubles or mpmath numbers where a float is not exact enough.

    >>> expansion = solve("F", 10, digits=40)
    >>> mpmath.nstr(expansion.s[0], 12)
    '0.564450161038'
    >>> expansion.u(["0.1", 1]).shape
    (19, 2)
    """

    def __init__(self, form: NystromForm, size: int, digits: int) -> None:
        self._form = form
        self.kernel = form.kernel
        self.lambda_ = to_mpmath(form.lambda_)
        self.size = size
        self.digits = digits
        self.s: Reals = to_mpmath(form.s[:size])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._form, self.size, self.digits)

    def __repr__(self) -> str:
        return (
            f"Expansion(kernel={self.kernel!r}, lambda_={float(self.lambda_):g}, "
            f"size={self.size}, digits={self.digits})"
        )

    def u(self, x: Any) -> Reals:
        """u_l(x) for x in [−1, 1]."""
        with precision(self._form.bits):
            points = _unit_points(x, "x")
            return self._unfold(self._form.u(1 - abs(points)), points, np.shape(x))

    def v(self, y: Any) -> Reals:
        """v_l(y) for y in [−1, 1]."""
        with precision(self._form.bits):
            points = _unit_points(y, "y")
            return self._unfold(self._form.v(abs(points)), points, np.shape(y))

    def uhat(self, n: Any) -> Reals:
        """uhat_l(n) at integers n, odd or even."""
        frequencies = [operator.index(k) for k in _flatten(n, "n")]
        with precision(self._form.bits):
            parts: Any = to_mpmath(self._form.uhat(frequencies)[: self.size])
        zero = mpmath.mpf(0)._mpf_
        for (l, k), part in np.ndenumerate(parts):
            pair = (zero, part._mpf_) if (l + frequencies[k]) % 2 else (part._mpf_, zero)
            parts[l, k] = mpmath.mp.make_mpc(pair)
        return parts.reshape(self.size, *np.shape(n))

    def _unfold(self, values: Reals, points: Reals, shape: tuple[int, ...]) -> Reals:
        values[1::2] *= np.sign(points)
        return to_mpmath(values[: self.size]).reshape(self.size, *shape)


def _flatten(points: Any, name: str) -> Reals:
    flat = np.asarray(points, dtype=object).ravel()
    if flat.size == 0:
        raise ValueError(f"{name} is empty; give at least one point")
    return flat


def _unit_points(points: Any, name: str) -> Reals:
    given = _flatten(points, name)
    for point in given:
        # The first test keeps NaN and the infinities from the conversion.
        if not (abs(float(point)) <= 1 and abs(to_real(point)) <= 1):
            raise ValueError(f"{name} = {point} is not in [-1, 1]")
    return reals(map(to_real, given))
