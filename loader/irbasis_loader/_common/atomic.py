"""Write a file completely or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_output(path: str | os.PathLike[str], *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path that takes the name `path` once the block has succeeded."""
    target = Path(path)
    check_output(target, overwrite=overwrite)
    # Replace what a link points to, not the link.
    target = target.resolve()
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex}.part")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        check_output(target, overwrite=overwrite)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def check_output(path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Refuse an unusable output path; call it before long work to fail early."""
    target = Path(path)
    if target.exists() and not target.is_file():
        raise OSError(f"{target} is not a regular file; give the name of a file to write")
    if target.exists() and not overwrite:
        raise FileExistsError(
            f"{target} already exists; choose another name, or replace it with --force "
            "(overwrite=True in Python)"
        )
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder {target.parent} does not exist; create it first")
