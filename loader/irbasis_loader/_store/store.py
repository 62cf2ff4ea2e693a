"""Find an intact copy of a published file: in the package, the cache, or beyond them."""

import os
import warnings
from contextlib import suppress
from pathlib import Path

from .._errors import TableUnavailableError
from . import cache, catalogue, sources
from .catalogue import Entry
from .integrity import BadCopyError, StoredFile, read_checked
from .sources import MIRROR_VARIABLE, SourceError

__all__ = ["StoredFile", "fetch", "local_files", "locate", "retrieve"]


def retrieve(entry: Entry) -> StoredFile:
    """The bytes of `entry`, checked against the registry; downloaded if need be."""
    try:
        return read_checked(catalogue.PACKAGE_FOLDER / entry.file, entry)
    except BadCopyError as problem:
        in_package = problem
    try:
        return read_checked(cache.folder() / entry.file, entry)
    except BadCopyError as problem:
        in_cache = problem
    try:
        if mirror := sources.mirror():
            return cache.fill(entry, mirror)
        if in_cache.is_damaged:
            cache.set_aside_if_damaged(entry)
        # The clone is read in place: a copy in the cache would only double it.
        clone = _clone()
        return StoredFile(clone.path / entry.file, clone.read(entry, lambda: None))
    except cache.CacheWriteError as error:
        warnings.warn(f"{error}. It is used from memory for now", RuntimeWarning, stacklevel=2)
        return error.stored
    except SourceError as error:
        raise _unavailable(entry, [in_package, in_cache], error) from None


def fetch(entry: Entry) -> bool:
    """Put `entry` into the cache, and tell whether it was missing there.

    A file that the package has is copied too, because another installation may lack it.
    """
    try:
        read_checked(cache.folder() / entry.file, entry)
        return False
    except BadCopyError as problem:
        problems = [problem]
    try:
        try:
            read_checked(catalogue.PACKAGE_FOLDER / entry.file, entry)
            source: sources.Source = sources.Folder(catalogue.PACKAGE_FOLDER, "the package")
        except BadCopyError as problem:
            problems.append(problem)
            source = sources.mirror() or _clone()
        cache.fill(entry, source)
    except SourceError as error:
        if problems[0].is_damaged:
            cache.set_aside_if_damaged(entry)
        raise _unavailable(entry, problems, error) from None
    return True


def locate(entry: Entry) -> str:
    """Where `retrieve` would take `entry` from, judging by names and sizes alone."""
    has_mirror = bool(os.environ.get(MIRROR_VARIABLE, "").strip())
    folders = {
        "package": catalogue.PACKAGE_FOLDER,
        "cache": cache.folder(),
        "clone": None if has_mirror else sources.original_clone(),
    }
    for place, folder in folders.items():
        try:
            if folder and (folder / entry.file).stat().st_size == entry.bytes:
                return place
        except OSError:
            continue
    return "mirror" if has_mirror else "missing"


def local_files() -> list[Path]:
    """Every table in a folder that tables are read from."""
    folders = [catalogue.PACKAGE_FOLDER, cache.folder(), sources.original_clone()]
    with suppress(SourceError):
        if isinstance(mirror := sources.mirror(), sources.Folder):
            folders.append(mirror.path)
    names = {entry.file for entry in catalogue.entries()}
    return [folder / name for folder in filter(None, folders) for name in names]


def _clone() -> sources.Folder:
    path = sources.original_clone()
    if path is None or path == catalogue.PACKAGE_FOLDER:
        raise SourceError("no mirror is set")
    return sources.Folder(path, "the clone that irbasis-data was installed from")


def _unavailable(
    entry: Entry, problems: list[BadCopyError], failure: SourceError
) -> TableUnavailableError:
    causes = [str(problem) for problem in problems if not problem.is_missing] + [str(failure)]
    otherwise = (
        'use match="above" (--match above) for the next power-of-ten table'
        if entry.is_panel
        else "reinstall irbasis-data"
    )
    return TableUnavailableError(
        f"no intact copy of {entry.file} is in the package or in the cache {cache.folder()}; "
        f"{'; '.join(causes)}. Set {MIRROR_VARIABLE} to a working mirror (an http(s) or file URL, "
        f"or a folder, laid out like irbasis_data/), or {otherwise}"
    )
