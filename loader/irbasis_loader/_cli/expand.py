"""Print G(tau) or G(i omega) from a file made by `compress`, or write it for TRIQS."""

import argparse
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import options
from .comments import comment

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
    parser.add_argument(
        "--errors", action="store_true", help="follow each value by its standard error"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--csv", action="store_true", help="commas, one header, no comments")
    form.add_argument(
        "--triqs", metavar="NAME", help="make OUT a TRIQS archive that holds G under this name"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="write to OUT")
    options.add_force(parser)
    parser.add_argument(
        "--table", type=Path, metavar="PATH", help="where your generated table has moved"
    )


def run(args: argparse.Namespace) -> int:
    from irbasis_loader import Compressed, write_triqs

    if args.both_signs and not args.matsubara_points:
        raise ValueError("--both-signs goes with --matsubara-points")
    if args.triqs is not None and (args.output is None or args.tau or args.n or args.errors):
        raise ValueError(
            "--triqs needs -o OUT, and writes a regular mesh without error bars; "
            "choose it with --tau-points or --matsubara-points"
        )
    compressed = Compressed.open(args.file, table=args.table)
    options.check_outputs(args, [args.output], [args.file, compressed.basis.provenance.file])
    if args.triqs is None:
        options.write_text(args, _text(compressed, args))
    else:
        write_triqs(
            args.output,
            compressed,
            args.triqs,
            tau_points=args.tau_points,
            matsubara_points=args.matsubara_points,
            overwrite=args.force,
        )
    return 0


def _text(compressed: "Compressed", args: argparse.Namespace) -> Iterator[str]:
    is_matsubara = bool(args.matsubara_points or args.n)
    blocks = (
        _rows(compressed, points, is_matsubara, args.errors) for points in _points(compressed, args)
    )
    # Refuse bad points before anything is printed.
    first = next(blocks)
    names = _column_names(compressed, is_matsubara, args.errors)
    if args.csv:
        yield ",".join(names) + "\n"
        template = ",".join(["%r"] * len(names)) + "\n"
    else:
        yield from map(comment, _remarks(compressed, is_matsubara))
        yield "#" + " ".join(f"{name:>23}" for name in names)[1:] + "\n"
        template = " ".join(["%23.16e"] * len(names)) + "\n"
    for block in chain([first], blocks):
        yield template * len(block) % tuple(block.ravel().tolist())


def _remarks(compressed: "Compressed", is_matsubara: bool) -> Iterator[str]:
    basis, origin = compressed.basis, compressed.basis.provenance
    yield (
        f"statistics {basis.statistics}, beta = {basis.beta!r}, wmax = {basis.wmax!r}, "
        f"{basis.size} coefficients"
    )
    yield f"basis from {origin.file}, sha256 {origin.sha256}"
    if not is_matsubara and compressed.constant.any():
        constants = " ".join(map(repr, compressed.constant.to_numpy().ravel().tolist()))
        yield f"G(tau) leaves out the constant of G(i omega), which is {constants}"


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


def _rows(
    compressed: "Compressed", points: "NDArray[Any]", is_matsubara: bool, with_errors: bool
) -> "NDArray[Any]":
    import numpy as np

    values = (compressed.evaluate_matsubara if is_matsubara else compressed.evaluate_tau)(points)
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    if with_errors:
        parts.append((compressed.error_matsubara if is_matsubara else compressed.error_tau)(points))
    x = points * np.pi / compressed.basis.beta if is_matsubara else points
    return np.column_stack([x, np.stack(parts, axis=-1).reshape(len(x), -1)])


def _column_names(compressed: "Compressed", is_matsubara: bool, with_errors: bool) -> list[str]:
    from .._readers.labelled import component_names

    parts = ["re_", "im_"] if is_matsubara or compressed.coefficients.dtype.kind == "c" else [""]
    parts += ["error_"] * with_errors
    names = component_names(compressed.residual)
    return ["omega" if is_matsubara else "tau", *(part + name for name in names for part in parts)]
