"""Run solves on a dask cluster, and report its loss in one line."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any

_RESUME = "run the command again, which resumes from the finished solves"


class ClusterExecutor(Executor):
    """Unlike dask's own executor, it ends a future whose result cannot be fetched."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        local: Future[Any] = Future()
        local.set_running_or_notify_cancel()

        def relay(remote: Any) -> None:
            try:
                local.set_result(remote.result())
            except BaseException as error:
                local.set_exception(error)

        self._client.submit(fn, *args, pure=False, **kwargs).add_done_callback(relay)
        return local


@contextmanager
def on_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm.core import CommClosedError
    except ImportError:
        raise ImportError(
            '--scheduler needs the extra `dask`: run `pip install ".[generator,dask]"` in a clone'
        ) from None
    # The client logs a traceback for every connection that breaks, even while it closes.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no dask scheduler answers at {address} ({error}); start one, or correct the address"
        ) from error
    with client:
        try:
            yield ClusterExecutor(client)
        except KilledWorker as error:
            raise BrokenExecutor(
                f"dask workers died during a solve; give them more memory, and {_RESUME}"
            ) from error
        except Exception as error:
            # Which error a lost connection raises depends on what the client was doing.
            if client.status == "running" and not isinstance(
                error, CancelledError | CommClosedError
            ):
                raise
            raise ConnectionError(
                f"the dask scheduler at {address} was lost; restart it, and {_RESUME}"
            ) from error
