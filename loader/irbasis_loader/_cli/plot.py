"""Plot the singular values and some functions of a basis (needs the `plot` extra)."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from . import options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from irbasis_loader import Basis

_DEFAULT_CURVES = 4
# Above this cutoff, linear axes squeeze all the structure into a few pixels.
_LARGEST_LINEAR_CUTOFF = 100.0


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_basis_arguments(parser)
    options.add_indices(parser, default=f"the first {_DEFAULT_CURVES}")
    parser.add_argument(
        "--scale",
        choices=("linear", "log"),
        help=f"of the x and y axes (default: log for LAMBDA above {_LARGEST_LINEAR_CUTOFF:g})",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .png, .pdf or .svg file (default: basis_KERNEL_LAMBDA.png)",
    )
    options.add_force(parser)


def run(args: argparse.Namespace) -> int:
    from .figures import new_figure, save_figure

    figure = new_figure(width=10, height=7)
    basis = options.load_basis(args)
    default = range(min(_DEFAULT_CURVES, basis.size))
    indices = options.chosen_indices(args, basis.size, default=default)
    scale = args.scale or ("log" if basis.lambda_ > _LARGEST_LINEAR_CUTOFF else "linear")
    draw(figure, basis, indices, scale)
    output = args.output or Path(f"basis_{basis.kernel}_{basis.lambda_:g}.png")
    options.check_outputs(args, [output])
    save_figure(figure, output, overwrite=args.force)
    print(f"wrote {output}")
    return 0


def draw(figure: "Figure", basis: "Basis", indices: list[int], scale: str) -> None:
    import numpy as np

    (s_axes, uhat_axes), (u_axes, v_axes) = figure.subplots(2, 2)
    figure.suptitle(rf"IR basis of kernel {basis.kernel} at $\Lambda$ = {basis.lambda_:g}")
    s_axes.semilogy(basis.s / basis.s[0], ".", color="0.5")
    s_axes.set(xlabel="$l$", ylabel="$s_l / s_0$")
    s_axes.xaxis.get_major_locator().set_params(integer=True)

    cutoff = max(basis.lambda_, 10.0)
    n = 2 * np.unique(np.geomspace(1, 100 * cutoff, 800).astype(np.int64))
    n -= basis.kernel == "F"
    uhat_axes.set(xlabel="$n$", ylabel=r"$|\hat u_l(n)|$", xscale="log", yscale="log")
    # Distances from where the functions vary fastest: x = ±1 and y = 0.
    distance = np.geomspace(0.01 / cutoff, 1, 2000)
    if scale == "log":
        # Parity gives the other half.
        x, x_shown, y = 1 - distance, distance, distance
        for axes in (u_axes, v_axes):
            axes.set_xscale("log")
    else:
        distance = np.union1d(distance, np.linspace(0, 1, 500))
        x = x_shown = np.union1d(distance - 1, 1 - distance)
        y = np.union1d(-distance, distance)
        for axes in (u_axes, v_axes):
            axes.locator_params(axis="x", nbins=5)
    u_axes.set(xlabel="$1 - x$" if scale == "log" else "$x$", ylabel="$u_l(x)$")
    v_axes.set(xlabel="$y$", ylabel="$v_l(y)$")

    for l in indices:
        # At large cutoffs an odd function can lie on top of the even one before it.
        style = "--" if l % 2 else "-"
        (curve,) = u_axes.plot(x_shown, basis.u[l](x), style, label=f"$l$ = {l}")
        color = curve.get_color()
        v_axes.plot(y, basis.v[l](y), style, color=color)
        uhat_axes.plot(n, np.abs(basis.uhat[l](n)), style, color=color)
        s_axes.plot(l, basis.s[l] / basis.s[0], "o", color=color)
    figure.legend(loc="outside right center")
