"""Split a fit of G(τ), G(iω) or Legendre coefficients into real least-squares problems.

Û_l(iω) is purely real or purely imaginary, so the real and the imaginary part of G(iω)
separate, just as those of G(τ) do.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bases.finite_temp import FiniteTempBasis
from .._bases.legendre import ir_to_legendre
from .evidence import moving_mean
from .least_squares import Indices, Matrix, Problem
from .samples import Samples

_CACHED_NUMBERS = 2**22
_BATCH_NUMBERS = 2**23
_LARGEST_BATCH = 128


@dataclass(frozen=True)
class Part:
    """One real problem. It adds `factors` times its solution to these `levels` l of the result.

    The level of the constant is −1.
    """

    problem: Problem
    levels: Indices
    factors: NDArray[Any]
    unit: complex  # 1 for the real part of the values, i for the imaginary part

    def count_below(self, size: int) -> int:
        return int(np.searchsorted(self.levels, size))


def split(
    basis: FiniteTempBasis, samples: Samples, least_size: int = 0
) -> Iterator[tuple[slice, list[Part]]]:
    """Batches of components, each with the parts that its values fall into."""
    l = np.arange(max(_useful_size(basis, samples), least_size))
    is_complex = samples.is_matsubara or np.iscomplexobj(samples.values)
    is_real_in_tau = not is_complex or samples.is_one_sided or samples.is_imaginary
    is_imaginary = samples.is_matsubara & (l % 2 == (basis.statistics == "B"))
    is_allowed = (l % 2 == 0) | (not samples.is_symmetric)
    layouts = []
    for unit in (1j,) if samples.is_imaginary else (1, 1j) if is_complex else (1,):
        factors = np.append(unit, unit / np.where(is_imaginary, 1j, 1)).astype(complex)
        is_used = np.append(samples.constant is not False, is_allowed)
        if is_real_in_tau:
            is_used, factors = is_used & (factors.imag == 0), factors.real
        levels = np.flatnonzero(is_used) - 1
        layouts.append((unit, levels, factors[is_used], _design(basis, samples, levels)))

    # Steep error bars and a misfit could make it likelier that G(τ) is all noise.
    is_weighted = samples.domain == "tau" and samples.has_errors
    least_width = 0.03 / float(basis.u[0](0.0)) if is_weighted else 0.0
    points, components = samples.values.shape
    step = int(np.clip(_BATCH_NUMBERS // points, 16, _LARGEST_BATCH))
    for start in range(0, components, step):
        which = slice(start, start + step)
        values = samples.values[:, which].T
        peak, parts = np.abs(values).max(axis=1), []
        for unit, levels, factors, design in layouts:
            problem = Problem(
                design,
                int(-1 in levels),
                np.asarray(basis.significance[levels[levels >= 0]], float),
                _part(values, unit),
                peak,
                least_width,
                **_noise(samples, which, unit),
            )
            parts.append(Part(problem, levels, factors, unit))
        yield which, parts


def _useful_size(basis: FiniteTempBasis, samples: Samples) -> int:
    """Many separate fits are worth leaving out the functions that lie far below the noise."""
    error, values = samples.error, samples.values
    if error is None or error.shape[1] < _LARGEST_BATCH:
        return basis.size
    pieces = (np.real, np.imag) if np.iscomplexobj(error) else (np.real,)
    smallest = np.min([piece(error).min(axis=0) for piece in pieces], axis=0)
    peak = np.max([np.abs(piece(axis=0)) for piece in (values.real.max, values.real.min)], axis=0)
    if np.iscomplexobj(values):
        peak = np.maximum(peak, np.abs(values.imag).max(axis=0))
    noise = (smallest[peak > 0] / peak[peak > 0]).min(initial=1) / np.sqrt(len(values))
    return int(np.count_nonzero(basis.significance > 0.01 * noise))


def _design(
    basis: FiniteTempBasis, samples: Samples, levels: Indices
) -> Callable[[slice, int], Matrix]:
    """What the coefficients of these levels add to the values; for Û_l, its non-zero part."""

    def evaluate(rows: slice, count: int) -> Matrix:
        points, wanted = samples.points[rows], levels[:count]
        l = wanted[wanted >= 0]
        if not l.size:
            functions = np.empty((0, points.size))
        elif samples.domain == "legendre":
            functions = ir_to_legendre(np.eye(basis.size)[:, l], basis, points[-1] + 1)[points].T
        elif samples.is_matsubara:
            uhat = basis.uhat[l](points)
            functions = uhat.real + uhat.imag
        else:
            functions = basis.u[l](points)
        return (functions if l.size == count else np.vstack([np.ones(points.size), functions])).T

    if samples.points.size * basis.size > _CACHED_NUMBERS:
        return evaluate
    cached = evaluate(slice(None), levels.size)
    return lambda rows, count: cached[rows, :count]


def _part(array: NDArray[Any], unit: complex) -> Matrix:
    return array.real if unit == 1 else array.imag


def _noise(samples: Samples, which: slice, unit: complex) -> dict[str, Any]:
    """The arguments of `Problem` that describe the noise."""
    if samples.deviations is not None:
        deviations = _part(_batch(samples.deviations, which), unit).transpose(1, 2, 0)
        error = _steady_error(deviations, samples)
        return {"error": error, "deviations": deviations, "freedom": samples.freedom}
    if samples.error is None:
        return {}
    given = _batch(samples.error, which)
    error = given.real
    if unit == 1j and np.iscomplexobj(given):
        error = given.imag
        if samples.is_matsubara:  # G(iω = 0) is often real by construction
            is_exact = (error == 0) & error.any(axis=0) & (samples.points == 0)[:, None]
            error = np.where(is_exact, given.real, error)
    # A component that vanishes by symmetry has no error bars at all.
    if (is_zero := (error == 0) & error.any(axis=0)).any():
        where = samples.describe(int(is_zero.any(axis=1).argmax()))
        raise ValueError(
            f"the error bar at {where} is zero, which gives that point infinite weight; "
            "leave the point out or give it an error bar"
        )
    return {"error": error.T[:1] if (error == error[:, :1]).all() else error.T}


def _batch(array: NDArray[Any], which: slice) -> NDArray[Any]:
    return array[:, which] if array.shape[1] > 1 else array


def _steady_error(deviations: Matrix, samples: Samples) -> Matrix:
    """Error bars to weigh the points with.

    Those of few bins, or of a sparse histogram, follow the noise and would bias the fit, so they
    are averaged over neighbours. Any weights are valid: the errors come from the deviations.
    """
    size = np.abs(deviations).max(axis=(1, 2), keepdims=True)
    unit = np.where(size > 0, size, 1)
    error = np.linalg.norm(deviations / unit, axis=1)
    is_noisy = error > 1e-13 * error.max(axis=1, keepdims=True)
    error = np.where(is_noisy, error, error.min(axis=1, keepdims=True, where=is_noisy, initial=1))
    reach = max(int(48 / samples.freedom), error.shape[1] // 200 if samples.bins else 0)
    return np.exp(moving_mean(np.log(error), reach)) * size[:, 0]
