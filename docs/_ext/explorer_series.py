"""Expand u_l and v_l anew over all their Λ, and round the series as far as a plot allows.

A function is J^(−weight) Σ c[d, k] T_d(z) T_k(2ξ − 1), with J and ξ as in docs/file-format.md. But
z is linear in asinh Λ and spans many panels, which needs far fewer terms than a series for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from irbasis_loader import tables

Floats = NDArray[np.floating]

# What a plot hides: on a linear axis, this fraction of the largest value;
_OF_MAXIMUM = 3e-3
# on a logarithmic one, this fraction of the values nearby, or of the knee where it turns linear.
_OF_ENVELOPE, _KNEE = 2e-2, 0.5
# Functions below this l cost little, and are kept better in proportion.
_CHEAP = 30
# G_l = −s_l ρ_l is drawn over many decades, so it needs s_l v_l √J to this fraction of s_0.
_OF_FIRST_TERM = 4e-11

_WEIGHTS = (0.0, 0.125, 0.25, 0.375, 0.5)


@dataclass(frozen=True)
class Rounded:
    """c[d, k] of function i is integers[d, k, i] · steps[i]."""

    integers: NDArray[np.int64]
    steps: list[float]
    weights: list[float]


def rounded(panels: Sequence[xr.Dataset], name: str, first: int, *, precise: bool) -> Rounded:
    """The functions `name` of the lowest panel from l = `first` on, over all of `panels`."""
    low, high = np.arcsinh([panels[0].attrs["lambda_min"], panels[-1].attrs["lambda_max"]])
    z = chebpts1(16 + int((14 if precise else 7) * (high - low)))
    cutoffs = np.sinh(low + (high - low) * (z + 1) / 2)
    nodes = chebpts1(panels[-1].sizes["term"])
    scale = cutoffs[:, None] / (4 if name == "u" else np.pi)
    slope = np.arcsinh(scale) / scale * np.cosh(np.arcsinh(scale) * (nodes + 1) / 2)
    in_z, in_xi = chebvander(z, z.size - 1), chebvander(nodes, nodes.size - 1)
    from_z, from_xi = np.linalg.inv(in_z), np.linalg.inv(in_xi)

    indices = range(first, panels[0].sizes["l"])
    values = np.empty((len(indices), *slope.shape))
    significance = np.empty((len(indices), z.size))
    for i, cutoff in enumerate(cutoffs):
        panel = next(panel for panel in panels if cutoff <= panel.attrs["lambda_max"])
        needed = panel[[name, f"{name}_weight", "s_log", "s_scale", "s_power"]]
        table = tables.table_at(needed.isel(l=[0, *indices]), float(cutoff))
        series, powers, s = (table[key].to_numpy() for key in (name, f"{name}_weight", "s"))
        values[:, i] = (series @ in_xi[:, : series.shape[1]].T / slope[i] ** powers[:, None])[1:]
        significance[:, i] = s[1:] / s[0]

    integers, steps, weights = [], [], []
    for l, function, ratio in zip(indices, values, significance, strict=True):
        allowed = _invisible(function) * min(1, (l + 1) / _CHEAP)
        if precise:
            allowed = np.minimum(allowed, _OF_FIRST_TERM / ratio[:, None] / np.sqrt(slope))
        weight = _cheapest_weight(function, allowed, slope)
        coefficients = from_z @ (function * slope**weight) @ from_xi.T
        step = _largest_step(coefficients, allowed * slope**weight, in_z, in_xi)
        integers.append(np.rint(coefficients / step).astype(np.int64))
        steps.append(step)
        weights.append(weight)
    return Rounded(np.stack(integers, axis=-1), steps, weights)


def _invisible(function: Floats) -> Floats:
    """The error that no plot shows, at each Λ and ξ."""
    envelope = maximum_filter1d(np.abs(function), function.shape[1] // 12, axis=1)
    largest = envelope.max(axis=1, keepdims=True)
    return np.minimum(_OF_MAXIMUM * largest, _OF_ENVELOPE * np.maximum(envelope, _KNEE))


def _cheapest_weight(function: Floats, allowed: Floats, slope: Floats) -> float:
    """Rounding spreads its error evenly, so the strictest point decides how many digits stay."""
    factors = [slope**weight for weight in _WEIGHTS]
    costs = [np.linalg.norm(function * factor) / (allowed * factor).min() for factor in factors]
    return _WEIGHTS[np.argmin(costs)]


def _largest_step(coefficients: Floats, allowed: Floats, in_z: Floats, in_xi: Floats) -> float:
    step = allowed.min() / 8
    while True:
        step = float(f"{step:.1e}")
        error = in_z @ (np.rint(coefficients / step) * step - coefficients) @ in_xi.T
        excess = (np.abs(error) / allowed).max()
        if excess <= 1:
            return step
        step *= 0.93 / excess
