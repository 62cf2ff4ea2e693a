"""Draw a fit: the data, what is left of them, and the coefficients with their errors."""

from typing import TYPE_CHECKING

import numpy as np

from .._readers.measured import Measured
from .compressed import Compressed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 4000
_MOST_COMPONENTS = 4


def draw(figure: "Figure", compressed: Compressed, data: Measured, is_matsubara: bool) -> None:
    data_axes, residual_axes, coefficient_axes = figure.subplots(1, 3)
    basis = compressed.basis
    rows = np.argsort(data.points)[:: -(-data.points.size // _MOST_POINTS)]
    points = data.points[rows]
    evaluate = compressed.evaluate_matsubara if is_matsubara else compressed.evaluate_tau
    x = points * np.pi / basis.beta if is_matsubara else points
    values, fitted, coefficients, error = (
        np.reshape(array, (len(array), -1))
        for array in (
            data.values[rows],
            evaluate(points),
            compressed.coefficients.to_numpy(),
            compressed.error.to_numpy(),
        )
    )
    largest = np.sort(np.argsort(-np.abs(coefficients).max(axis=0))[:_MOST_COMPONENTS])
    parts = {"Re ": np.real, "Im ": np.imag} if np.iscomplexobj(fitted) else {"": np.real}
    for i in largest:
        name = f"$G_{{{i}}}$" if values.shape[1] > 1 else "$G$"
        for prefix, part in parts.items():
            (dots,) = data_axes.plot(x, part(values[:, i]), ".", markersize=4, label=prefix + name)
            data_axes.plot(x, part(fitted[:, i]), color="black", linewidth=0.7)
            residual = part(values[:, i] - fitted[:, i])
            residual_axes.plot(x, residual, ".", markersize=2, color=dots.get_color())
        coefficient_axes.plot(np.abs(coefficients[:, i]), "o", color=dots.get_color())
        coefficient_axes.plot(error[:, i], "--", color=dots.get_color())
    variable = r"$\omega_n$" if is_matsubara else r"$\tau$"
    data_axes.set(xlabel=variable, title="data (dots) and fit (line)")
    data_axes.legend()
    residual_axes.set(xlabel=variable, title="data − fit")
    coefficient_axes.set(xlabel="$l$", title="$|G_l|$ (dots) and error (dashed)")
    coefficient_axes.xaxis.get_major_locator().set_params(integer=True)
    if coefficients.any():
        coefficient_axes.set_yscale("log")
    figure.suptitle(
        rf"{compressed.size} coefficients at $\beta$ = {basis.beta:g}, "
        rf"$\omega_\mathrm{{max}}$ = {basis.wmax:g}"
    )
