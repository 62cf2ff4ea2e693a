"""The error of keeping χ_ll′ only for l, l′ < N, as the norm of what is left out."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from .anderson import NAMES
from .model import Array
from .report import series_style


def outside(squares: Array, total: float) -> Array:
    """What the first N × N `squares` leave of `total`, for N = 1, 2, …."""
    return total - np.diagonal(squares.cumsum(axis=0).cumsum(axis=1))


def sizes_for(errors: Array, tolerances: Sequence[float]) -> str:
    """The first N that meets each tolerance, or a dash."""
    met = (np.flatnonzero(errors <= tolerance) for tolerance in tolerances)
    return ", ".join(str(sizes[0] + 1) if sizes.size else "–" for sizes in met)


def plot_errors(ax: Axes, errors: Mapping[str, Array]) -> None:
    for name, error in errors.items():
        style = series_style(name, NAMES.index(name)) | {"markevery": 0.06}
        ax.loglog(np.arange(1, error.size + 1), error, **style)
    ax.set_xlabel("functions kept, $N$")
