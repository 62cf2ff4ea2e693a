"""Where solves run: in local processes, or on a dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager


@contextmanager
def open_executor(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Executor]:
    if scheduler is not None:
        with _on_cluster(scheduler) as executor:
            yield executor
        return
    pool = ProcessPoolExecutor(
        jobs or _usable_cores(), multiprocessing.get_context("spawn"), _follow_parent
    )
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _on_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            '--scheduler needs the extra `dask`: run `pip install ".[generator,dask]"` in a clone'
        ) from None
    with Client(address, set_as_default=False) as client:
        yield client.get_executor(pure=False)


def _usable_cores() -> int:
    # A batch system grants fewer cores than the machine has.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def wait_and_exit() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=wait_and_exit, daemon=True).start()
