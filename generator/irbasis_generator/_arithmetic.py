"""All the arithmetic that the solver uses: arrays of many-digit reals, and exact matrix products.

Write ``array * real``, not ``real * array``: mpmath would first try to convert the array.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import mpmath
import numpy as np
from numpy.typing import NDArray

from ._backends import accelerator, fastest_backend, mpmath_parts

Real: TypeAlias = Any  # a number of the backend or of mpmath; neither is typed
Reals: TypeAlias = NDArray[np.object_]
Floats: TypeAlias = NDArray[np.floating[Any]]

_backend = fastest_backend()
_flint = accelerator("flint")


def _elementwise(function: Any) -> Any:
    return np.frompyfunc(function, 1, 1)


precision, current_bits, pi = _backend.precision, _backend.bits, _backend.pi
# Each takes a real or an array of them.
sqrt, exp, expm1, log10, sinh, cosh, tanh, asinh = (
    _elementwise(getattr(_backend.functions, name))
    for name in ("sqrt", "exp", "expm1", "log10", "sinh", "cosh", "tanh", "asinh")
)


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def mpmath_context(bits: int) -> Any:
    """A private context, because the global one is shared between threads."""
    context = mpmath.MPContext()
    context.prec = bits
    return context


def reals(values: Iterable[Real]) -> Reals:
    return np.fromiter(values, dtype=object)


def power_of_two(exponent: int) -> Real:
    return _backend.from_parts(1, exponent)


def binade(value: Real) -> Real:
    """The first power of two above |value|; 1 for zero."""
    mantissa, exponent = _backend.parts(value) if value else (0, 0)
    return power_of_two(mantissa.bit_length() + exponent)


def to_real(value: Any) -> Real:
    """Round a finite Python, NumPy, mpmath or gmpy2 number, or a decimal string, once."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.item()  # a long double stays one
    if isinstance(value, str):
        raw = mpmath.libmp.from_str(value, current_bits(), "n")
    elif hasattr(value, "_mpf_"):
        raw = value._mpf_
    else:
        # A number that cannot give its exact ratio counts as the double it converts to.
        exact = value if hasattr(value, "as_integer_ratio") else float(value)
        raw = mpmath.libmp.from_rational(*map(int, exact.as_integer_ratio()), current_bits(), "n")
    return _backend.from_parts(*mpmath_parts(raw))


@_elementwise
def to_mpmath(value: Real) -> Real:
    """Convert without rounding, whatever mpmath's global precision is."""
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*_backend.parts(value)))


# As Python's integers, reals can travel to a machine with another backend.
to_parts: Any = np.frompyfunc(_backend.parts, 1, 2)
from_parts: Any = np.frompyfunc(_backend.from_parts, 2, 1)


@dataclass(frozen=True)
class FixedMatrix:
    """The matrix ``integers / 2**shift``. Products are exact, in FLINT or else in NumPy."""

    integers: Any
    shift: int

    @classmethod
    def rounded(cls, values: Reals, shift: int) -> "FixedMatrix":
        entries = _backend.nearest_integers(values.ravel() * power_of_two(shift))
        if _flint is None:
            return cls(reals(entries).reshape(values.shape), shift)
        return cls(_flint.fmpz_mat(*values.shape, list(map(int, entries))), shift)

    @property
    def T(self) -> "FixedMatrix":
        return FixedMatrix(self.integers.transpose(), self.shift)

    def __matmul__(self, other: "FixedMatrix") -> "FixedMatrix":
        left, right = self.integers, other.integers
        return FixedMatrix(
            left @ right if _flint is None else left * right, self.shift + other.shift
        )

    def to_reals(self) -> Reals:
        entries = self.integers
        if _flint is not None:
            entries = reals(map(int, entries.entries())).reshape(entries.nrows(), entries.ncols())
        return entries * power_of_two(-self.shift)
