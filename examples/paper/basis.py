"""The singular values, the basis functions, and their limit Λ → 0."""

import numpy as np

import irbasis_loader as ir

from .model import Array
from .report import COLOURS, LEGENDRE, Finding, cutoff_name, panels, series_style, table

KERNELS = {"F": "fermionic", "B": "bosonic"}
# The paper's kernels lack our factor 1/2.
PAPER_SCALE = 2


def legendre(x: Array, size: int) -> Array:
    """Legendre polynomials, orthonormal on [−1, 1], with shape (size, points)."""
    return (np.polynomial.legendre.legvander(x, size - 1) * np.sqrt(np.arange(size) + 0.5)).T


def appendix_series(lambda_: float) -> Array:
    """The paper's s_0 … s_3 for the fermionic kernel, up to O(Λ⁶)."""
    return np.array(
        [
            2 - lambda_**2 / 18 + 133 * lambda_**4 / 32400,
            lambda_ / 3 - lambda_**3 / 50 + 4607 * lambda_**5 / 2940000,
            lambda_**2 / 45 - 113 * lambda_**4 / 79380,
            lambda_**3 / 1050 - 257 * lambda_**5 / 4252500,
        ]
    )


def series_remainder(lambda_: float) -> Array:
    return PAPER_SCALE * ir.load("F", lambda_, max_size=4).s - appendix_series(lambda_)


def distance_to_legendre(kernel: str, lambda_: float) -> Array:
    """max |u_l − P_l| and max |v_l − P_l| for l < 4, up to sign, with shape (2, 4)."""
    basis, x = ir.load(kernel, lambda_, max_size=4), np.linspace(-1, 1, 201)
    return np.array(
        [np.abs(_positive_at_one(f(x)) - legendre(x, 4)).max(axis=1) for f in (basis.u, basis.v)]
    )


def singular_values() -> Finding:
    figure, axes = panels(1, 2, sharey=True)
    cutoffs = (10, 100, 1000, 10000)
    rows = []
    for ax, (kernel, title) in zip(axes, KERNELS.items(), strict=True):
        bases = [ir.load(kernel, lambda_, eps=1e-15) for lambda_ in cutoffs]
        for i, basis in enumerate(bases):
            ax.semilogy(basis.s / basis.s[0], **series_style(cutoff_name(basis.lambda_), i))
        ax.set(title=f"{title} kernel", xlabel="$l$")
        for eps in (1e-5, 1e-10, 1e-15):
            rows.append([title, eps, *(np.sum(b.s > eps * b.s[0]) for b in bases)])
    axes[0].set_ylabel("$s_l / s_0$")
    axes[1].legend()
    header = ["functions with s_l / s_0 > eps", "eps", *map(cutoff_name, cutoffs)]
    return Finding("singular_values", figure, table(header, rows))


def basis_functions() -> Finding:
    figure, axes = panels(2, 3, sharex=True)
    x = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 1001))
    rows = []
    for l, column in enumerate(axes.T):
        for ax, name, variable in zip(column, "uv", "xy", strict=True):
            ax.plot(x, legendre(x, 3)[l], color="0.7", linewidth=4, label=LEGENDRE)
            ax.set(title=f"${name}_{l}({variable})$", xlabel=f"${variable}$", ylim=(-4.2, 4.2))
    for colour, lambda_ in zip(COLOURS, (1, 10, 100), strict=False):
        basis = ir.load("F", lambda_, eps=1e-15)
        for row, functions in zip(axes, (basis.u, basis.v), strict=True):
            for ax, values in zip(row, _positive_at_one(functions(x)), strict=False):
                ax.plot(x, values, color=colour, linewidth=1.2, label=cutoff_name(lambda_))
        l_zeros = sum(basis.u[l].roots().size == l for l in range(basis.size))
        rows.append([lambda_, basis.size, l_zeros, float(basis.u[0](0.0))])
    axes[0, 0].legend()
    header = ["Λ", "functions", "of them with l zeros", "u_0(0)"]
    return Finding("basis_functions", figure, table(header, rows))


def legendre_limit() -> Finding:
    figure, axes = panels(1, 2, sharey=True)
    cutoffs = np.logspace(-2, 1, 13)
    rows = []
    for ax, (kernel, title) in zip(axes, KERNELS.items(), strict=True):
        distances = np.array([distance_to_legendre(kernel, lambda_) for lambda_ in cutoffs])
        for name, line, distance in zip("uv", ("-", "--"), distances.swapaxes(0, 1), strict=True):
            for l in range(4):
                ax.loglog(cutoffs, distance[:, l], line, color=COLOURS[l], label=f"${name}_{l}$")
            rows.append([f"{title} {name}_l", *distance[0]])
        ax.set(title=f"{title} kernel", xlabel="Λ")
    axes[0].set_ylabel("largest distance to Legendre")
    axes[0].legend(ncols=2)
    rows += [[f"s_l − series, Λ = {x}", *series_remainder(x)] for x in (0.1, 0.2)]
    header = ["distance to Legendre at Λ = 0.01", *(f"l = {l}" for l in range(4))]
    return Finding("legendre_limit", figure, table(header, rows))


def _positive_at_one(values: Array) -> Array:
    return values * np.sign(values[:, -1:])
