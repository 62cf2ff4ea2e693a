"""Create and save figures without a display, and without touching pyplot's global state."""

from pathlib import Path
from typing import TYPE_CHECKING

from .._common.atomic import atomic_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(*, width: float, height: float) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(
            "plots need matplotlib; install the `plot` extra "
            '(in a clone of irbasis-data: pip install ".[plot]")'
        ) from error
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: "Figure", path: Path, *, overwrite: bool) -> None:
    file_type = path.suffix[1:].lower()
    if file_type not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"{path} does not name a type of picture; end it with .png, .pdf or .svg")
    with atomic_output(path, overwrite=overwrite) as scratch:
        figure.savefig(scratch, format=file_type, dpi=150)
