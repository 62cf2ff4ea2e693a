"""Check bytes against the registry."""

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
    """One place has no usable copy of a file."""

    def __init__(self, message: str, *, is_missing: bool = False, is_damaged: bool = False):
        super().__init__(message)
        self.is_missing = is_missing
        self.is_damaged = is_damaged


def is_intact(content: bytes, entry: Entry) -> bool:
    return hashlib.sha256(content).hexdigest() == entry.sha256


def read_checked(path: Path, entry: Entry) -> StoredFile:
    """Read `path` if it is an intact copy of `entry`; raise BadCopyError otherwise."""
    try:
        # Look before opening: a pipe would block, and a huge file would fill the memory.
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadCopyError(f"{path} is not a regular file")
        if status.st_size != entry.bytes:
            raise BadCopyError(
                f"{path} is damaged (it has {status.st_size} bytes, not {entry.bytes})",
                is_damaged=True,
            )
        with path.open("rb") as file:
            content = file.read(entry.bytes)
    except (FileNotFoundError, NotADirectoryError):
        raise BadCopyError(f"{path} does not exist", is_missing=True) from None
    except OSError as error:
        raise BadCopyError(f"{path} cannot be read ({error.strerror})") from None
    if not is_intact(content, entry):
        raise BadCopyError(
            f"{path} is damaged (its SHA-256 hash differs from the registry's)", is_damaged=True
        )
    return StoredFile(path, content)
