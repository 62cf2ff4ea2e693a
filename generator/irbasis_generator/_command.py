"""The program behind `irbasis-data generate`."""

import argparse
import io
import sys
import tempfile
from concurrent.futures import BrokenExecutor
from fnmatch import fnmatch
from pathlib import Path

from tqdm import tqdm

from irbasis_loader.tables import TableFile

from ._executors import open_executor
from ._pipeline import Checkpoints, build
from ._publishing import publish
from ._recipes import TABLE_EPS, Recipe, published_recipes
from ._writing import differing_arrays, write_table


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A path may have letters that the console lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    args = parser.parse_args()
    if args.jobs is not None and args.jobs < 1:
        parser.error(f"argument --jobs: expected a positive integer, not {args.jobs}")
    if args.compare:
        run = _compare
    elif args.all or args.only:
        run = _rebuild
        if args.kernel or args.eps is not None or args.force or not args.output:
            parser.error("--all and --only need -o FOLDER, and take no KERNEL, --eps or --force")
    else:
        run = _write_one
        if args.lambda_ is None or not args.output:
            parser.error("give KERNEL LAMBDA -o FILE, or --all -o FOLDER")
        if args.jobs or args.scheduler or args.checkpoints:
            parser.error("--jobs, --scheduler and --checkpoints go with --all or --only")
    try:
        return run(args)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except (ArithmeticError, BrokenExecutor, ImportError, OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="irbasis-data generate",
        description="Compute a table in high precision, check it, and write it.",
        allow_abbrev=False,
    )
    parser.add_argument("kernel", nargs="?", metavar="KERNEL", help="F or B")
    parser.add_argument("lambda_", nargs="?", type=float, metavar="LAMBDA", help="beta * wmax")
    parser.add_argument("-o", "--output", type=Path, help="the file; with --all, the folder")
    parser.add_argument("--eps", type=float, help=f"smallest s_l/s_0 (default: {TABLE_EPS})")
    parser.add_argument("--force", action="store_true", help="replace an existing file")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    group = parser.add_argument_group("rebuilding the published files")
    group.add_argument("--all", action="store_true", help="every file, catalogue and registry")
    group.add_argument("--only", metavar="PATTERN", help="those whose name matches, as 'F_table_*'")
    group.add_argument("--jobs", type=int, help="processes (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on dask (extra `dask`)")
    group.add_argument(
        "--checkpoints",
        type=Path,
        metavar="FOLDER",
        help="where finished solves wait for a restart (default: .checkpoints in the output)",
    )
    # `irbasis-data verify --regenerate` is the public way to this.
    parser.add_argument("--compare", nargs="+", type=Path, help=argparse.SUPPRESS)
    return parser


def _write_one(args: argparse.Namespace) -> int:
    eps = TABLE_EPS if args.eps is None else args.eps
    write_table(
        args.output, args.kernel, args.lambda_, eps, overwrite=args.force, progress=not args.quiet
    )
    print(f"wrote {args.output}")
    return 0


def _rebuild(args: argparse.Namespace) -> int:
    pattern = args.only or "*"
    names = {
        recipe: name
        for name, recipe in published_recipes().items()
        if any(fnmatch(form, pattern) for form in (name, Path(name).name, Path(name).stem))
    }
    if not names:
        raise ValueError(f"no file matches {pattern!r}; `irbasis-data list` shows the names")
    checkpoints = Checkpoints(args.checkpoints or args.output / ".checkpoints")
    recipes = sorted(names, key=lambda recipe: (recipe.is_panel, recipe.lambda_max))
    with open_executor(args.jobs, args.scheduler) as executor:
        for recipe, content in build(recipes, executor, checkpoints, progress=not args.quiet):
            tqdm.write(f"{names[recipe]}: {publish(args.output, names[recipe], content)}")
    checkpoints.clear()
    return 0


def _compare(args: argparse.Namespace) -> int:
    paths: dict[Recipe, list[Path]] = {}
    for path in args.compare:
        recipe = Recipe.of_file(TableFile.open(path).attributes)
        paths.setdefault(recipe, []).append(path)
    failed = False
    with tempfile.TemporaryDirectory() as scratch, open_executor(args.jobs) as executor:
        for recipe, content in build(
            list(paths), executor, Checkpoints(Path(scratch)), progress=True
        ):
            for path in paths[recipe]:
                differing = differing_arrays(path.read_bytes(), content, str(path))
                verdict = f"DIFFERS in {', '.join(differing)}" if differing else "identical arrays"
                tqdm.write(f"{path}: regenerated, {verdict}")
                failed |= bool(differing)
    return int(failed)
