"""The mathematics that every table must satisfy, checked in double precision."""

import numpy as np

from .._storage import schema
from .._storage.table_file import TableFile
from .calculus import NoisySpline
from .interpolation import table_at
from .spline import ORDER, Floats, Spline
from .table import Table

LIMITS = {
    "orthonormality": 1e-12,
    "reconstruction": 1e-13,
    "parity": 1e-13,
    "end_value": 1e-13,
    "wrong_zero_counts": 0.0,
}


def check_file(file: TableFile) -> dict[str, float]:
    """The worst defect of each kind in LIMITS; for a panel, at both ends and in between."""
    stored = file.read()
    low, high = stored.attrs["lambda_min"], stored.attrs["lambda_max"]
    cutoffs = (
        [low or high / 100, (low + high) / 2, high] if schema.is_panel(stored.attrs) else [low]
    )
    found = []
    for lambda_ in cutoffs:
        dataset = table_at(stored, lambda_)
        found.append(defects(Table(dataset, dataset["s"].to_numpy())))
    return {name: float(np.max([each[name] for each in found])) for name in LIMITS}


def exceeded(found: dict[str, float], limits: dict[str, float]) -> list[str]:
    """A phrase for each measured value that is beyond its limit, or NaN."""
    return [
        f"{name} = {found[name]:.1e} exceeds {limit:.0e}"
        for name, limit in limits.items()
        if not found[name] <= limit
    ]


def defects(table: Table) -> dict[str, float]:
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


def _reconstruction(table: Table, t: Floats, u: Floats, y: Floats, v: Floats) -> float:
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
