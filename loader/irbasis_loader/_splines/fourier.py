"""The exact Fourier integral of a spline."""

import numpy as np
from numpy.typing import NDArray

from .spline import ORDER, Floats, Spline

_PAIRS_AT_A_TIME = 6912  # of segment and frequency, which take 4 MB of scratch memory
_MILLER_START = ORDER + 32


def fourier_integral(
    spline: Spline, l: NDArray[np.intp], n: Floats, sine: NDArray[np.bool_]
) -> Floats:
    """∫ f_l(t) cos(πnt/2) dt for n ≥ 0, or the sine integral for the l flagged; shape (n, l)."""
    # ∫ P_k(z) exp(iθz) dz = 2 i^k j_k(θ); the real part of i^k, or the imaginary, goes here.
    signs = np.where(np.arange(ORDER) % 4 < 2, 2.0, -2.0)
    scales = np.outer(signs, spline.half_widths)[..., None]
    cosine_part, sine_part = (
        np.multiply(
            spline.coefficients[:, :, chosen].transpose(1, 0, 2), scales, order="C"
        ).reshape(scales.size, chosen.size)
        for chosen in (l[~sine], l[sine])
    )
    result = np.empty((n.size, l.size))
    step = max(1, _PAIRS_AT_A_TIME // spline.midpoints.size)
    # Fresh memory costs more than arithmetic, so every block works in the same.
    memory = np.empty((3, ORDER * step * spline.midpoints.size))
    for start in range(0, n.size, step):
        block = slice(start, start + step)
        bessel = _spherical_bessel(np.outer(spline.half_widths, n[block]), memory)
        sin, cos = _sin_cos(np.outer(spline.midpoints, n[block]))
        by_parity = bessel.reshape(ORDER // 2, 2, *sin.shape)
        phased = memory[2, : bessel.size].reshape(by_parity.shape)
        for columns, part, phases in (
            (~sine, cosine_part, (cos, -sin)),
            (sine, sine_part, (sin, cos)),
        ):
            if part.size:
                np.multiply(by_parity, phases, out=phased)
                result[block, columns] = phased.reshape(scales.size, -1).T @ part
    return result


def _sin_cos(quarter_turns: Floats) -> tuple[Floats, Floats]:
    """Whole turns are removed before π comes in, so large arguments lose nothing."""
    angle = (quarter_turns - 4 * np.rint(quarter_turns / 4)) * (np.pi / 2)
    return np.sin(angle), np.cos(angle)


def _spherical_bessel(quarter_turns: Floats, memory: Floats) -> Floats:
    """j_k(θ) for k < ORDER and θ = quarter_turns · π/2, with k first; in two rows of `memory`."""
    theta = quarter_turns.ravel() * (np.pi / 2)
    sin, cos = _sin_cos(quarter_turns.ravel())
    first = np.divide(sin, theta, out=np.ones_like(theta), where=theta > 0)
    second = np.divide(first - cos, theta, out=np.zeros_like(theta), where=theta > 0)
    # Each recurrence is stable on one side of θ = k.
    result = memory[0, : ORDER * theta.size].reshape(ORDER, theta.size)
    small = theta < ORDER
    for chosen, recur in ((small, _downward), (~small, _upward)):
        indices = np.flatnonzero(chosen)
        rows = memory[1, : ORDER * indices.size].reshape(ORDER, indices.size)
        recur(theta[indices], first[indices], second[indices], rows)
        # Row by row is several times faster than one two-dimensional assignment.
        for target, row in zip(result, rows, strict=True):
            target[indices] = row
    return result.reshape(ORDER, *quarter_turns.shape)


def _upward(theta: Floats, first: Floats, second: Floats, rows: Floats) -> None:
    inverse = 1 / theta
    rows[0], rows[1] = first, second
    for k in range(1, ORDER - 1):
        rows[k + 1] = (2 * k + 1) * inverse * rows[k] - rows[k - 1]


def _downward(theta: Floats, first: Floats, second: Floats, scaled: Floats) -> None:
    """Miller's method on j_k (2k+1)!! / θ^k, which neither overflows nor underflows."""
    square = theta * theta
    # Only the last rows are wanted, so the earlier ones share their places.
    scaled[_MILLER_START % ORDER] = scaled[(_MILLER_START + 1) % ORDER] = 1
    for k in range(_MILLER_START, 0, -1):
        row = np.multiply(square, scaled[(k + 1) % ORDER], out=scaled[(k - 1) % ORDER])
        row *= -1 / ((2 * k + 1) * (2 * k + 3))
        row += scaled[k % ORDER]
    # j_0 and j_1 never vanish together.
    guess = scaled[1] * theta / 3
    factor = (first * scaled[0] + second * guess) / (scaled[0] ** 2 + guess**2)
    for k, row in enumerate(scaled):
        row *= factor
        factor *= theta * (1 / (2 * k + 3))
