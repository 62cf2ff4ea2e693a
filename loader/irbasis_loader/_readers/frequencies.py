"""Recognise whether a column holds ω, n or the Matsubara index, and convert it to n."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import frequency_parity
from .columns import ROUNDING, Columns

Points = NDArray[np.float64]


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
    steps = np.diff(np.unique(exact))
    is_even = mesh == "omega" and steps.size > 1 and np.ptp(steps) < 0.1 * steps.min()
    cause = "correct that row, or check --beta and --mesh"
    if is_even and abs(steps.mean() - 2) > 2 * ROUNDING:
        cause += f" (the steps are those of beta = {2 * beta / steps.mean():.6g})"
    elif _is_near(np.abs(exact - n) - 1, exact).all():
        cause = f"the column holds {other} frequencies, so check --statistics"
    table.require(
        _is_near(exact - n, exact),
        x,
        column,
        f"is not a {kind} Matsubara frequency at beta = {beta:g}; {cause}",
    )
    return n, mesh


def _is_near(difference: NDArray[Any], n: Points) -> NDArray[np.bool_]:
    return np.abs(difference) <= 0.02 + ROUNDING * np.abs(n)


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
