"""Kernels that can be evaluated."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._bases import kernels as core
from ..._common.arguments import as_points, as_statistics
from ..._dimensionless.basis import splines_of
from ..._dimensionless.loading import load
from ..._splines.spline import ORDER, Floats
from ._twin import Twin


@dataclass(frozen=True, eq=False)
class SVEHints:
    """A mesh, and a number of Gauss nodes in each of its segments, that resolve a kernel."""

    segments_x: Floats
    segments_y: Floats
    ngauss: int
    nsvals: int


class AbstractKernel(ABC):  # noqa: B024
    """A function K(x, y) on `xrange` × `yrange`. Only the two kernels below have tables."""

    xrange = yrange = (-1, 1)
    is_centrosymmetric = False
    ypower = 0

    def __call__(self, x: Any, y: Any, x_plus: Any = None, x_minus: Any = None) -> Any:
        """K(x, y). `x_plus` and `x_minus` may give the distances of x from its ends, unrounded."""
        raise NotImplementedError(f"{type(self).__name__} must define __call__(x, y)")

    def sve_hints(self, eps: float | None) -> SVEHints:
        """How to discretise the kernel for the accuracy `eps`."""
        raise NotImplementedError(f"{type(self).__name__} must define sve_hints(eps)")

    @property
    def conv_radius(self) -> float | None:
        """The n beyond which uhat follows its series in 1/n, if that is known."""
        return None

    def get_symmetrized(self, sign: int) -> "ReducedKernel":
        """K(x, y) + sign · K(x, −y), for x and y from 0."""
        return ReducedKernel(self, sign)

    def weight_func(self, statistics: str) -> Callable[[Any], Any]:
        """w(y), such that the kernel acts on w(y) ρ(y)."""
        as_statistics(statistics)
        return np.ones_like


AbstractKernel.register(core.Kernel)


class _Tabulated(AbstractKernel):
    """K(x, y) = `_height`(|y|) exp(−Λ|y|d/2), with d the distance of x from −sign(y)."""

    lambda_: float
    is_centrosymmetric = True

    @abstractmethod
    def _height(self, size: Floats) -> Floats: ...

    def __call__(self, x: ArrayLike, y: ArrayLike, x_plus: Any = None, x_minus: Any = None) -> Any:
        x, y = as_points(x, "x", -1, 1), as_points(y, "y", -1, 1)
        distance = np.where(
            y > 0, 1 + x if x_plus is None else x_plus, 1 - x if x_minus is None else x_minus
        )
        with np.errstate(under="ignore"):
            return self._height(abs(y)) * np.exp(-self.lambda_ / 2 * abs(y) * distance)

    def sve_hints(self, eps: float | None) -> SVEHints:
        basis = load(core.table_name(self), self.lambda_, eps)
        return SVEHints(basis.u.knots, basis.v.knots, ORDER, splines_of(basis).s.size)

    @property
    def conv_radius(self) -> float:
        return 40 * self.lambda_


class LogisticKernel(core.LogisticKernel, _Tabulated, Twin):
    """K(x, y) = exp(−Λxy/2) / (2 cosh(Λy/2)).

    >>> float(LogisticKernel(80.0)(0.3, 0.0))
    0.5
    """

    _table_name = "F"

    def _height(self, size: Floats) -> Floats:
        return 1 / (1 + np.exp(-self.lambda_ * size))

    def weight_func(self, statistics: str) -> Callable[[Any], Any]:
        if as_statistics(statistics) == "F":
            return np.ones_like
        return lambda y: 1 / np.tanh(self.lambda_ / 2 * np.asarray(y))


class RegularizedBoseKernel(core.RegularizedBoseKernel, _Tabulated, Twin):
    """K(x, y) = y exp(−Λxy/2) / (2 sinh(Λy/2)).

    >>> float(RegularizedBoseKernel(80.0)(0.3, 0.0))
    0.0125
    """

    _table_name = "B"
    ypower = 1

    def _height(self, size: Floats) -> Floats:
        energy = np.maximum(self.lambda_ * size, np.finfo(float).tiny)
        return -energy / np.expm1(-energy) / self.lambda_

    def weight_func(self, statistics: str) -> Callable[[Any], Any]:
        if as_statistics(statistics) == "F":
            raise ValueError('RegularizedBoseKernel is for bosons; give statistics "B"')
        return lambda y: 1 / np.asarray(y)


class ReducedKernel(AbstractKernel):
    """K(x, y) + sign · K(x, −y) for x, y ≥ 0, whose singular functions are K's even or odd ones."""

    def __init__(self, inner: AbstractKernel, sign: int = 1) -> None:
        inner = callable_kernel(inner)
        if not inner.is_centrosymmetric:
            raise ValueError("only a kernel with K(x, y) = K(-x, -y) can be reduced, and only once")
        if sign not in (1, -1):
            raise ValueError(f"sign must be 1 or -1, not {sign!r}")
        self.inner, self.sign, self.ypower = inner, sign, inner.ypower
        self.xrange, self.yrange = (0, inner.xrange[1]), (0, inner.yrange[1])

    def __call__(self, x: ArrayLike, y: ArrayLike, x_plus: Any = None, x_minus: Any = None) -> Any:
        x, y = as_points(x, "x", *self.xrange), as_points(y, "y", *self.yrange)
        mirrored = self.inner(x, -y, None, x_minus)
        if self.sign == -1 and isinstance(self.inner, _Tabulated):
            # The plain difference would cancel at small xy.
            return mirrored * np.expm1(-self.inner.lambda_ * x * y)
        return self.inner(x, y, None, x_minus) + self.sign * mirrored

    def sve_hints(self, eps: float | None) -> SVEHints:
        whole = self.inner.sve_hints(eps)
        x, y = (np.union1d([0], mesh[mesh > 0]) for mesh in (whole.segments_x, whole.segments_y))
        return SVEHints(x, y, whole.ngauss, (whole.nsvals + 1) // 2)

    @property
    def conv_radius(self) -> float | None:
        return self.inner.conv_radius


def callable_kernel(kernel: AbstractKernel | core.Kernel) -> AbstractKernel:
    """The kernel itself, or its twin if it is one of the core's."""
    if callable(kernel):
        return kernel
    twin = LogisticKernel if core.table_name(kernel) == "F" else RegularizedBoseKernel
    return twin(kernel.lambda_)


def kernel_domain(kernel: AbstractKernel | core.Kernel) -> tuple[float, ...]:
    """``(xmin, xmax, ymin, ymax)``."""
    kernel = callable_kernel(kernel)
    return tuple(map(float, (*kernel.xrange, *kernel.yrange)))
