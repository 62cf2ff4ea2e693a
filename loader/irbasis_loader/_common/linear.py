"""Matrices and least-squares solutions applied along one axis or dimension of the data."""

import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Dimension:
    name: str
    labels: NDArray[Any]

    @classmethod
    def of_functions(cls, size: int) -> "Dimension":
        return cls("l", np.arange(size))


def multiply(matrix: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
    """``matrix @ columns``, without promoting a real matrix to complex."""
    if np.iscomplexobj(columns) and not np.iscomplexobj(matrix):
        return (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)
    return matrix @ columns


class LeastSquares:
    """Solves by the factors of an SVD; an explicit inverse would spoil the residual."""

    def __init__(self, matrix: NDArray[Any]) -> None:
        left, self.singular_values, right = np.linalg.svd(matrix, full_matrices=False)
        kept = self.singular_values > 1e-18 * self.singular_values[0]
        self._project = left[:, kept].conj().T
        self._expand = right[kept].conj().T / self.singular_values[kept]

    def __call__(self, columns: NDArray[Any]) -> NDArray[Any]:
        return multiply(self._expand, multiply(self._project, columns))

    @property
    def cond(self) -> float:
        largest, smallest = map(float, self.singular_values[[0, -1]])
        return largest / smallest if smallest else np.inf


def transform(
    function: Callable[[NDArray[Any]], NDArray[Any]],
    data: Any,
    source: Dimension,
    target: Dimension,
    axis: int | None,
    dim: Hashable | None,
) -> Any:
    """Apply a function of columns along `axis` of an array, or along `dim` of a DataArray.

    A DataArray keeps its other coordinates, and stays lazy if dask backs it.
    """
    if not isinstance(data, xr.DataArray):
        if dim is not None:
            raise TypeError("dim= is for DataArrays; give axis= for a plain array")
        if np.ma.is_masked(data):
            raise ValueError("the data have masked entries; fill them, or leave their points out")
        array = np.asarray(data)
        axis = _checked_axis(array.ndim, axis or 0)
        _require_length(array.shape[axis], source, f"axis {axis}")
        return _along_axis(array, function, axis)
    dim = _find_dim(data, source, axis, dim)
    if target.name != dim and target.name in (*data.dims, *data.coords):
        raise ValueError(
            f"the data already have a dimension or coordinate {target.name!r}; rename it first"
        )
    no_columns = np.empty((source.labels.size, 0), dtype=data.dtype)
    result = xr.apply_ufunc(
        _along_axis,
        data if data.chunks is None else data.chunk({dim: -1}),
        kwargs={"function": function, "axis": -1},
        input_core_dims=[[dim]],
        output_core_dims=[[target.name]],
        exclude_dims={dim},
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[_along_axis(no_columns, function, 0).dtype],
        dask_gufunc_kwargs={"output_sizes": {target.name: target.labels.size}},
    )
    order = [target.name if name == dim else name for name in data.dims]
    return result.transpose(*order).assign_coords({target.name: target.labels})


def _along_axis(
    array: NDArray[Any], function: Callable[[NDArray[Any]], NDArray[Any]], axis: int
) -> NDArray[Any]:
    if array.dtype.kind not in "biufc":
        raise TypeError(f"the data must be real or complex numbers, not of type {array.dtype}")
    moved = np.moveaxis(array, axis, 0).astype(
        complex if np.iscomplexobj(array) else float, copy=False
    )
    result = function(moved.reshape(len(moved), -1))
    return np.moveaxis(result.reshape(len(result), *moved.shape[1:]), 0, axis)


def _checked_axis(ndim: int, axis: int) -> int:
    if not -ndim <= operator.index(axis) < ndim:
        raise np.exceptions.AxisError(axis, ndim)
    return axis % ndim


def _find_dim(
    data: xr.DataArray, source: Dimension, axis: int | None, dim: Hashable | None
) -> Hashable:
    if axis is not None and dim is not None:
        raise TypeError("give either axis= or dim=, not both")
    if axis is not None:
        dim = data.dims[_checked_axis(data.ndim, axis)]
    elif dim is None:
        dim = data.dims[0] if data.ndim == 1 else source.name
    if dim not in data.dims:
        raise ValueError(f"the data have no dimension {dim!r}; choose dim= from {data.dims}")
    _require_length(data.sizes[dim], source, f"dimension {dim!r}")
    labelled = dim == source.name and dim in data.coords
    if labelled and not np.allclose(data[dim], source.labels, rtol=1e-6, atol=0):
        raise ValueError(
            f"the coordinate {dim!r} of the data is not the expected {source.labels}; "
            "select or reorder the data, or build the sampler on the data's points"
        )
    return dim


def _require_length(length: int, source: Dimension, where: str) -> None:
    if length != source.labels.size:
        raise ValueError(
            f"the data have {length} entries along {where}, but there are {source.labels.size} "
            f"values of {source.name}; check the basis, and axis= or dim="
        )
