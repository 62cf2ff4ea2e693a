"""A table at one Λ in memory, and the splines that are built from it on first use."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from .._common.immutable import Immutable, cached_property, read_only
from .._splines.calculus import NoisySpline
from .._splines.fourier_spline import FourierTransform
from .._splines.series import spline_from_series
from .._splines.spline import Floats
from .._tables import schema


class TableSplines(Immutable):
    """The leading functions of a table, with all of its singular values."""

    s: Floats
    _known: xr.Dataset
    _read_v: Callable[[], xr.Dataset] | None

    def __init__(
        self, dataset: xr.Dataset, s: Floats, read_v: Callable[[], xr.Dataset] | None = None
    ) -> None:
        """v is half of a file and sampling never needs it, so `read_v` may supply it later."""
        self._set(s=s, _known=_frozen(dataset), _read_v=read_v)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.dataset, self.s)

    @property
    def size(self) -> int:
        return self._known.sizes["l"]

    @cached_property
    def dataset(self) -> xr.Dataset:
        if self._read_v is None:
            return self._known
        return _frozen(self._known.assign(self._read_v().variables))

    @cached_property
    def u(self) -> NoisySpline:
        """u_l(1 − t)."""
        return _spline(self._known, "u")

    @cached_property
    def v(self) -> NoisySpline:
        """v_l(t)."""
        return _spline(self.dataset, "v")

    def uhat(self, parity: int) -> FourierTransform:
        return self._odd_uhat if parity else self._even_uhat

    @cached_property
    def _odd_uhat(self) -> FourierTransform:
        return self._transform(1)

    @cached_property
    def _even_uhat(self) -> FourierTransform:
        return self._transform(0)

    def _transform(self, parity: int) -> FourierTransform:
        # A function with s_l / s_0 = exp(−πk/2) oscillates like cos(k log n).
        depth = math.log(self.s[0]) - math.log(max(self.s[-1], np.finfo(float).tiny))
        wavenumber = max(2 / math.pi * depth, 25)
        return FourierTransform(self.u, self._known.variables["u_end"].values, parity, wavenumber)


def _spline(dataset: xr.Dataset, name: str) -> NoisySpline:
    return spline_from_series(
        dataset.variables[name].values,
        dataset.attrs["lambda_max"] / schema.stretch_divisor(name),
        dataset.variables[f"{name}_weight"].values,
    )


def _frozen(dataset: xr.Dataset) -> xr.Dataset:
    for variable in dataset.variables.values():
        read_only(variable.values)
    return dataset
