"""Compress measured G(tau) or G(i omega) from a text, .npy or HDF5 file."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from . import options

if TYPE_CHECKING:
    from irbasis_loader import Compressed, FiniteTempBasis

    from .._readers.measured import Measured

_TAU_MESHES = ("tau", "tau/beta")
_MATSUBARA_MESHES = ("omega", "n", "index")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="one row for each point")
    parser.add_argument("--statistics", required=True, help="F (fermions) or B (bosons)")
    parser.add_argument("--beta", type=float, required=True, help="the inverse temperature")
    parser.add_argument("--wmax", type=float, required=True, help="a bound on the spectrum")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="the HDF5 file to write (default: none)"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="PICTURE", help="draw data, residual and coefficients"
    )
    options.add_force(parser)

    group = parser.add_argument_group(
        "input",
        "COL is a number counted from 1, a name in the header, or an HDF5 dataset. "
        "Several are separated by commas.",
    )
    for flag, text in {
        "--column": "the values (default: 2; with --matsubara, 2 + i 3)",
        "--imag-column": "their imaginary parts",
        "--error-column": "their standard errors (default: estimate the noise)",
        "--imag-error-column": "the errors of the imaginary parts, if they differ",
    }.items():
        group.add_argument(flag, action="append", default=[], metavar="COL", help=text)
    group.add_argument(
        "--points-column", metavar="COL", help="the points (default: named like tau or omega, or 1)"
    )
    group.add_argument("--matsubara", action="store_true", help="the file holds G(i omega)")
    group.add_argument(
        "--mesh",
        choices=(*_TAU_MESHES, *_MATSUBARA_MESHES, "uniform"),
        help="what the points are (default: recognise it); n is beta omega / pi, index counts "
        "0, 1, 2, ..., and uniform is for files without points",
    )
    group.add_argument("--dataset", metavar="NAME", help="the table or group in an HDF5 file")
    group.add_argument(
        "--hermitian", action="store_true", help="add the other frequencies by G(-iw) = G(iw)^+"
    )

    group = parser.add_argument_group("choice of basis")
    group.add_argument(
        "--size",
        type=options.positive_integer,
        metavar="N",
        help="keep N coefficients (default: those above the noise)",
    )
    group.add_argument("--eps", type=float, help="use only functions with s_l/s_0 > EPS")
    group.add_argument(
        "--kernel",
        choices=("F", "B"),
        default="F",
        help="F (logistic, the default for both statistics) or B (regularized Bose)",
    )
    options.add_match(group)
    options.add_data_version(group)
    group.add_argument(
        "--table", type=Path, metavar="PATH", help="read a table made by `irbasis-data generate`"
    )


def run(args: argparse.Namespace) -> int:
    import xarray as xr

    from irbasis_loader import compress

    from .figures import new_figure, save_figure

    _check_outputs(args)
    figure = new_figure(width=12, height=4) if args.plot else None
    is_matsubara = _is_matsubara(args)
    basis = _basis(args)
    data = _read(args, basis, is_matsubara)
    names = ["column"] if len(data.labels) > 1 else []
    names += [f"dim_{i}" for i in range(data.values.ndim - 1 - len(names))]
    values = xr.DataArray(data.values, dims=("row", *names))
    if "column" in names:
        values = values.assign_coords(column=data.labels)
    compressed = compress(
        basis,
        values,
        tau=None if is_matsubara else data.points,
        n=data.points if is_matsubara else None,
        error=data.error,
        size=args.size,
        hermitian=args.hermitian,
        dim="row",
    )
    # The picture first: if its name is unfit, nothing has been written yet.
    if figure is not None:
        from .._compression.figure import draw

        draw(figure, compressed, data, is_matsubara)
        save_figure(figure, args.plot, overwrite=args.force)
    if args.output is not None:
        compressed.save(args.output, overwrite=args.force)
    print("\n".join(_report(args, data, compressed)))
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    from .._common.atomic import check_output

    taken = {path.resolve() for path in (args.file, args.table) if path is not None}
    for path in filter(None, (args.output, args.plot)):
        if path.resolve() in taken:
            raise ValueError(f"{path} would replace another file of this command; rename it")
        taken.add(path.resolve())
        check_output(path, overwrite=args.force)


def _is_matsubara(args: argparse.Namespace) -> bool:
    if args.matsubara and args.mesh in _TAU_MESHES:
        raise ValueError(f"--mesh {args.mesh} contradicts --matsubara; drop one of them")
    return bool(args.matsubara or args.mesh in _MATSUBARA_MESHES)


def _basis(args: argparse.Namespace) -> "FiniteTempBasis":
    from irbasis_loader import FiniteTempBasis

    from .._bases.kernels import KERNELS
    from .._common.arguments import as_positive

    return FiniteTempBasis(
        args.statistics,
        args.beta,
        args.wmax,
        args.eps,
        kernel=KERNELS[args.kernel](
            as_positive(args.beta, "beta") * as_positive(args.wmax, "wmax")
        ),
        match=args.match,
        version=args.data_version,
        path=args.table and args.table.resolve(),
    )


def _read(args: argparse.Namespace, basis: "FiniteTempBasis", is_matsubara: bool) -> "Measured":
    from .._readers.formats import open_columns
    from .._readers.measured import Selection, read_measured

    selection = Selection(
        values=args.column,
        imaginary=args.imag_column,
        errors=args.error_column,
        imaginary_errors=args.imag_error_column,
        points=args.points_column,
        mesh=args.mesh,
        is_matsubara=is_matsubara,
    )
    with open_columns(args.file, args.dataset) as table:
        return read_measured(table, selection, basis.statistics, basis.beta)


def _report(args: argparse.Namespace, data: "Measured", compressed: "Compressed") -> list[str]:
    import math

    basis, components = compressed.basis, compressed.residual.size
    each = f" for each of {components} components" if components > 1 else ""
    lines = [
        f"rows: {len(data.points)}",
        *data.notes,
        f"basis: statistics {basis.statistics}, beta = {basis.beta:g}, wmax = {basis.wmax:g}, "
        f"from {basis.provenance.file}",
        f"size: {compressed.size} coefficients{each}",
        f"compression ratio: {compressed.dataset.attrs['compression_ratio']:.1f}",
        f"residual: {float(compressed.residual.max()):.3e} rms"
        + (" in the worst component" if each else ""),
    ]
    if not math.isnan(compressed.reduced_chi2):
        lines.append(f"reduced chi^2: {compressed.reduced_chi2:.3g}")
    lines += [f"wrote {path}" for path in (args.plot, args.output) if path is not None]
    if args.output is None:
        lines.append("the coefficients were not saved; give -o OUT to keep them")
    return lines
