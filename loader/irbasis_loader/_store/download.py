"""Download from a web mirror through pooch, with limits on size and time."""

import threading
import time
from collections.abc import Callable
from http.client import responses

import pooch
import requests

from .catalogue import Entry
from .integrity import is_intact

# A mirror has stalled when it sends fewer than STALL_BYTES in STALL_SECONDS.
STALL_BYTES = 100_000
STALL_SECONDS = 10.0
MAX_STALLS = 2
# Seconds before the second and each later attempt.
RETRY_PAUSES = (0.5, 1.0, 2.0)
_HEARTBEAT_SECONDS = 1.0
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class DownloadError(Exception):
    """The message says what the mirror did, as in "answered 404 Not Found"."""


class _Stall(DownloadError):
    def __init__(self) -> None:
        super().__init__(f"stalled (under {STALL_BYTES // 1000} kB in {STALL_SECONDS:g} s)")


class _Refusal(DownloadError):
    """Trying again would not help."""


def download(url: str, entry: Entry, heartbeat: Callable[[], None]) -> bytes:
    """The checked bytes of `entry`, within a bounded number of attempts."""
    attempts = stalls = 0
    while True:
        attempts += 1
        heartbeat()
        try:
            return _Transfer(url, entry).run(heartbeat)
        except DownloadError as failure:
            stalls += isinstance(failure, _Stall)
            is_final = attempts > len(RETRY_PAUSES) or stalls == MAX_STALLS
            if is_final or isinstance(failure, _Refusal):
                tried = f" in the last of {attempts} attempts" if attempts > 1 else ""
                raise DownloadError(f"{failure}{tried}") from None
        time.sleep(RETRY_PAUSES[attempts - 1])


class _Transfer:
    """One attempt, into memory. To pooch it is the file being written.

    It runs in a thread that can be abandoned. A socket time-out is not enough: it restarts with
    each byte of a dripping header or body, and does not cover the look-up of the host's name.
    """

    def __init__(self, url: str, entry: Entry) -> None:
        self._url = url
        self._entry = entry
        self._received = bytearray()
        self._response: requests.Response | None = None
        self._error: Exception | None = None
        self._is_abandoned = False

    def run(self, heartbeat: Callable[[], None]) -> bytes:
        worker = threading.Thread(target=self._download, name="irbasis-download", daemon=True)
        worker.start()
        try:
            self._watch(worker, heartbeat)
        finally:
            self._is_abandoned = True
        if self._error is not None:
            raise _explain(self._error)
        content = bytes(self._received)
        if len(content) < self._entry.bytes:
            raise DownloadError(f"sent {len(content)} bytes instead of {self._entry.bytes}")
        if not is_intact(content, self._entry):
            raise DownloadError("sent bytes whose SHA-256 hash differs from the registry's")
        return content

    def write(self, chunk: bytes) -> None:
        if self._is_abandoned:
            raise _Stall
        if len(self._received) + len(chunk) > self._entry.bytes:
            raise DownloadError(f"sent more than the {self._entry.bytes} bytes that the file has")
        self._received += chunk

    def flush(self) -> None:
        """pooch calls this after each chunk."""

    def _watch(self, worker: threading.Thread, heartbeat: Callable[[], None]) -> None:
        # Counting waits, not reading a clock, forgives the time that this job was suspended.
        step = min(_HEARTBEAT_SECONDS, STALL_SECONDS / 4)
        milestone, waited = 0, 0.0
        while waited < STALL_SECONDS:
            worker.join(step)
            if not worker.is_alive():
                return
            heartbeat()
            waited += step
            if len(self._received) >= milestone + STALL_BYTES:
                milestone, waited = len(self._received), 0.0
        raise _Stall

    def _download(self) -> None:
        downloader = pooch.HTTPDownloader(
            chunk_size=16384, timeout=STALL_SECONDS + 1, hooks={"response": self._on_response}
        )
        try:
            downloader(self._url, self, None)
        except Exception as error:
            self._error = error
        finally:
            if self._response is not None:
                self._response.close()

    def _on_response(self, response: requests.Response, **_: object) -> None:
        self._response = response
        # Before version 2, urllib3 takes a body that breaks off for a whole one.
        response.raw.enforce_content_length = True
        if response.is_redirect:
            # requests would read the body of a redirect into memory, however long it is.
            response.close()


def _explain(error: Exception) -> DownloadError:
    """Reword an error of requests, whose own messages are long and may show a password."""
    if isinstance(error, DownloadError):
        return error
    if isinstance(error, requests.HTTPError) and error.response is not None:
        status = error.response.status_code
        kind = DownloadError if status in _PASSING_STATUSES else _Refusal
        return kind(f"answered {status} {responses.get(status, '')}".rstrip())
    if isinstance(error, requests.Timeout):
        return _Stall()
    if isinstance(error, requests.TooManyRedirects):
        return _Refusal("redirects without end")
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return DownloadError("broke off the transfer")
    root: BaseException = error
    while cause := root.__cause__ or root.__context__:
        root = cause
    reason = getattr(root, "strerror", None) or type(root).__name__
    if isinstance(error, requests.ConnectionError):
        return DownloadError(f"cannot be reached ({reason})")
    return _Refusal(f"cannot be used ({reason})")
