"""A table at one Λ in memory, and the splines that are built from it on first use."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .._storage import schema
from .calculus import NoisySpline
from .immutable import Immutable, read_only
from .series import spline_from_series
from .spline import Floats
from .transform import Transform, build_transform


class Table(Immutable):
    """The leading functions of a table, with all of its singular values."""

    dataset: xr.Dataset
    s: Floats

    def __init__(self, dataset: xr.Dataset, s: Floats) -> None:
        for variable in dataset.variables.values():
            read_only(variable.values)
        self._set(dataset=dataset, s=s)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.dataset, self.s)

    @cached_property
    def u(self) -> NoisySpline:
        """u_l(1 − t)."""
        return self._spline("u")

    @cached_property
    def v(self) -> NoisySpline:
        """v_l(t)."""
        return self._spline("v")

    def uhat(self, parity: int) -> Transform:
        return self._odd_uhat if parity else self._even_uhat

    @cached_property
    def _odd_uhat(self) -> Transform:
        return self._transform(1)

    @cached_property
    def _even_uhat(self) -> Transform:
        return self._transform(0)

    def _spline(self, name: str) -> NoisySpline:
        return spline_from_series(
            self.dataset.variables[name].values,
            self.dataset.attrs["lambda_max"] / schema.stretch_divisor(name),
            self.dataset.variables[f"{name}_weight"].values,
        )

    def _transform(self, parity: int) -> Transform:
        # A function with s_l / s_0 = exp(−πk/2) oscillates like cos(k log n).
        depth = math.log(self.s[0]) - math.log(max(self.s[-1], np.finfo(float).tiny))
        wavenumber = max(2 / math.pi * depth, 25)
        return build_transform(self.u, self.dataset.variables["u_end"].values, parity, wavenumber)
