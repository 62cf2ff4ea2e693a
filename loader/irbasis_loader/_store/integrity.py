"""Check a file against the registry, reading it only once and without importing pooch."""

import hashlib
import stat
from dataclasses import dataclass, field
from pathlib import Path

from .catalogue import Entry


@dataclass(frozen=True)
class StoredFile:
    """A published file. Read `content`, which was checked: what lies at `path` may change."""

    path: Path
    content: bytes = field(repr=False)


class BadCopyError(Exception):
    """One place has no usable copy of a file. The message is a clause that gives the cause."""


class DamagedCopyError(BadCopyError):
    """The file is there, but with other bytes."""


class PassingError(BadCopyError):
    """Another attempt may succeed."""

    retry_after = 0.0  # seconds that the host asks for


def is_intact(content: bytes, entry: Entry) -> bool:
    return hashlib.sha256(content).hexdigest() == entry.sha256


def read_checked(folder: Path, entry: Entry) -> StoredFile:
    """Read the copy of `entry` in a folder laid out like irbasis_data/, if it is intact."""
    path = folder / entry.file
    try:
        # Look before opening: a pipe would block, and a huge file would fill the memory.
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadCopyError(f"{path} is not a regular file")
        if (size := status.st_size) != entry.bytes:
            raise DamagedCopyError(f"{path} is damaged (it has {size} bytes, not {entry.bytes})")
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise BadCopyError(f"{path} does not exist") from None
    except OSError as error:
        raise BadCopyError(f"{path} cannot be read ({error.strerror})") from None
    if not is_intact(content, entry):
        raise DamagedCopyError(f"{path} is damaged (its SHA-256 hash differs from the registry's)")
    return StoredFile(path, content)
