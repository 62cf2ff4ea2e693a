"""Where a file comes from when neither the package nor the cache has it."""

import json
import os
import subprocess
import tarfile
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import NamedTuple
from urllib.parse import SplitResult, urlsplit
from urllib.request import url2pathname

from .._common.environment import switch
from . import catalogue
from .catalogue import Entry
from .integrity import BadCopyError, read_checked

MIRROR_VARIABLE = "IRBASIS_DATA_URL"
OFFLINE_VARIABLE = "IRBASIS_DATA_OFFLINE"
# Tells those who wait for a file that its maker lives.
Heartbeat = Callable[..., None]


class Source(NamedTuple):
    kind: str  # as `irbasis-data list` shows it; "missing" if it can serve nothing
    name: str  # for messages, so without passwords
    read: Callable[[Entry, Heartbeat], bytes]
    folder: Path | None = None  # if it is one, laid out like irbasis_data/


def current() -> list[Source]:
    """The mirror that the environment names; or else the package's origin and default mirrors."""
    address = os.environ.get(MIRROR_VARIABLE, "").strip()
    try:
        named = [_mirror(address)] if address else []
    except (ValueError, RuntimeError):
        # The error's own words may quote a password.
        return [_unusable("the environment", f"{MIRROR_VARIABLE} is not a usable address")]
    if named and named[0].kind != "missing":
        return named
    return [*named, *_origin(), *map(_mirror, catalogue.default_mirrors())]


def in_folder(kind: str, path: Path) -> Source:
    return Source(kind, f"the {kind}", lambda entry, _: read_checked(path, entry).content, path)


def _mirror(address: str) -> Source:
    url = urlsplit(address)
    if url.scheme in ("http", "https"):
        return _on_web("the mirror", url)
    is_url = url.scheme == "file" or "://" in address
    return in_folder("mirror", _path_of(url) if is_url else Path(address).expanduser())


def _origin() -> list[Source]:
    """What the installer recorded as the place that this package came from (PEP 610)."""
    try:
        text = metadata.distribution("irbasis-data").read_text("direct_url.json")
        record = json.loads(text or "{}")
        # Installers keep credentials only as ${VARIABLE}.
        url = urlsplit(os.path.expandvars(record["url"]))
        inner = Path(record.get("subdirectory", ""), "irbasis_data").as_posix()
        commit = record.get("vcs_info", {}).get("commit_id")
        if commit and url.scheme != "file":
            if url.scheme not in ("http", "https"):  # the user and port of ssh mean nothing here
                url = url._replace(scheme="https", netloc=url.hostname)
            path = f"{url.path.rstrip('/').removesuffix('.git')}/raw/{commit}/{inner}"
            return [_on_web("the repository", url._replace(path=path))]
        root = _path_of(url)
    except (ImportError, OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    if "archive_info" in record:
        return [_packed("sdist", root, inner, _from_sdist)] if root.suffix == ".gz" else []
    clone = [] if root / inner == catalogue.PACKAGE_FOLDER else [in_folder("clone", root / inner)]
    return clone + ([_packed("repository", root, f"{commit}:{inner}", _from_git)] if commit else [])


def _on_web(role: str, url: SplitResult) -> Source:
    if not url.hostname or url.port == 0:  # a password with a slash in it makes `port` raise
        raise ValueError("no host")
    name = f"{role} {url.scheme}://{url.netloc.rpartition('@')[2]}{url.path}"
    if switch(OFFLINE_VARIABLE):
        return _unusable(name, f"nothing is looked up, as {OFFLINE_VARIABLE} is set")

    def read(entry: Entry, heartbeat: Heartbeat) -> bytes:
        from .download import Transfer

        address = url._replace(path=f"{url.path.rstrip('/')}/{entry.file}").geturl()
        return Transfer(address, entry).result(heartbeat)

    return Source("mirror", name, read)


def _packed(kind: str, root: Path, inner: str, extract: Callable[[Path, str], bytes]) -> Source:
    def read(entry: Entry, _: Heartbeat) -> bytes:
        try:
            return extract(root, f"{inner}/{entry.file}")
        except Exception as error:  # tarfile and zlib have errors of their own
            raise BadCopyError(f"the file cannot be read ({error})") from None

    return Source(kind if os.access(root, os.R_OK) else "missing", f"the {kind} {root}", read)


def _from_git(repository: Path, name: str) -> bytes:
    # Under a git hook, GIT_DIR names another repository. A partial clone would use the network.
    env = {k: v for k, v in os.environ.items() if k != "GIT_DIR"} | {"GIT_ALLOW_PROTOCOL": "file"}
    command = ["git", "-C", str(repository), "cat-file", "blob", name]
    result = subprocess.run(command, env=env, capture_output=True)
    if result.returncode:
        raise OSError(" ".join(result.stderr.decode(errors="replace").split()))
    return result.stdout


def _from_sdist(archive: Path, name: str) -> bytes:
    with tarfile.open(archive) as tar:
        for member in tar:
            if member.name.partition("/")[2] == name and (file := tar.extractfile(member)):
                return file.read()
    raise OSError(f"there is no {name}")


def _unusable(name: str, reason: str) -> Source:
    def read(*_: object) -> bytes:
        raise BadCopyError(reason)

    return Source("missing", name, read)


def _path_of(url: SplitResult) -> Path:
    if url.scheme != "file" or url.netloc not in ("", "localhost"):
        raise ValueError("not a file URL with an absolute path")
    return Path(url2pathname(url.path))
