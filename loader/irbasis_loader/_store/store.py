"""Find an intact copy of a published file: in the package, the cache, or beyond them."""

import warnings
from contextlib import suppress

from .._errors import TableUnavailableError
from . import cache, catalogue, sources
from .catalogue import Entry
from .integrity import BadCopyError, StoredFile, read_checked


def places() -> list[sources.Source]:
    package = sources.in_folder("package", catalogue.PACKAGE_FOLDER)
    return [package, sources.in_folder("cache", cache.folder()), *sources.current()]


def retrieve(entry: Entry) -> StoredFile:
    """The bytes of `entry`, checked against the registry; downloaded if need be."""
    causes = []
    for place in places():
        # A clone is read in place: a copy in the cache would only double it.
        if place.folder and place.kind != "mirror":
            try:
                return read_checked(place.folder, entry)
            except BadCopyError as problem:
                causes.append(f"in {place.name}, {problem}")
    stored, complaint = _fill(entry, sources.current(), causes[:2])
    if complaint:
        warnings.warn(f"{complaint}. It is used from memory for now", RuntimeWarning, stacklevel=2)
    return stored


def fetch(entry: Entry) -> bool:
    """Put `entry` into the cache, even from the package; tell whether it was missing there."""
    package, cached, *others = places()
    with suppress(BadCopyError):
        cached.read(entry, lambda: None)
        return False
    if complaint := _fill(entry, [package, *others], [])[1]:
        raise TableUnavailableError(complaint)
    return True


def locate(entry: Entry) -> str:
    """Where `retrieve` would take `entry` from, judging by names and sizes alone."""
    for kind, _, _, folder in (place for place in places() if place.kind != "missing"):
        with suppress(OSError):
            if not folder or (folder / entry.file).stat().st_size == entry.bytes:
                return kind
    return "missing"


def _fill(entry: Entry, tried: list[sources.Source], causes: list[str]) -> tuple[StoredFile, str]:
    try:
        return cache.fill(entry, tried)
    except BadCopyError as failure:
        above = 'use match="above" (--match above) for the next power-of-ten table'
        remedy = above if entry.is_panel else "reinstall irbasis-data"
        raise TableUnavailableError(
            f"no intact copy of {entry.file} can be had: {'; '.join([*causes, str(failure)])}. "
            f"Set {sources.MIRROR_VARIABLE} to a working mirror (an http(s) or file URL, or a "
            f"folder, laid out like irbasis_data/), or {remedy}"
        ) from None
