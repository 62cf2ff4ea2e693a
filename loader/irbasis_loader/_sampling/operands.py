"""Bring two operands to one layout: stacks of matrices with the shape (..., l, row, column)."""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._common.foreign import is_lazy
from .._common.linear import Dimension, as_numbers, find_axis, find_dim

MatrixAxes: TypeAlias = bool | tuple[Hashable, Hashable] | None

_OR_ELEMENTWISE = "or give matrix=False to work element by element"


class Operand(NamedTuple):
    name: str
    data: Any
    has_l: bool = True


class Operation(Protocol):
    """Acts on two stacks. A number comes as a 1 × 1 matrix, and stands for a multiple of 1."""

    functions: Dimension

    def shape(self, first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
        """That of the resulting matrix, from those of the operands: () for a number."""

    def __call__(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]: ...


def combine(
    operation: Operation,
    operands: tuple[Operand, Operand],
    axis: int | None,
    dim: Hashable | None,
    matrix: MatrixAxes,
) -> Any:
    """Apply `operation` to arrays or DataArrays, lazily if dask backs either."""
    operands_ = [x._replace(data=_as_array(x.data)) for x in operands]
    if any(isinstance(x.data, xr.DataArray) for x in operands_):
        return _combine_labelled(operation, operands_, axis, dim, matrix)
    if isinstance(matrix, tuple | list):
        raise TypeError("matrix= names dimensions only of DataArrays; give True or False")
    arrays, ranks, positions = [], [], []
    for _, array, has_l in operands_:
        others = array.ndim - has_l
        ranks.append(2 if others >= 2 and matrix is not False else 0)
        if has_l:
            position = find_axis(array, operation.functions, axis if others else 0, dim)
            in_front = position == 0 and (axis or 0) >= 0
            positions.append((others, 0 if in_front else position - array.ndim))
            array = np.moveaxis(array, position, -1 - ranks[-1])
        arrays.append(array)
    _require_a_matrix(matrix, any(ranks))
    result = _on_stacks(operation, operands_, ranks, *arrays)
    return np.moveaxis(result, -1 - max(ranks), max(positions)[1])


def _as_array(data: Any) -> Any:
    return data if isinstance(data, xr.DataArray) or is_lazy(data) else as_numbers(data)


def _on_stacks(operation: Operation, operands: list[Operand], ranks: list[int], *data: Any) -> Any:
    """The arrays end in l, if they have it, and then in as many axes as their rank."""
    stacks, shapes = [], []
    for operand, rank, array in zip(operands, ranks, map(_as_array, data), strict=True):
        shapes.append(array.shape[array.ndim - rank :])
        array = array if rank else array[..., None, None]
        stacks.append(array if operand.has_l else array[..., None, :, :])
    try:
        shape = operation.shape(*shapes)
        np.broadcast_shapes(*(stack.shape[:-3] for stack in stacks))
    except ValueError as cause:
        names = " and ".join(operand.name for operand in operands)
        raise ValueError(
            f"{names} do not match: {cause}. The last two axes other than l hold a matrix; "
            f"reorder them, {_OR_ELEMENTWISE}"
        ) from None
    if any(map(is_lazy, stacks)):
        from dask.array import apply_gufunc

        sizes = operation.functions.labels.size, *(shape or (1, 1))
        result = apply_gufunc(
            operation,
            "(a,b,c),(d,e,f)->(l,i,j)",
            *(x.rechunk({-3: -1, -2: -1, -1: -1}) if is_lazy(x) else x for x in stacks),
            output_sizes=dict(zip("lij", sizes, strict=True)),
            output_dtypes=operation(*(np.zeros((0, *x.shape[-3:]), x.dtype) for x in stacks)).dtype,
            allow_rechunk=True,
        )
    else:
        result = operation(*stacks)
    return result if shape else result[..., 0, 0]


def _combine_labelled(
    operation: Operation,
    operands: list[Operand],
    axis: int | None,
    dim: Hashable | None,
    matrix: MatrixAxes,
) -> xr.DataArray:
    labelled = {}
    for name, data, has_l in operands:
        if isinstance(data, xr.DataArray):
            labelled[name] = _with_l(name, data, operation.functions, axis, dim) if has_l else data
    # Those with l come first, and among them the one with the most dimensions.
    model, *_ = ranked = sorted(labelled.values(), key=lambda x: ("l" not in x.dims, -x.ndim))
    pair = _matrix_dims(ranked, matrix)
    arrays, cores, ranks = [], [], []
    for operand in operands:
        array = labelled.get(operand.name)
        if array is None:
            array = _labelled_like(model, pair, operand, operation.functions, axis)
        own = [name for name in pair if name in array.dims]
        if "l" in array.dims and not operand.has_l:
            raise ValueError(f"{operand.name} must have no dimension 'l'; rename it")
        # Two more dimensions of its own are more likely a misnamed matrix than a stack of numbers.
        strangers = set(array.dims) - set(model.dims)
        misnamed = pair and not own and matrix is None and len(strangers) >= 2
        if len(own) == 1 or misnamed:
            raise ValueError(
                f"{operand.name} has the dimensions {array.dims}, but a matrix has {pair}; rename "
                f"them, name the matrix's with matrix=, {_OR_ELEMENTWISE}"
            )
        arrays.append(array)
        cores.append(["l"] * operand.has_l + own)
        ranks.append(len(own))
    result = xr.apply_ufunc(
        partial(_on_stacks, operation, operands, ranks),
        *arrays,
        input_core_dims=cores,
        output_core_dims=[["l", *pair]],
        dask="allowed",
        keep_attrs=False,
    )
    order = list(model.dims) if "l" in model.dims else ["l", *model.dims]
    start = int(order[0] == "l")
    order[start:start] = [name for name in result.dims if name not in (*order, *pair)]
    return result.transpose(*order, ...).assign_coords(l=operation.functions.labels)


def _with_l(
    name: str, data: xr.DataArray, functions: Dimension, axis: int | None, dim: Hashable | None
) -> xr.DataArray:
    found = find_dim(data, functions, axis if data.ndim > 1 else None, dim)
    if found != "l" and "l" in (*data.dims, *data.coords):
        raise ValueError(f"{name} already has a dimension or coordinate 'l'; rename it first")
    return data.drop_vars([found], errors="ignore").rename({found: "l"})


def _matrix_dims(arrays: list[xr.DataArray], matrix: MatrixAxes) -> tuple[Hashable, ...]:
    if isinstance(matrix, tuple | list):
        if len(set(matrix)) != 2 or not any(set(matrix) <= set(x.dims) for x in arrays):
            raise ValueError(f"matrix={matrix!r} must name two dimensions of an operand")
        return tuple(matrix)
    for array in arrays if matrix is not False else ():
        pair = tuple(name for name in array.dims if name != "l")[-2:]
        if len(pair) == 2 and array.sizes[pair[0]] == array.sizes[pair[1]]:
            labels = [array[name].values for name in pair if name in array.coords]
            if matrix is None and labels and not np.array_equal(labels[0], labels[-1]):
                raise ValueError(
                    f"{pair} have one length but different labels, so they may or may not be a "
                    f"matrix; name its dimensions with matrix=, {_OR_ELEMENTWISE}"
                )
            return pair
    _require_a_matrix(matrix, found=False)
    return ()


def _labelled_like(
    model: xr.DataArray,
    pair: tuple[Hashable, ...],
    operand: Operand,
    functions: Dimension,
    axis: int | None,
) -> xr.DataArray:
    """A plain array, with the names of the last dimensions of the other operand."""
    name, array, has_l = operand
    count = array.ndim - has_l
    names = [each for each in model.dims if each not in ("l", *pair)] + list(pair) * (count >= 2)
    if count > len(names):
        raise TypeError(f"{name} has axes that the other operand has no names for; label it too")
    names = names[len(names) - count :]
    if has_l:
        names.insert(find_axis(array, functions, axis if count else 0, None), "l")
    return xr.DataArray(array, dims=names)


def _require_a_matrix(matrix: MatrixAxes, found: bool) -> None:
    if matrix and not found:
        raise ValueError("matrix=True, but no operand ends in the two axes of a matrix")
