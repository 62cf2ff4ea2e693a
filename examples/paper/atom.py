"""How compact χ_ll′(iω_0) of the half-filled Hubbard atom is, from its closed form."""

from typing import NamedTuple

import numpy as np

from .anderson import AnyBasis, bases
from .model import Array
from .report import Finding, cutoff_name, panels, table
from .truncation import outside, plot_errors, sizes_for

INTERACTION = 4.0
BETAS = (25.0, 100.0)
LEGENDRE_SIZE = 400
TOLERANCES = (0.3, 0.1, 0.01)
LAST_FREQUENCY = 1000.0  # higher ones hold about 1e-4 of the norm

WITH_EXCHANGE = "↑↑↑↑, exchange term kept"
PARALLEL, OPPOSITE = "↑↑↑↑, connected", "↑↑↓↓, connected"


class Terms(NamedTuple):
    """χ(iν, iν′, 0) = ridge δ_νν′ + cross δ_ν,−ν′ + Σ_ab f_a(ν) couplings_ab f_b(ν′).

    All are even in ν, and given at the positive frequencies.
    """

    ridge: Array
    cross: Array
    f: Array
    couplings: Array


def closed_form(beta: float, u: float, n: Array) -> dict[str, Terms]:
    """The atom's χ without the bubble. Its Green's function is −iν / (ν² + U²/4)."""
    nu, q = np.pi * n / beta, u**2 / 4
    f = (nu**2 + q) ** -np.array([[1], [2]])
    moment, none = beta * q, np.zeros(n.size)
    excited = 1 / (1 + np.exp(beta * u / 2))  # the weight of the empty and the full state
    parallel = Terms(-moment * f[1], none, f, np.diag([moment, 0]))
    return {
        WITH_EXCHANGE: parallel._replace(ridge=parallel.ridge + beta * nu**2 * f[1]),
        PARALLEL: parallel,
        OPPOSITE: Terms(
            -2 * moment * (1 - excited) * f[1],
            2 * moment * excited * f[1],
            f,
            np.array([[moment * (2 * excited - 1) - u, 2 * u * q], [2 * u * q, 0]]),
        ),
    }


def expand(basis: AnyBasis, u: float) -> dict[str, tuple[Array, float]]:
    """The coefficients χ_ll′ of each function, and its norm, which no basis enters."""
    beta, odd = basis.beta, np.arange(basis.size) % 2
    n = np.arange(1.0, LAST_FREQUENCY * beta / np.pi, 2)
    # Û_l is imaginary and odd in ν for even l, and real and even for odd l.
    rows = np.empty((basis.size, n.size))
    for start in range(0, n.size, 1000):  # in pieces, to save memory
        uhat = basis.uhat(n[start : start + 1000])
        rows[:, start : start + 1000] = np.sqrt(2 / beta) * (uhat.real + uhat.imag)
    found = {}
    for name, (ridge, cross, f, couplings) in closed_form(beta, u, n).items():
        chi, square = np.zeros((basis.size, basis.size)), 0.0
        # The ridges multiply functions of either parity; the product acts on even ones only.
        for parity, diagonal in enumerate((ridge - cross, ridge + cross)):
            chosen = rows[odd == parity]
            chi[np.ix_(odd == parity, odd == parity)] = (chosen * diagonal) @ chosen.T
            square += float(diagonal @ diagonal)
        projected, overlaps = (rows @ f.T) * odd[:, None], 2 * couplings @ f @ f.T
        chi += 2 * projected @ couplings @ projected.T
        square += np.trace(overlaps @ overlaps)
        square += 4 * (ridge + cross) @ np.sum(f * (couplings @ f), axis=0)
        found[name] = chi / beta, np.sqrt(square) / beta
    return found


def atom() -> Finding:
    figure, axes = panels(len(BETAS), 3, sharex=True, sharey=True, squeeze=False)
    rows = []
    for row, beta in zip(axes, BETAS, strict=True):
        named = bases("F", beta, 200, LEGENDRE_SIZE)
        del named[cutoff_name(1000)]
        expansions = {name: expand(basis, INTERACTION) for name, basis in named.items()}
        for ax, title in zip(row, (WITH_EXCHANGE, PARALLEL, OPPOSITE), strict=True):
            errors = {}
            for name, functions in expansions.items():
                chi, norm = functions[title]
                errors[name] = np.sqrt(np.maximum(outside(chi**2, norm**2), 0)) / norm
            plot_errors(ax, errors)
            ax.set(title=title, ylim=(1e-3, 1.5))
            rows.append([f"{beta:g}", title, *(sizes_for(e, TOLERANCES) for e in errors.values())])
        row[0].set_ylabel(f"relative error at β = {beta:g}")
    axes[0, 0].legend(loc="lower left")
    header = ["β", f"N for errors of {TOLERANCES}", *named]
    return Finding("atom", figure, table(header, rows))
