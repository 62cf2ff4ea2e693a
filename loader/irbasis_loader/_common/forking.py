"""Keep a process from being forked while another of its threads imports or builds something.

The child would wait for good for the lock of a half-imported module. And OpenBLAS ends its workers
at a fork, so that a thread in the middle of a product would wait for good for them.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 2.0  # seconds, for the waits that may be on a thread that waits in turn

_gate = threading.Condition()
_busy: list[int] = []
_forking: list[int] = []


def _wait_for_the_others(timeout: float | None) -> None:
    me = threading.get_ident()
    _forking.append(me)
    try:
        _gate.wait_for(lambda: set(_busy) <= {me}, timeout)
    finally:
        _forking.remove(me)
        _gate.notify_all()


class _DelayedFork:
    """Stands in for `os.fork` while a thread is busy.

    `os.register_at_fork` is not enough: the hooks of logging and h5py would run first, and take
    locks that the busy thread needs.
    """

    def __init__(self, fork: Callable[[], int]) -> None:
        self.fork = fork

    def __call__(self) -> int:
        with _gate:
            _wait_for_the_others(None)
            return self.fork()


@contextmanager
def delaying_forks() -> Iterator[None]:
    """Make a fork in any other thread wait for the end of this block."""
    if not hasattr(os, "fork") or threading.active_count() == 1:
        yield
        return
    me = threading.get_ident()
    with _gate:
        # A thread that builds without a pause must not keep a fork waiting.
        _gate.wait_for(lambda: me in _busy or not _forking, _PATIENCE)
        if not isinstance(os.fork, _DelayedFork):
            os.fork = _DelayedFork(os.fork)
        _busy.append(me)
    try:
        yield
    finally:
        with _gate:
            _busy.remove(me)
            if not _busy and isinstance(os.fork, _DelayedFork):
                os.fork = os.fork.fork
            _gate.notify_all()


def _before_fork() -> None:
    """For a fork that began just before a block did."""
    _gate.acquire()
    _wait_for_the_others(_PATIENCE)


def _in_child() -> None:
    _busy[:] = [thread for thread in _busy if thread == threading.get_ident()]
    _forking.clear()
    _gate.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_gate.release, after_in_child=_in_child
    )
