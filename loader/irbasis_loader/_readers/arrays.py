"""Read columns of numbers from .npy and HDF5 files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .columns import Columns

# A memory map or an HDF5 dataset: its shape is known before anything is read.
_Stored = Any


class ArrayColumns(Columns):
    """One array. A matrix or a record array has columns; any other array is a single column."""

    def __init__(self, path: Path, array: _Stored) -> None:
        if not array.shape:
            raise ValueError(f"{path} holds a single value; expected one row for each point")
        self.path = path
        self._array = array
        self._fields = list(array.dtype.names or ())
        self.headers = [self._fields] if self._fields else []
        self.width = len(self._fields) or (array.shape[1] if array.ndim == 2 else 1)
        if array.ndim == 2 and 0 < len(array) <= 5 and array.shape[1] > 4 * len(array):
            raise ValueError(
                f"{path} has {array.shape[0]} rows and {array.shape[1]} columns; expected one "
                "row for each point, so save the transpose"
            )

    def _read(self, columns: Sequence[int]) -> list[NDArray[Any]]:
        array = self._array
        keys: list[Any]
        if self._fields:
            keys = [self._fields[column] for column in columns]
            numbers = array.size * sum(math.prod(array.dtype[key].shape) for key in keys)
        else:
            keys = [np.s_[:, column] if array.ndim == 2 else ... for column in columns]
            numbers = array.size // max(self.width, 1) * len(columns)
        self._check_size(array.shape[0], numbers)
        return [_load(self, column, array, key) for column, key in zip(columns, keys, strict=True)]


class GroupColumns(Columns):
    """The datasets below an HDF5 group, each one a column."""

    is_numbered = False

    def __init__(self, path: Path, datasets: dict[str, h5py.Dataset]) -> None:
        self.path = path
        self._datasets = list(datasets.values())
        self.headers = [list(datasets)]
        self.width = len(datasets)

    def _read(self, columns: Sequence[int]) -> list[NDArray[Any]]:
        chosen = [self._datasets[column] for column in columns]
        if len({len(dataset) for dataset in chosen}) > 1:
            shapes = ", ".join(f"{dataset.name} has shape {dataset.shape}" for dataset in chosen)
            raise ValueError(f"{self.path}: {shapes}; the first axis must run over the points")
        self._check_size(len(chosen[0]), sum(dataset.size for dataset in chosen))
        return [_load(self, column, self._datasets[column], ...) for column in columns]


def npy_columns(path: Path) -> Columns:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, OverflowError) as error:
        raise ValueError(
            f"{path} is damaged or not an array of numbers ({error}); save it again"
        ) from error
    return ArrayColumns(path, array)


def hdf5_columns(path: Path, file: h5py.File, dataset: str | None) -> Columns:
    """The table in `dataset`, which may also name a group."""
    if "basis_sha256" in file.attrs:
        raise ValueError(f"{path} is compressed already; `irbasis-data expand` prints its values")
    node = file.get(dataset or "/")
    if isinstance(node, h5py.Dataset):
        return ArrayColumns(path, node)
    if node is None:
        contents = GroupColumns(path, _arrays_below(file)).contents()
        raise ValueError(f"{path} has no dataset or group {dataset!r}; {contents}")
    arrays = _arrays_below(node)
    if not arrays:
        raise ValueError(f"{path} holds no arrays in {node.name}")
    if len(arrays) == 1:
        return ArrayColumns(path, *arrays.values())
    return GroupColumns(path, arrays)


def _arrays_below(group: h5py.Group) -> dict[str, h5py.Dataset]:
    arrays = {}

    def collect(name: str, node: h5py.HLObject) -> None:
        if isinstance(node, h5py.Dataset) and node.shape and node.dtype.kind in "iufcV":
            arrays[name] = node

    group.visititems(collect)
    return arrays


def _load(table: Columns, column: int, array: _Stored, key: Any) -> NDArray[Any]:
    dtype = (array.dtype[key] if isinstance(key, str) else array.dtype).base
    if dtype.kind not in "iufc":
        raise ValueError(
            f"{table.path}: {table.describe(column)} holds {dtype}, not numbers"
            + ("; if it is a table, name it with --dataset" if dtype.names else "")
        )
    try:
        return np.array(array[key], complex if dtype.kind == "c" else float)
    except OSError as error:
        raise OSError(f"{table.path}: cannot read {table.describe(column)} ({error})") from error
