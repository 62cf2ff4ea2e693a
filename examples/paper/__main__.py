"""Rebuild the paper's computed figures, with the numbers behind them in report.md."""

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from irbasis_loader.tables import atomic_output

from .parts import PARTS, workers
from .report import Finding

QUICK_EFFORT = 0.1


def findings(effort: float) -> Iterator[Finding]:
    with workers() as pool:
        for part in PARTS.values():
            yield from part(pool, effort)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m examples.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="take a tenth of the statistics")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("build/paper"),
        metavar="DIR",
        help="where to write; figures and report.md there are replaced (default: %(default)s)",
    )
    args = parser.parse_args(arguments)
    try:
        args.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot use {args.output} as the output folder: {error.strerror}")

    start, sections = time.monotonic(), []
    print("The Monte Carlo runs take minutes; each figure is listed when it is done.", flush=True)
    for name, figure, numbers in findings(QUICK_EFFORT if args.quick else 1.0):
        path = args.output / f"{name}.png"
        with atomic_output(path, overwrite=True) as scratch:
            figure.savefig(scratch, format="png", dpi=100)
        sections.append(f"## {name}\n\n![{name}]({path.name})\n\n{numbers}\n")
        print(f"{time.monotonic() - start:4.0f} s  {path}", flush=True)
    with atomic_output(args.output / "report.md", overwrite=True) as scratch:
        scratch.write_text("\n".join(sections), encoding="utf-8")
    print(f"The numbers are in {args.output / 'report.md'}; docs/paper.md discusses them.")


if __name__ == "__main__":
    main()
