"""Copy tables into the cache, for later use offline."""

import argparse
from typing import TYPE_CHECKING

from . import options

if TYPE_CHECKING:
    from .._store.catalogue import Entry


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kernel", metavar="KERNEL", nargs="?", help="F or B")
    parser.add_argument(
        "cutoffs", metavar="LAMBDA", type=float, nargs="*", help="the cutoffs that will be needed"
    )
    parser.add_argument("--all", action="store_true", help="every table of the data version")
    options.add_match(parser)
    options.add_data_version(parser)


def run(args: argparse.Namespace) -> int:
    from .._store import cache, store

    entries = _requested(args)
    for entry in entries:
        print(f"{entry.file}: {'fetched' if store.fetch(entry) else 'already cached'}", flush=True)
    count = "1 file" if len(entries) == 1 else f"{len(entries)} files"
    megabytes = sum(entry.bytes for entry in entries) / 1e6
    print(f"{count} ({megabytes:.1f} MB) checked and ready in {cache.folder().absolute()}")
    return 0


def _requested(args: argparse.Namespace) -> "list[Entry]":
    from .._store import catalogue

    if args.all and args.kernel is None:
        return list(catalogue.entries(args.data_version))
    if args.all or not args.cutoffs:
        raise ValueError("give either KERNEL and LAMBDA, as in `fetch F 3e5`, or --all")
    from .._common.arguments import as_positive, as_statistics

    kernel = as_statistics(args.kernel, "KERNEL")
    found = (
        catalogue.find(kernel, as_positive(cutoff, "LAMBDA"), args.match, args.data_version)
        for cutoff in args.cutoffs
    )
    return list(dict.fromkeys(found))
