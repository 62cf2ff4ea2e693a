"""Recognise what the column of points in a user's file holds, and convert it to τ or n."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import frequency_parity
from .columns import Columns

MEANINGS = {
    "tau": "tau",
    "tau/beta": "tau/beta",
    "omega": "the Matsubara frequency omega",
    "n": "the reduced frequency n = beta omega / pi",
    "index": "the Matsubara index m = 0, 1, 2, ...",
}
# Points are often printed with six digits.
_ROUNDING = 1e-5

Points = NDArray[np.float64]


def as_tau(
    table: Columns, column: int, x: Points, mesh: str | None, beta: float
) -> tuple[Points, str]:
    """τ, and whether `x` was taken as "tau" or "tau/beta"."""
    table.require(
        x >= -1e-12 * np.abs(x).max(), x, column, "is negative, outside the range of tau, 0 to beta"
    )
    mesh = mesh or _recognise_tau(table, column, x, beta)
    end = 1.0 if mesh == "tau/beta" else beta
    table.require(
        x <= end * (1 + _ROUNDING),
        x,
        column,
        f"is outside the range of {mesh}, 0 to {end:g}; correct that row, check --beta, "
        "or give --matsubara for frequencies",
    )
    return np.clip(x * (beta / end), 0, beta), mesh


def _recognise_tau(table: Columns, column: int, x: Points, beta: float) -> str:
    """The points must span [0, 1] or [0, β]; anything else may be a wrong β."""
    distinct = np.unique(x)
    top = distinct[-1]
    step = float(np.median(np.diff(distinct))) if distinct.size > 2 else 0.0
    ends = {"tau": beta, "tau/beta": 1.0}
    for mesh, end in ends.items():
        if abs(top - end) <= _ROUNDING * end and not _has_stray(distinct, 1.0):
            return mesh
    # Meshes often stop one step short of the end.
    near = [m for m, end in ends.items() if 0 < end - top <= max(1.01 * step, 0.02 * end)]
    if near and (len(near) == 1 or beta == 1) and not _has_stray(distinct, 1.0):
        return near[0]
    if _has_stray(distinct, 1.0):
        return "tau/beta"  # the caller points at the stray row
    if top > beta and (top > 1 or _has_stray(distinct, beta)):
        return "tau"
    raise ValueError(
        f"{table.locate(int(x.argmax()))}: {table.describe(column)} ends at {top:.10g}, so it is "
        f"not clearly tau (0 to beta = {beta:g}) or tau/beta (0 to 1); check --beta and "
        "--points-column, or give --mesh tau, --mesh tau/beta or --matsubara"
    )


def _has_stray(distinct: Points, end: float) -> bool:
    """Whether a mesh that stops at `end` is followed, after a gap, by one or two more points."""
    count = int(np.searchsorted(distinct, end * (1 + _ROUNDING), "right"))
    if count < 10 or not 1 <= distinct.size - count <= 2:
        return False
    inside = distinct[:count]
    step = np.diff(inside).max()
    return bool(end - inside[-1] <= 1.01 * step and distinct[count] - inside[-1] > 3 * step)


def as_reduced_frequencies(
    table: Columns, column: int, x: Points, mesh: str | None, beta: float, statistics: str
) -> tuple[NDArray[np.int64], str]:
    """n = βω/π, and whether `x` was taken as "omega", "n" or "index"."""
    parity = frequency_parity(statistics)
    table.require(np.abs(x) * max(beta, 1) < 1e18, x, column, "is too large for a frequency")
    mesh = mesh or _recognise_frequency(table, column, x, beta)
    if mesh != "omega":
        table.require(x == np.rint(x), x, column, "is not an integer; try --mesh omega")
    exact = {"omega": x * beta / np.pi, "n": x, "index": 2 * x + parity}[mesh]
    n = 2 * np.rint((exact - parity) / 2).astype(np.int64) + parity
    kind, other = ("fermionic", "bosonic") if parity else ("bosonic", "fermionic")
    if _is_near(np.abs(exact - n) - 1, exact).all() and not _is_near(exact - n, exact).all():
        cause = f"the column holds {other} frequencies, so check --statistics"
    else:
        cause = "correct that row, or check --beta and --mesh"
    table.require(
        _is_near(exact - n, exact),
        x,
        column,
        f"is not a {kind} Matsubara frequency at beta = {beta:g}; {cause}",
    )
    return n, mesh


def _is_near(difference: NDArray[Any], n: Points) -> NDArray[np.bool_]:
    return np.abs(difference) <= 0.02 + _ROUNDING * np.abs(n)


def _recognise_frequency(table: Columns, column: int, x: Points, beta: float) -> str:
    if np.mean(x == np.rint(x)) < 0.9:
        return "omega"
    odd = float(np.mean(x % 2 == 1))
    is_index = 0.1 < odd < 0.9
    n = x * beta / np.pi
    is_also_omega = np.allclose(n, np.rint(n), rtol=1e-9, atol=0) and np.ptp(np.rint(n) % 2) == 0
    if is_also_omega and x.any() and not np.allclose(n, 2 * x if is_index else x, rtol=1e-9):
        raise ValueError(
            f"{table.path}: at beta = {beta:g}, {table.describe(column)} could hold frequencies "
            "or their numbers; give --mesh omega, --mesh n or --mesh index"
        )
    return "index" if is_index else "n"
