"""Recognise the format of a user's file from its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
from numpy.lib.format import MAGIC_PREFIX

from .arrays import hdf5_columns, npy_columns
from .columns import Columns
from .text import TextColumns


@contextmanager
def open_columns(path: Path, dataset: str | None = None) -> Iterator[Columns]:
    """Open a text, .npy or HDF5 file; `dataset` names an array or a group of the last."""
    require_file(path)
    if h5py.is_hdf5(path):
        with open_hdf5(path) as file:
            yield hdf5_columns(path, file, dataset)
        return
    if dataset is not None:
        raise ValueError(f"{path} is not an HDF5 file, so it has no datasets; drop --dataset")
    with path.open("rb") as file:
        is_npy = file.read(len(MAGIC_PREFIX)) == MAGIC_PREFIX
    yield npy_columns(path) if is_npy else TextColumns(path)


def require_file(path: Path) -> None:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist")
    if not path.is_file():
        raise OSError(f"{path} is a folder, a pipe or a device; give the name of a regular file")


def open_hdf5(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r", locking="best-effort")
    except OSError as error:
        raise OSError(
            f"{path} cannot be opened: it is truncated, damaged or still being written ({error})"
        ) from error
