"""Options that several subcommands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from irbasis_loader import Basis


def add_basis_arguments(parser: argparse.ArgumentParser) -> None:
    """KERNEL LAMBDA and the options of `load`; `load_basis` reads them."""
    parser.add_argument("kernel", metavar="KERNEL", help="F (logistic) or B (regularized Bose)")
    parser.add_argument("lambda_", metavar="LAMBDA", type=float, help="the cutoff, beta * wmax")
    group = parser.add_argument_group("choice of basis")
    group.add_argument(
        "--eps", type=float, help="keep the functions with s_l/s_0 > EPS (default: 2.2e-16)"
    )
    group.add_argument(
        "--max-size", type=positive_integer, metavar="N", help="keep at most N functions"
    )
    add_match(group)
    add_data_version(group)
    group.add_argument(
        "--table", type=Path, metavar="PATH", help="read a table made by `irbasis-data generate`"
    )


def add_match(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--match",
        choices=("exact", "above"),
        default="exact",
        help="use exactly this cutoff (default), or the next power of ten",
    )


def add_data_version(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("--data-version", metavar="VERSION", help="pin the data, such as v1")


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an existing output file")


def load_basis(args: argparse.Namespace) -> "Basis":
    from irbasis_loader import load

    return load(
        args.kernel,
        args.lambda_,
        args.eps,
        max_size=args.max_size,
        version=args.data_version,
        match=args.match,
        path=args.table,
    )


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"expected a positive integer, not {text!r}")
    return int(text)
