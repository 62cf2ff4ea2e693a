"""Recognise whether a column holds τ or τ/β, and whether it covers the interval."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import AccuracyWarning
from .columns import ROUNDING, Columns

Points = NDArray[np.float64]


def as_tau(
    table: Columns,
    column: int,
    x: Points,
    mesh: str | None,
    beta: float,
    values: NDArray[Any],
    is_symmetric: bool,
) -> tuple[Points, str]:
    """τ, and whether `x` was taken as "tau" or "tau/beta"."""
    table.require(
        x >= -1e-12 * np.abs(x).max(),
        x,
        column,
        "is negative, outside the range of tau, 0 to beta; correct that row, or give --mesh "
        "uniform if the file has no points",
    )
    ends = {"tau": beta, "tau/beta": 1.0}
    distinct = np.unique(x)
    halves = [name for name, end in ends.items() if _reaches(distinct, end / 2)]
    if mesh is None and halves and is_symmetric:
        is_whole = any(_reaches(distinct, end) for end in ends.values()) and ends_match(x, values)
        if not is_whole and (len(halves) == 1 or beta == 1):
            mesh = halves[0]
    if mesh is None:
        mesh = _recognise_tau(table, column, x, distinct, ends)
        half = next((name for name in halves if name != mesh), None)
        is_clear = table.name(column).lower().endswith(("/beta", "/β"))
        if (
            half
            and beta != 1
            and not (is_clear or ends_match(x, values) or _sums_to_one(x, values))
        ):
            _warn(
                f"{table.path}: {table.describe(column)} was taken as {mesh} on the whole "
                f"interval, but could be {half} on half of it. Give --mesh {mesh} if the former "
                f"is right, or else --mesh {half}, with --symmetric if G(beta - tau) = G(tau)"
            )
    end = ends[mesh]
    table.require(
        x <= end * (1 + ROUNDING),
        x,
        column,
        f"is outside the range of {mesh}, 0 to {end:g}; correct that row, check --beta, "
        "or give --matsubara or --legendre if these are not times",
    )
    _warn_if_short(table, column, distinct * (beta / end), beta, is_symmetric)
    return np.clip(x * (beta / end), 0, beta), mesh


def _recognise_tau(
    table: Columns, column: int, x: Points, distinct: Points, ends: dict[str, float]
) -> str:
    """The points must span [0, 1] or [0, β]; anything else may be a wrong β."""
    top, beta = distinct[-1], ends["tau"]
    if _has_stray(distinct, 1.0):
        return "tau/beta"  # the caller points at the stray row
    for mesh, end in ends.items():
        if abs(top - end) <= ROUNDING * end:
            return mesh
    near = [mesh for mesh, end in ends.items() if _reaches(distinct, end)]
    if near and (len(near) == 1 or beta == 1):
        return near[0]
    if top > beta and (top > 1 or _has_stray(distinct, beta)):
        return "tau"
    advice = "--mesh tau or tau/beta, or --matsubara; without points, --mesh uniform or periodic"
    if any(_reaches(distinct, end / 2) for end in ends.values()):
        advice = "--symmetric if G(beta - tau) = G(tau), or --mesh tau or --mesh tau/beta"
    raise ValueError(
        f"{table.locate(int(x.argmax()))}: {table.describe(column)} ends at {top:.10g}, so it is "
        f"not clearly tau (0 to beta = {beta:g}) or tau/beta (0 to 1); check --beta and "
        f"--points-column, or give {advice}"
    )


def _reaches(distinct: Points, end: float) -> bool:
    """Meshes often stop one step short of their end."""
    step = float(np.median(np.diff(distinct))) if distinct.size > 2 else 0.0
    return bool(-ROUNDING * end <= end - distinct[-1] <= max(1.01 * step, 0.02 * end))


def ends_match(x: Points, values: NDArray[Any]) -> bool:
    """Whether G returns to where it started, as a symmetric one does on the whole interval."""
    start, end, middle = (
        values[i] for i in (x.argmin(), x.argmax(), np.abs(x - x.mean()).argmin())
    )
    # Summed with their signs, so that the noise of bins averages out.
    return bool(abs(np.nansum(end - start)) <= 0.5 * abs(np.nansum(middle - start)))


def _sums_to_one(x: Points, values: NDArray[Any]) -> bool:
    """Whether some component obeys |G(0) ± G(β)| = 1."""
    start, end = values[x.argmin()], values[x.argmax()]
    return bool((np.abs(np.abs([start + end, start - end]) - 1) < 0.01).any())


def _warn_if_short(
    table: Columns, column: int, tau: Points, beta: float, is_symmetric: bool
) -> None:
    if tau.size < 3:
        return
    is_half = is_symmetric and tau[-1] < 0.75 * beta
    end, name = (beta / 2, "beta/2") if is_half else (beta, "beta")
    gap, step = end - tau[-1], np.diff(tau[-4:]).max()
    # A mesh that keeps the same distance from both ends does so on purpose.
    if gap > max(2.5 * step, 1.5 * tau[0], ROUNDING * beta):
        _warn(
            f"{table.path}: {table.describe(column)} stops at tau = {tau[-1]:.6g}, "
            f"{gap / step:.0f} steps short of {name} = {end:g}. Check --beta, and that the file "
            "is complete"
            + "; or give --symmetric if G(beta - tau) = G(tau)"
            * bool(gap > 0.4 * end)
        )


def _warn(message: str) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=2)


def _has_stray(distinct: Points, end: float) -> bool:
    """Whether a mesh that stops at `end` is followed, after a gap, by one or two more points."""
    count = int(np.searchsorted(distinct, end * (1 + ROUNDING), "right"))
    if count < 10 or not 1 <= distinct.size - count <= 2:
        return False
    inside = distinct[:count]
    step = np.diff(inside).max()
    return bool(end - inside[-1] <= 1.01 * step and distinct[count] - inside[-1] > 3 * step)
