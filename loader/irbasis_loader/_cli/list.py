"""List the tables, and where each would be read from."""

import argparse

from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_data_version(parser)


def run(args: argparse.Namespace) -> int:
    from .._store import cache, catalogue, store

    entries = sorted(
        catalogue.entries(args.data_version),
        key=lambda e: (e.kernel != "F", e.is_panel, e.lambda_max),
    )
    row = "{:<7} {:<22} {:>9} {:>8} {:>6}  {:<20} {}".format
    print(row("kernel", "Lambda", "functions", "error", "MB", "file", "location"))
    for entry in entries:
        print(
            row(
                entry.kernel,
                f"({entry.lambda_min:.4g}, {entry.lambda_max:.4g}]"
                if entry.is_panel
                else f"{entry.lambda_max:g}",
                entry.functions,
                f"{entry.error:.1e}",
                f"{entry.bytes / 1e6:.2f}",
                entry.file,
                store.locate(entry),
            )
        )
    print(f"\ncache: {cache.folder()}")
    return 0
