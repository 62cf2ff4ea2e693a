"""Evaluation at n ≥ 0 only, which loses information unless the coefficients are real."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bases.abstract import AbstractBasis
from .._bases.meshes import stiffness
from .._common.linear_map import LinearMap, Scratch, fresh
from .fit import truncation_error


class RealEvaluation(LinearMap):
    """The product with `matrix`, which refuses NumPy columns of a function that is complex in τ."""

    def __init__(self, basis: AbstractBasis, matrix: NDArray[Any]) -> None:
        super().__init__(matrix)
        self._tolerance = max(10 * truncation_error(basis), 1e-12)
        self._least_scale = basis.beta / stiffness(basis)

    def __call__(self, columns: NDArray[Any], scratch: Scratch = fresh) -> NDArray[Any]:
        if np.iscomplexobj(columns) and columns.size and self._is_complex(columns):
            raise ValueError(
                "positive_only=True assumes real coefficients, but these have imaginary parts up "
                f"to {np.abs(columns.imag).max():.1e}; use positive_only=False"
            )
        return super().__call__(columns, scratch)

    def _is_complex(self, columns: NDArray[Any]) -> bool:
        if np.abs(columns.imag).max() <= self._tolerance * np.abs(columns.real).max():
            return False
        # The imaginary parts of a redundant basis can be large, and yet cancel in the function.
        (matrix,) = self.factors
        rounding = 1e-14 * (np.abs(matrix) @ np.abs(columns)).max()
        # A block may hold nothing but noise, so the scale is at least that of a pole at ωmax.
        scale = max(np.abs(matrix @ columns.real).max(), self._least_scale)
        return bool(np.abs(matrix @ columns.imag).max() > self._tolerance * scale + rounding)
