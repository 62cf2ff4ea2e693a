"""Arrays that also offer their SVD, as the sampling matrices of sparse-ir 1.x do."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._common.immutable import cached_property, read_only


class DecomposedMatrix(np.ndarray[Any, Any]):
    """A read-only matrix a = (u * s) @ vH. Arithmetic and indexing give plain arrays.

    >>> DecomposedMatrix([[2.0, 0.0], [0.0, 4.0]]).lstsq([1.0, 1.0]).tolist()
    [0.5, 0.25]
    """

    def __new__(cls, a: ArrayLike, svd_result: Any = None) -> Self:
        matrix = read_only(np.array(a).view(cls))
        if matrix.ndim != 2:
            raise ValueError(f"a must be a matrix, not of shape {matrix.shape}")
        if svd_result is not None:
            u, s, vH = map(np.asarray, svd_result)
            if (u.shape, vH.shape) != ((len(matrix), s.size), (s.size, matrix.shape[1])):
                raise ValueError(f"svd_result is not (u, s, vH) of a {matrix.shape} matrix")
            vars(matrix)["_factors"] = _without_zeros(u, s, vH)
        return matrix

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __array_prepare__(self, array: Any, context: Any = None) -> Any:
        """What np.linalg calls in NumPy 1."""
        return np.asarray(array)

    def __getitem__(self, index: Any) -> Any:
        return self.a[index]

    def copy(self, order: Any = "C") -> Any:
        """A plain array, since changing it would outdate the factors."""
        return self.a.copy(order)

    @property
    def a(self) -> NDArray[Any]:
        return np.asarray(self)

    @property
    def u(self) -> NDArray[Any]:
        return self._factors[0]

    @property
    def s(self) -> NDArray[Any]:
        return self._factors[1]

    @property
    def vH(self) -> NDArray[Any]:
        return self._factors[2]

    @property
    def cond(self) -> float:
        return float(self.s[0] / self.s[-1])

    def matmul(self, x: ArrayLike, axis: int | None = None) -> NDArray[Any]:
        """a @ x, along `axis` of x if that is given."""
        return _along(lambda rows: rows @ self.a.T, x, axis)

    def lstsq(self, x: ArrayLike, axis: int | None = None) -> NDArray[Any]:
        """The y that brings a @ y closest to x, along `axis` of x if that is given."""
        return _along(lambda rows: (self._project(rows) / self.s) @ self.vH.conj(), x, axis)

    def _project(self, rows: NDArray[Any]) -> NDArray[Any]:
        return rows @ self.u.conj()

    @cached_property
    def _factors(self) -> tuple[NDArray[Any], ...]:
        return _without_zeros(*self._decompose())

    def _decompose(self) -> tuple[NDArray[Any], ...]:
        return np.linalg.svd(self.a, full_matrices=False)


class SplitDecomposedMatrix(DecomposedMatrix):
    """A complex matrix that acts on real vectors: `vH` and the result of `lstsq` are real."""

    def __new__(cls, a: ArrayLike, ssvd_result: Any = None) -> Self:
        return super().__new__(cls, a, ssvd_result)

    def _project(self, rows: NDArray[Any]) -> NDArray[Any]:
        return super()._project(rows).real

    def _decompose(self) -> tuple[NDArray[Any], ...]:
        u, s, vH = np.linalg.svd(np.concatenate((self.a.real, self.a.imag)), full_matrices=False)
        return u[: len(self)] + 1j * u[len(self) :], s, vH


def _without_zeros(u: NDArray[Any], s: NDArray[Any], vH: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    return u[:, s > 0], s[s > 0], vH[s > 0]


def _along(
    function: Callable[[NDArray[Any]], NDArray[Any]], x: ArrayLike, axis: int | None
) -> NDArray[Any]:
    """Without an axis, along the one that the operator @ takes."""
    x = np.asarray(x)
    axis = max(x.ndim - 2, 0) if axis is None else axis
    return np.moveaxis(function(np.moveaxis(x, axis, -1)), -1, axis)
