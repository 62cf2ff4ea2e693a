"""Join the columns of a table into one labelled array, and sort stacked rows into blocks."""

import re
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .columns import Columns

ROW = "row of the file"  # a dimension that no file has


def joined(
    table: Columns, data: Mapping[int, NDArray[Any]], real: Sequence[int], imaginary: Sequence[int]
) -> xr.DataArray:
    """Along ROW, then the columns if there are several, then the axes of each."""
    axes = table.axes(real[0])

    def oriented(column: int) -> NDArray[Any]:
        dims = table.axes(column).dims
        if dims == axes.dims or set(dims) != set(axes.dims):
            return data[column]
        return data[column].transpose(0, *(1 + dims.index(dim) for dim in axes.dims))

    shapes = {oriented(column).shape for column in (*real, *imaginary)}
    if len(shapes) > 1 and (imaginary or table.dim != "block"):
        raise ValueError(f"{table.path}: {table.listed([*real, *imaginary])} differ in shape")
    arrays = [oriented(column) for column in real]
    if imaginary:
        if any(np.iscomplexobj(data[column]) for column in (*real, *imaginary)):
            raise ValueError(
                f"{table.path} holds complex numbers already; choose one with --column alone"
            )
        arrays = [array + 1j * oriented(i) for array, i in zip(arrays, imaginary, strict=True)]
    if len(arrays) == 1 and table.dim != "block":
        return xr.DataArray(arrays[0], axes.coords, (ROW, *axes.dims))
    names = distinct(table.name(column) or str(column + 1) for column in real)
    if len(shapes) > 1:
        return _elements(dict(zip(names, arrays, strict=True)))
    coords = {
        name: labels
        for name, labels in axes.coords.items()
        if all(labels.equals(table.axes(column).coords.get(name)) for column in real)
    }
    dim = unused(table.dim, [*axes.dims, *coords])
    return xr.DataArray(np.stack(arrays, 1), {dim: names, **coords}, (ROW, dim, *axes.dims))


def _elements(blocks: Mapping[str, NDArray[Any]]) -> xr.DataArray:
    """Blocks of different shapes share one dimension, which lists all their elements."""
    places = [(name, i) for name, block in blocks.items() for i in np.ndindex(block.shape[1:])]
    coords = {
        "element": distinct("_".join(map(str, (name, *index))) for name, index in places),
        "block": ("element", [name for name, _ in places]),
        "position": ("element", [",".join(map(str, index)) for _, index in places]),
    }
    values = np.hstack([block.reshape(len(block), -1) for block in blocks.values()])
    return xr.DataArray(values, coords, (ROW, "element"))


def stacked_rows(
    table: Columns, columns: Sequence[int], points: NDArray[Any] | None
) -> xr.DataArray:
    """The row of each point in each block, where `columns` label the blocks."""
    labels, *others = (table.read_labels(column) for column in columns)
    for other in others:
        labels = np.char.add(np.char.add(labels.astype(str), "_"), other.astype(str))
    names, first, block, counts = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    if np.ptp(counts):
        few, many = counts.argmin(), counts.argmax()
        raise ValueError(
            f"{table.path}: block {names[many]} has {counts[many]} rows and block {names[few]} has "
            f"{counts[few]}; blocks must share their points, so check --block-column"
        )
    if counts[0] == 1:
        raise ValueError(
            f"{table.path}: {table.listed(columns)} differs in every row; check --block-column"
        )
    order = np.argsort(first)
    rows = np.argsort(block, kind="stable").reshape(len(names), -1)[order].T
    if points is not None:
        # Every block takes the order of the first, which a covariance refers to.
        rows = np.take_along_axis(rows, np.argsort(points[rows], axis=0, kind="stable"), 0)
        rows = rows[np.argsort(rows[:, 0])]
        if (differs := points[rows] != points[rows[:, :1]]).any():
            raise ValueError(
                f"{table.locate(int(rows[differs].min()))}: the first block lacks this point; "
                "blocks must share their points, so check --block-column or split the file"
            )
    return xr.DataArray(rows, {"block": names[order]}, (ROW, "block"))


def component_names(components: xr.DataArray) -> list[str]:
    """One word for each entry, such as G_up_0_1; no two are the same."""
    labels = product(*(components[dim].to_numpy().tolist() for dim in components.dims))
    words = ("_".join(map(str, ("G", *label))) for label in labels)
    return distinct(re.sub(r'[\s,;"#=]+', "_", word) for word in words)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each that has occurred before."""
    wanted = list(names)
    taken, result = set(wanted), []
    seen: Counter[str] = Counter()
    for name in wanted:
        seen[name] += 1
        if seen[name] > 1:
            taken.add(name := unused(f"{name}_{seen[name]}", taken))
        result.append(name)
    return result


def unused(name: str, taken: Container[Hashable]) -> str:
    while name in taken:
        name += "_"
    return name
