"""The mathematics that every table must satisfy, checked in double precision."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._splines.calculus import NoisySpline
from .._splines.spline import ORDER, Floats, Spline
from .._tables import schema
from .._tables.interpolation import table_at
from .._tables.table_file import TableFile
from .table_splines import TableSplines

DEFECT_LIMITS = {
    "orthonormality": 1e-12,
    "reconstruction": 1e-13,
    "parity": 1e-13,
    "end_value": 1e-13,
    "wrong_zero_counts": 0.0,
}


def measure_defects(file: TableFile) -> dict[str, float]:
    """The worst defect of each kind in DEFECT_LIMITS; for a panel, at both ends and in between."""
    stored = file.read()
    low, high = stored.attrs["lambda_min"], stored.attrs["lambda_max"]
    cutoffs = (
        [low or high / 100, (low + high) / 2, high] if schema.is_panel(stored.attrs) else [low]
    )
    found = [_defects(_splines_at(stored, lambda_)) for lambda_ in cutoffs]
    return {name: float(np.max([each[name] for each in found])) for name in DEFECT_LIMITS}


def measure_errors(stored: xr.Dataset, exact: Mapping[str, Any]) -> dict[str, float]:
    """How far the loader's s, u, v, uhat and the tail of uhat are from true values.

    `exact` holds ``lambda``, ``points`` t in [0, 1] and ascending frequencies ``n`` ≥ 0, and
    with l as the first axis ``s``, ``u`` at x = 1 − t, ``v`` at y = t, and ``uhat``, without the
    factor i where it is imaginary.
    """
    table = _splines_at(stored, float(exact["lambda"]))
    errors = {"s": float(np.abs(table.s / exact["s"] - 1).max()), "uhat": 0.0, "tail": 0.0}
    for name, spline in (("u", table.u), ("v", table.v)):
        errors[name] = _relative_to_maximum(spline(exact["points"]).T, exact[name])
    for parity in np.unique(exact["n"] % 2):
        chosen = exact["n"] % 2 == parity
        values, true = table.uhat(parity).spline(exact["n"][chosen]).T, exact["uhat"][:, chosen]
        errors["uhat"] = np.maximum(errors["uhat"], _relative_to_maximum(values, true))
        errors["tail"] = np.maximum(errors["tail"], np.abs(values[:, -1] / true[:, -1] - 1).max())
    return errors


def exceeded(found: dict[str, float], limits: dict[str, float]) -> list[str]:
    """A phrase for each measured value that is beyond its limit, or NaN."""
    return [
        f"{name} = {found[name]:.1e} exceeds {limit:.0e}"
        for name, limit in limits.items()
        if not found[name] <= limit
    ]


def _splines_at(stored: xr.Dataset, lambda_: float) -> TableSplines:
    dataset = table_at(stored, lambda_)
    return TableSplines(dataset, dataset["s"].to_numpy())


def _relative_to_maximum(values: Floats, exact: Floats) -> float:
    return float((np.abs(values - exact).max(axis=1) / np.abs(exact).max(axis=1)).max())


def _defects(table: TableSplines) -> dict[str, float]:
    """Defects of values are relative to each function's maximum."""
    t, u = _sampled(table.u)
    y, v = _sampled(table.v)
    u_max, v_max = np.abs(u).max(axis=0), np.abs(v).max(axis=0)
    # Only half of each function is stored, so parity means that the odd ones reach zero.
    at_centre = np.abs([u[-1] / u_max, v[0] / v_max])[:, 1::2]
    end_values = table.dataset["u_end"].to_numpy()[:, 0]
    return {
        "orthonormality": max(_orthonormality(table.u), _orthonormality(table.v)),
        "reconstruction": _reconstruction(table, t[::5], u[::5], y[::5], v[::5]),
        "parity": float(at_centre.max()),
        "end_value": float(np.abs((u[0] - np.abs(end_values)) / u_max).max()),
        "wrong_zero_counts": float(_wrong_zero_counts(table.u) + _wrong_zero_counts(table.v)),
    }


def _sampled(spline: Spline) -> tuple[Floats, Floats]:
    steps = np.linspace(0, 2, 15, endpoint=False)
    t = np.append(spline.knots[:-1, None] + np.outer(spline.half_widths, steps), 1)
    return t, spline(t)


def _orthonormality(spline: Spline) -> float:
    norms = np.sqrt(2 * np.outer(spline.half_widths, 2 / (2 * np.arange(ORDER) + 1)))
    vectors = (spline.coefficients * norms[:, :, None]).reshape(-1, spline.size)
    halves = vectors[:, 0::2], vectors[:, 1::2]
    return max(float(np.abs(half.T @ half - np.eye(half.shape[1])).max()) for half in halves)


def _wrong_zero_counts(spline: NoisySpline) -> int:
    """l zeros in all means l // 2 on each side of the centre."""
    changes = np.count_nonzero(np.diff(spline.signs(), axis=1), axis=(0, 1))
    return int(np.count_nonzero(changes != np.arange(spline.size) // 2))


def _reconstruction(table: TableSplines, t: Floats, u: Floats, y: Floats, v: Floats) -> float:
    """How far Σ s u v is from the kernel, beyond what its truncation explains."""
    attributes, s = table.dataset.attrs, table.s
    a = attributes["lambda_max"] / 2 * y
    weights = 1 / (1 + np.exp(-2 * a))
    if attributes["kernel"] == "B":
        limit = np.full_like(y, 2 / attributes["lambda_max"])
        weights *= np.divide(y, np.tanh(a), out=limit, where=y > 0)
    signs = (-1.0) ** np.arange(s.size)
    misfit = max(
        np.abs((u * s) @ v.T - np.exp(-np.outer(2 - t, a)) * weights).max(),
        np.abs((u * s * signs) @ v.T - np.exp(-np.outer(t, a)) * weights).max(),
    )
    terms = s * np.abs(u).max(axis=0) * np.abs(v).max(axis=0)
    truncation = 3 * terms[-2:].sum() / (1 - s[-1] / s[-3])
    return float(max(misfit - truncation, 0) / terms.sum())
