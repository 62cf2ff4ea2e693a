"""Fill a cache that many processes share.

Files appear by an atomic rename and are checked on every read, so no result depends on the lock.
It only saves the mirror from repeated requests; where it cannot be had, work goes on without it.
"""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .._common.atomic import atomic_output
from .._errors import TableUnavailableError
from .catalogue import Entry
from .integrity import BadCopyError, StoredFile, read_checked
from .sources import Source, SourceError

CACHE_VARIABLE = "IRBASIS_DATA_DIR"
# Seconds to wait for a lock whose holder gives no sign of life, such as a suspended job.
PATIENCE = 15.0


class CacheWriteError(TableUnavailableError):
    """A file arrived intact, but the cache cannot keep it."""

    stored: StoredFile


def folder() -> Path:
    """The cache, which need not exist yet."""
    if named := os.environ.get(CACHE_VARIABLE):
        # Unlike Path.expanduser, this does not fail for a user who has no home folder.
        return Path(os.path.expanduser(named))  # noqa: PTH111
    # The folder that pooch.os_cache gives, without the 0.1 s that importing pooch takes.
    import platformdirs

    return Path(platformdirs.user_cache_dir("irbasis-data"))


def fill(entry: Entry, source: Source) -> StoredFile:
    """Copy `entry` from `source` to the cache, unless another process does so first."""
    status = _Status(entry)
    before_waiting = status.read()
    with _lock(entry) as is_locked:
        if stored := _read_or_set_aside(entry):
            return stored
        # Waiters share the holder's failure, or each in turn would sit out the same time-outs.
        after_waiting = status.read()
        if after_waiting != before_waiting and after_waiting[1:2] == [source.name]:
            raise SourceError(" ".join(after_waiting[2:]))
        try:
            content = source.read(entry, status.write)
        except SourceError as error:
            status.write(source.name, str(error))
            raise
        status.remove()
        stored = StoredFile(folder() / entry.file, content)
        _save(stored, entry, remove_leftovers=is_locked)
        return stored


def set_aside_if_damaged(entry: Entry) -> None:
    """Take the good name away from a damaged file, if the cache is writable."""
    with _lock(entry):
        _read_or_set_aside(entry)


def _read_or_set_aside(entry: Entry) -> StoredFile | None:
    """Call it under the lock, lest it move a good file that has just replaced a damaged one."""
    target = folder() / entry.file
    try:
        return read_checked(target, entry)
    except BadCopyError as problem:
        if problem.is_damaged:
            with suppress(OSError):
                target.replace(_damaged_name(target))
        return None


def _damaged_name(target: Path) -> Path:
    return target.with_name(f"{target.name}.damaged")


def _save(stored: StoredFile, entry: Entry, *, remove_leftovers: bool) -> None:
    target = stored.path
    if remove_leftovers:
        with suppress(OSError):
            for leftover in target.parent.glob(f".{target.name}.*.part"):
                leftover.unlink()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with atomic_output(target, overwrite=True) as scratch:
            scratch.write_bytes(stored.content)
    except OSError as cause:
        error = CacheWriteError(
            f"cannot save {entry.file} in the cache {folder()} ({cause.strerror or cause}); "
            f"set {CACHE_VARIABLE} to a writable folder with free space"
        )
        error.stored = stored
        raise error from None
    with suppress(OSError):
        _damaged_name(target).unlink()


def _bookkeeping_file(entry: Entry, suffix: str) -> Path:
    return folder() / ".locks" / f"{entry.file.replace('/', '_')}.{suffix}"


@contextmanager
def _lock(entry: Entry) -> Iterator[bool]:
    """Wait for the lock on `entry` for as long as its holder lives; yield whether we hold it."""
    import filelock

    path = _bookkeeping_file(entry, "lock")
    status = _Status(entry)
    with ExitStack() as stack:
        is_locked = False
        # A read-only cache, or a file system without locks.
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(path)
            while not is_locked:
                last_sign = status.read()
                try:
                    stack.enter_context(lock.acquire(timeout=PATIENCE))
                    is_locked = True
                except filelock.Timeout:
                    if status.read() == last_sign:
                        break
        yield is_locked


class _Status:
    """What a download tells those who wait: a changing token, then any source and its failure.

    Readers only compare tokens, because the clocks of a cluster's nodes may disagree.
    """

    def __init__(self, entry: Entry) -> None:
        self._path = _bookkeeping_file(entry, "status")

    def read(self) -> list[str]:
        try:
            return self._path.read_text(encoding="utf-8", errors="replace").splitlines()
        except OSError:
            return []

    def write(self, *failure: str) -> None:
        with suppress(OSError):
            text = "\n".join([uuid.uuid4().hex, *failure])
            self._path.write_text(text, encoding="utf-8", errors="replace")

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()
