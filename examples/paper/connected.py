"""How compact the connected part of the Anderson model's χ_ll′(iω_0) is."""

from collections.abc import Mapping

import numpy as np

from .anderson import Results, plot_coefficients
from .report import Finding, diagonal_element, panels, table
from .truncation import outside, plot_errors, sizes_for

TOLERANCES = (0.3, 0.1)  # smaller ones would need more functions than were measured


def connected(results: Mapping[float, Results]) -> Finding:
    """`results` holds the coefficients over l and l2 with their errors, by β and basis."""
    figure, axes = panels(len(results), 3, sharex="col", sharey="col", squeeze=False)
    rows = []
    for (diagonal, edge, truncated), (beta, named) in zip(axes, results.items(), strict=True):
        errors = {}
        for name, result in named.items():
            # On average, noise adds the square of its error bar to each square.
            squares = (result.coefficients**2 - result.error**2).values
            errors[name] = np.sqrt(np.maximum(outside(squares, squares.sum()) / squares.sum(), 0))
            sizes, norm = sizes_for(errors[name], TOLERANCES), f"{np.sqrt(squares.sum()):.4f}"
            elements = (diagonal_element(result, l) for l in (1, 20))
            rows.append([f"{beta:g}", name, norm, sizes, *elements])
        plot_coefficients(diagonal, {name: r.isel(l2=r.l) for name, r in named.items()})
        odd = {"l": slice(1, None, 2), "l2": 1}
        plot_coefficients(edge, {name: r.isel(odd) for name, r in named.items()})
        for ax, title in ((diagonal, "$l' = l$"), (edge, "$l' = 1$")):
            ax.set(title=f"β = {beta:g}, {title}", ylabel=r"$|\chi_{ll'}|$", ylim=(2e-4, 0.7))
        plot_errors(truncated, errors)
        truncated.set(title=f"β = {beta:g}", ylabel="relative error", ylim=(0.04, 1.2))
    axes[0, 0].legend()
    header = ["β", "basis", "norm", f"N for errors of {TOLERANCES}", "χ_1,1", "χ_20,20"]
    return Finding("connected", figure, table(header, rows))
