"""The generator's three number types, and the conversions between them.

Callers give and get mpmath numbers. Loops over matrix elements use gmpy2, the library under
mpmath, without the wrapper. Matrix products are exact integer products in FLINT.
"""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, TypeAlias

import gmpy2
import mpmath
import numpy as np
from flint import fmpz_mat
from numpy.typing import NDArray

Real: TypeAlias = Any  # an mpmath or gmpy2 number; neither library is typed
Reals: TypeAlias = NDArray[np.object_]
Floats: TypeAlias = NDArray[np.floating[Any]]


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def precision(bits: int) -> AbstractContextManager[object]:
    """Set gmpy2's precision, for this thread alone."""
    return gmpy2.context(precision=bits)


def mpmath_context(bits: int) -> Any:
    """A private context, because the global one is shared between threads."""
    context = mpmath.MPContext()
    context.prec = bits
    return context


def reals(values: Iterable[Real]) -> Reals:
    return np.fromiter(values, dtype=object)


def to_mpfr(value: Real) -> Real:
    """Convert a Python, NumPy or mpmath number, or a decimal string."""
    if isinstance(value, np.generic):
        value = value.item()
    if hasattr(value, "_mpf_") and not isinstance(value, gmpy2.mpfr):
        if not mpmath.isfinite(value):
            return gmpy2.mpfr(float(value))
        negative, mantissa, exponent, _ = value._mpf_
        return gmpy2.mul_2exp(gmpy2.mpfr(-mantissa if negative else mantissa), int(exponent))
    return gmpy2.mpfr(value)


def to_mpmath(value: Real) -> Real:
    """Convert without rounding, whatever mpmath's global precision is."""
    mantissa, exponent = value.as_mantissa_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, int(exponent)))


@dataclass(frozen=True)
class FixedMatrix:
    """The matrix ``integers / 2**shift``."""

    integers: Any
    shift: int

    @classmethod
    def rounded(cls, values: Reals, shift: int) -> "FixedMatrix":
        scaled = values.ravel() * gmpy2.exp2(shift)
        return cls(fmpz_mat(*values.shape, list(map(int, map(gmpy2.mpz, scaled)))), shift)

    @property
    def T(self) -> "FixedMatrix":
        return FixedMatrix(self.integers.transpose(), self.shift)

    def __matmul__(self, other: "FixedMatrix") -> "FixedMatrix":
        return FixedMatrix(self.integers * other.integers, self.shift + other.shift)

    def to_reals(self) -> Reals:
        entries = reals(map(int, self.integers.entries()))
        shape = self.integers.nrows(), self.integers.ncols()
        return entries.reshape(shape) * gmpy2.exp2(-self.shift)
