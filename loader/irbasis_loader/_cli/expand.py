"""Print G(tau) or G(i omega) from a file made by `compress`."""

import argparse
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from irbasis_loader import Compressed

_DEFAULT_POINTS = 1001
_NUMBERS_PER_BLOCK = 2**14


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the compressed file")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--tau-points",
        type=options.positive_integer,
        metavar="N",
        help=f"N evenly spaced times from 0 to beta (default: {_DEFAULT_POINTS})",
    )
    where.add_argument("--tau", type=float, nargs="+", metavar="TAU", help="these times")
    where.add_argument(
        "--matsubara-points",
        type=options.positive_integer,
        metavar="N",
        help="the first N non-negative Matsubara frequencies",
    )
    where.add_argument(
        "--n",
        type=int,
        nargs="+",
        metavar="N",
        help="the frequencies omega = N pi / beta (N odd for fermions, even for bosons)",
    )
    parser.add_argument(
        "--both-signs", action="store_true", help="with --matsubara-points, the negative ones too"
    )
    parser.add_argument("--csv", action="store_true", help="commas, one header, no comments")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="write to OUT")
    options.add_force(parser)
    parser.add_argument(
        "--table", type=Path, metavar="PATH", help="where your generated table has moved"
    )


def run(args: argparse.Namespace) -> int:
    from irbasis_loader import Compressed

    if args.both_signs and not args.matsubara_points:
        raise ValueError("--both-signs goes with --matsubara-points")
    if args.output is not None and args.output.resolve() == args.file.resolve():
        raise ValueError(f"{args.output} is the compressed file itself; choose another name")
    options.write_text(args, _text(Compressed.open(args.file, table=args.table), args))
    return 0


def _text(compressed: "Compressed", args: argparse.Namespace) -> Iterator[str]:
    is_matsubara = bool(args.matsubara_points or args.n)
    blocks = (_rows(compressed, points, is_matsubara) for points in _points(compressed, args))
    # Refuse bad points before anything is printed.
    first = next(blocks)
    names = _column_names(compressed, is_matsubara)
    if args.csv:
        yield ",".join(names) + "\n"
        template = ",".join(["%r"] * len(names)) + "\n"
    else:
        basis, origin = compressed.basis, compressed.basis.provenance
        yield (
            f"# statistics {basis.statistics}, beta = {basis.beta!r}, wmax = {basis.wmax!r}, "
            f"{basis.size} coefficients\n"
            f"# basis from {origin.file}, sha256 {origin.sha256}\n"
            "#" + " ".join(f"{name:>23}" for name in names)[1:] + "\n"
        )
        template = " ".join(["%23.16e"] * len(names)) + "\n"
    for block in chain([first], blocks):
        yield template * len(block) % tuple(block.ravel().tolist())


def _points(compressed: "Compressed", args: argparse.Namespace) -> Iterator["NDArray[Any]"]:
    import numpy as np

    from .._common.arguments import frequency_parity

    if args.tau or args.n:
        yield np.array(args.tau or args.n)
        return
    parity = frequency_parity(compressed.basis.statistics)
    count = args.matsubara_points or args.tau_points or _DEFAULT_POINTS
    step = max(_NUMBERS_PER_BLOCK // compressed.residual.size, 1)
    for start in range(1 - parity - count if args.both_signs else 0, count, step):
        index = np.arange(start, min(start + step, count))
        if args.matsubara_points:
            yield 2 * index + parity
        else:
            yield index / max(count - 1, 1) * compressed.basis.beta


def _rows(compressed: "Compressed", points: "NDArray[Any]", is_matsubara: bool) -> "NDArray[Any]":
    import numpy as np

    values = (compressed.evaluate_matsubara if is_matsubara else compressed.evaluate_tau)(points)
    x = points * np.pi / compressed.basis.beta if is_matsubara else points
    # Seen as floats, each complex value becomes two columns.
    return np.column_stack([x, np.ascontiguousarray(values.reshape(len(x), -1)).view(float)])


def _column_names(compressed: "Compressed", is_matsubara: bool) -> list[str]:
    import re
    from itertools import product

    coefficients = compressed.coefficients
    labels = product(*(coefficients[dim].to_numpy().tolist() for dim in coefficients.dims[1:]))
    names = [re.sub(r'[\s,;"#]+', "_", "_".join(map(str, ("G", *label)))) for label in labels]
    parts = ("re_", "im_") if is_matsubara or coefficients.dtype.kind == "c" else ("",)
    return ["omega" if is_matsubara else "tau", *(part + name for name in names for part in parts)]
