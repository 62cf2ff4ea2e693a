"""What u, v and uhat share: indexing by l, and arrays or DataArrays in and out."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._common.immutable import Immutable


class FunctionSet(Immutable, ABC):
    """Several functions of one variable or, after indexing with an integer, a single one."""

    _l: NDArray[np.intp]
    _single: bool

    @property
    def size(self) -> int:
        """The number of functions."""
        return self._l.size

    @property
    def shape(self) -> tuple[int]:
        return (self.size,)

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Self]:
        return (self[position] for position in range(self.size))

    def __getitem__(self, index: Any) -> Self:
        """One function for an integer; a set for a slice, a list or a mask."""
        if self._single:
            raise TypeError("this is a single function; index the set that it came from")
        try:
            positions = np.arange(self.size)[index]
        except IndexError as cause:
            raise IndexError(f"cannot take {index!r} from {self.size} functions: {cause}") from None
        if positions.ndim > 1 or positions.size == 0:
            raise ValueError(f"{index!r} must select one function or a flat, non-empty list")
        return self._take(np.atleast_1d(positions), single=positions.ndim == 0)

    def __call__(self, points: Any) -> Any:
        """Values of shape ``(size, *points.shape)``, or ``points.shape`` for a single function.

        A DataArray gives a DataArray with its coordinates and a new dimension ``l``.
        """
        if not isinstance(points, xr.DataArray):
            values = self._evaluate(points)
            return values[0] if self._single else values
        if "l" in points.dims or "l" in points.coords:
            raise ValueError('the points already have a dimension or coordinate "l"; rename it')
        labelled = xr.DataArray(
            self._evaluate(points.to_numpy()), dims=("l", *points.dims), coords=points.coords
        ).assign_coords(l=self._l)
        return labelled[0] if self._single else labelled

    def _describe(self) -> str:
        if self._single:
            return f"l={self._l[0]}"
        return f"size={self.size}"

    @abstractmethod
    def _evaluate(self, points: Any) -> NDArray[Any]:
        """Check the points, and give values of shape ``(size, *points.shape)``."""

    @abstractmethod
    def _take(self, positions: NDArray[np.intp], single: bool) -> Self: ...
