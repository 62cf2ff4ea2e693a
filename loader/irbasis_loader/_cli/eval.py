"""Print values of u, v or uhat, or the singular values, as text or CSV."""

import argparse
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from . import options
from .comments import comment

if TYPE_CHECKING:
    from irbasis_loader import Basis

_VARIABLES = {"u": "x", "v": "y", "uhat": "n"}
_DEFAULT_POINTS = 11
_POINTS_PER_BLOCK = 2048


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_basis_arguments(parser)
    parser.add_argument("function", choices=("u", "v", "uhat", "s"), help="what to print")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--at",
        type=_number,
        nargs="+",
        action="extend",
        metavar="POINT",
        help="x or y in [-1, 1]; for uhat, n in omega = n pi / beta (odd for F, even for B)",
    )
    where.add_argument(
        "--points",
        type=options.positive_integer,
        metavar="N",
        help="N evenly spaced points from -1 to 1; for uhat, the first N frequencies "
        f"(default: {_DEFAULT_POINTS})",
    )
    options.add_indices(parser, default="all")
    parser.add_argument("--csv", action="store_true", help="commas, one header, no comments")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write to FILE")
    options.add_force(parser)


def run(args: argparse.Namespace) -> int:
    if args.function == "s" and (args.at or args.points):
        raise ValueError("the singular values depend on no point; leave out --at and --points")
    options.check_outputs(args, [args.output])
    options.write_text(args, _lines(args))
    return 0


def _lines(args: argparse.Namespace) -> Iterator[str]:
    basis = options.load_basis(args)
    indices = options.chosen_indices(args, basis.size, default=range(basis.size))
    rows = _rows(basis, indices, args)
    # Refuse bad points before anything is printed.
    first_row = next(rows)
    names = _column_names(args.function, indices)
    if args.csv:
        yield ",".join(names) + "\n"
        for row in chain([first_row], rows):
            yield ",".join(map(repr, row)) + "\n"
        return
    origin = basis.provenance
    yield f"# kernel {basis.kernel}, Lambda = {basis.lambda_!r}, size {basis.size}\n"
    yield comment(f"{origin.file}, sha256 {origin.sha256}")
    yield "#" + " ".join(f"{name:>23}" for name in names)[1:] + "\n"
    template = "{!r:>23}" + " {:23.16e}" * (len(names) - 1) + "\n"
    for row in chain([first_row], rows):
        yield template.format(*row)


def _column_names(function: str, indices: list[int]) -> list[str]:
    if function == "s":
        return ["l", "s", "s/s_0"]
    parts = ("re_", "im_") if function == "uhat" else ("",)
    return [_VARIABLES[function], *(f"{part}{function}_{l}" for l in indices for part in parts)]


def _rows(basis: "Basis", indices: list[int], args: argparse.Namespace) -> Iterator[list[float]]:
    import numpy as np

    if args.function == "s":
        yield from ([l, float(basis.s[l]), float(basis.s[l] / basis.s[0])] for l in indices)
        return
    functions = getattr(basis, args.function)[: max(indices) + 1]
    for points in _blocks_of_points(args, basis.kernel):
        # Seen as floats, each complex value becomes two columns.
        values = np.ascontiguousarray(functions(points)[indices].T).view(float)
        for point, row in zip(points, values, strict=True):
            yield [point if args.function == "uhat" else float(point), *row.tolist()]


def _blocks_of_points(args: argparse.Namespace, kernel: str) -> Iterator[list[float]]:
    if args.at:
        yield args.at
        return
    count = args.points or _DEFAULT_POINTS
    for start in range(0, count, _POINTS_PER_BLOCK):
        block = range(start, min(start + _POINTS_PER_BLOCK, count))
        if args.function == "uhat":
            yield [2 * i + (kernel == "F") for i in block]
        else:
            yield [(2 * i - count + 1) / max(count - 1, 1) for i in block]


def _number(text: str) -> float:
    """Whole numbers stay exact: beyond 2**53 a float would change a frequency's parity."""
    try:
        exact = Decimal(text)
        is_whole = exact.is_finite() and exact.adjusted() < 30 and exact == int(exact)
        return int(exact) if is_whole else float(exact)
    except (InvalidOperation, ValueError):
        raise argparse.ArgumentTypeError(
            f"expected numbers separated by spaces, not {text!r}"
        ) from None
