"""Where a file comes from when neither the package nor the cache has it."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from .catalogue import Entry
from .integrity import BadCopyError, read_checked

MIRROR_VARIABLE = "IRBASIS_DATA_URL"


class SourceError(Exception):
    """A source cannot supply a file. The message is a clause that gives the cause."""


class Source(Protocol):
    @property
    def name(self) -> str:
        """For messages, so without passwords."""

    def read(self, entry: Entry, heartbeat: Callable[[], None]) -> bytes:
        """The checked bytes of `entry`. A slow source calls `heartbeat` while it works."""


@dataclass(frozen=True)
class Folder:
    """A folder laid out like irbasis_data/."""

    path: Path
    role: str

    @property
    def name(self) -> str:
        return str(self.path)

    def read(self, entry: Entry, heartbeat: Callable[[], None]) -> bytes:
        try:
            return read_checked(self.path / entry.file, entry).content
        except BadCopyError as problem:
            raise SourceError(f"in {self.role}, {problem}") from None


class WebMirror:
    """An http(s) address laid out like irbasis_data/."""

    def __init__(self, address: str) -> None:
        self._address = urlsplit(address)
        if not self._address.hostname:
            raise ValueError("it names no host")
        host = self._address.netloc.rpartition("@")[2]
        self.name = f"{self._address.scheme}://{host}{self._address.path}"

    def read(self, entry: Entry, heartbeat: Callable[[], None]) -> bytes:
        # Only the process that downloads pays for importing pooch and requests.
        from .download import DownloadError, download

        path = f"{self._address.path.rstrip('/')}/{entry.file}"
        try:
            return download(self._address._replace(path=path).geturl(), entry, heartbeat)
        except DownloadError as failure:
            raise SourceError(f"the mirror {self.name} {failure}") from None


def mirror() -> Source | None:
    """The mirror that the environment names, if any."""
    address = os.environ.get(MIRROR_VARIABLE, "").strip()
    if not address:
        return None
    try:
        scheme = urlsplit(address).scheme
        if scheme in ("http", "https"):
            return WebMirror(address)
        if scheme == "file":
            return Folder(_path_of(address), "the mirror")
        if "://" in address:
            raise ValueError(f"{scheme}:// is not supported")
        return Folder(Path(address).expanduser(), "the mirror")
    except (ValueError, RuntimeError) as error:
        raise SourceError(f"{MIRROR_VARIABLE} is not a usable address ({error})") from None


@cache
def original_clone() -> Path | None:
    """irbasis_data/ in the folder that this package was installed from (PEP 610), if any."""
    from importlib import metadata

    try:
        record = metadata.distribution("irbasis-data").read_text("direct_url.json")
        origin = json.loads(record or "{}")
        if "archive_info" in origin or not str(origin["url"]).startswith("file:"):
            return None
        return _path_of(origin["url"]) / origin.get("subdirectory", "") / "irbasis_data"
    except (metadata.PackageNotFoundError, OSError, ValueError, KeyError, TypeError):
        return None


def _path_of(file_url: str) -> Path:
    from urllib.request import url2pathname

    parts = urlsplit(file_url)
    if parts.netloc not in ("", "localhost"):
        raise ValueError("a file URL starts with file:/// and gives an absolute path")
    return Path(url2pathname(parts.path))
