"""Write a basis in the file format of sparse-ir-fortran, green-grids or irbasis."""

import argparse
from pathlib import Path
from typing import Any

from . import options

_FORMATS = ("sparse-ir-fortran", "green-grids", "irbasis")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("format", metavar="FORMAT", choices=_FORMATS, help=", ".join(_FORMATS))
    parser.add_argument("lambda_", metavar="LAMBDA", type=float, help="the cutoff, beta * wmax")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", required=True, help="the file to write"
    )
    options.add_force(parser)
    group = parser.add_argument_group("choice of basis")
    group.add_argument(
        "--eps",
        type=float,
        help="keep the functions with s_l/s_0 > EPS (default: 2.2e-16; for irbasis, 1e-15)",
    )
    group.add_argument(
        "--max-size", type=options.positive_integer, metavar="N", help="keep at most N functions"
    )
    group.add_argument(
        "--kernel", metavar="KERNEL", help="for irbasis: write only F or B (default: both)"
    )
    options.add_match(group)
    options.add_data_version(group)
    options.add_generate(group)
    group.add_argument(
        "--table", type=Path, metavar="PATH", help="read a table made by `irbasis-data generate`"
    )


def run(args: argparse.Namespace) -> int:
    from .._common.atomic import atomic_output

    options.check_outputs(args, [args.output])
    with atomic_output(args.output, overwrite=args.force) as scratch:
        content, summary = _irbasis(args) if args.format == "irbasis" else _sampled(args)
        scratch.write_bytes(content)
    print(f"wrote {args.output} for {args.format}: {summary}")
    return 0


def _irbasis(args: argparse.Namespace) -> tuple[bytes, str]:
    from irbasis_loader import load

    from .._export import irbasis_h5
    from ..compat._layout import truncated

    if args.table is not None and args.kernel is None:
        raise ValueError("a table holds one kernel; name it with --kernel F or --kernel B")
    kernels = ("F", "B") if args.kernel is None else (args.kernel,)
    bases = [load(kernel, args.lambda_, args.eps, **_selection(args)) for kernel in kernels]
    if args.eps is None:
        bases = [truncated(basis) for basis in bases]
    sizes = " and ".join(f"{basis.size} functions of kernel {basis.kernel}" for basis in bases)
    accuracies = (basis.accuracy for basis in bases)
    return irbasis_h5.encode(bases), _summary(bases[0].lambda_, sizes, *accuracies)


def _sampled(args: argparse.Namespace) -> tuple[bytes, str]:
    from .._common.arguments import as_eps
    from .._export import fortran_text, green_grids
    from .._export.sampled import load_pair

    if args.kernel is not None:
        raise ValueError(
            f"{args.format} uses the logistic kernel for both statistics; leave out --kernel"
        )
    is_green = args.format == "green-grids"
    fermionic, bosonic = load_pair(args.lambda_, args.eps, drops_even=is_green, **_selection(args))
    if is_green:
        fermionic, bosonic = green_grids.trimmed(fermionic, bosonic)
        content = green_grids.encode(fermionic, bosonic)
        sizes = f"{fermionic.size} fermionic and {bosonic.size} bosonic functions"
    else:
        # With --max-size or a coarse table, the file is less accurate than eps says.
        content = fortran_text.encode(fermionic, bosonic, max(as_eps(args.eps), fermionic.accuracy))
        sizes = f"{fermionic.size} functions"
    return content, _summary(fermionic.lambda_, sizes, fermionic.accuracy, bosonic.accuracy)


def _summary(lambda_: float, sizes: str, *accuracies: float) -> str:
    return f"Lambda = {lambda_!r}, {sizes}, accuracy {max(accuracies):.1e}"


def _selection(args: argparse.Namespace) -> dict[str, Any]:
    return {
        "max_size": args.max_size,
        "match": args.match,
        "version": args.data_version,
        "path": args.table,
        "generate": args.generate,
    }
