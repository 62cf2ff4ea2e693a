"""Keep a process from being forked while another of its threads is importing.

The child would inherit the lock of a half-imported module, and wait for it for good.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_gate = threading.Condition()
_importers: list[int] = []


class _DelayedFork:
    """Stands in for `os.fork` while a thread imports.

    `os.register_at_fork` cannot do this: the hooks of logging and h5py would run first, and take
    locks that the import needs.
    """

    def __init__(self, fork: Callable[[], int]) -> None:
        self.fork = fork

    def __call__(self) -> int:
        with _gate:
            _gate.wait_for(lambda: set(_importers) <= {threading.get_ident()})
            return self.fork()


@contextmanager
def delaying_forks() -> Iterator[None]:
    """Make a fork in any other thread wait for the end of this block. Late imports go in it."""
    if not hasattr(os, "fork") or threading.active_count() == 1:
        yield
        return
    with _gate:
        if not _importers:
            os.fork = _DelayedFork(os.fork)
        _importers.append(threading.get_ident())
    try:
        yield
    finally:
        with _gate:
            _importers.remove(threading.get_ident())
            if not _importers and isinstance(os.fork, _DelayedFork):
                os.fork = os.fork.fork
            _gate.notify_all()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_gate.acquire, after_in_parent=_gate.release, after_in_child=_gate.release
    )
