"""The Gauss–Legendre rule in ξ on which the kernel is discretised."""

import math
from functools import lru_cache

import numpy as np

from ._arithmetic import Real, Reals, asinh, bits_for, cosh, pi, precision, reals, sinh, to_real


def node_count(lambda_: float, size: int, digits: int) -> int:
    """Nodes on 0 < y < 1 that give the first `size` functions to `digits` digits."""
    stretch = math.asinh(lambda_ / math.pi)
    needed = 0.9 * size + digits * (1.0 + 0.45 * stretch)
    # Neighbouring Λ then share one cached rule.
    return 16 * math.ceil(needed / 16)


def stretched_rule(lambda_: Real, count: int, digits: int) -> tuple[Reals, Reals]:
    """Nodes and weights for y = sinh(Aξ) / sinh A on (0, 1), with A = asinh(Λ/π)."""
    roots, weights = _gauss_legendre(count, bits_for(digits + 25))
    scale = lambda_ / pi()
    stretch = asinh(scale)
    angles = (roots + 1) * stretch / 2
    nodes = sinh(angles) / scale
    return nodes, weights * cosh(angles) * (stretch / scale / 2)


@lru_cache(maxsize=16)
def _gauss_legendre(count: int, bits: int) -> tuple[Reals, Reals]:
    with precision(bits + 32):
        # The rule is symmetric, so only its upper half is computed.
        x = reals(map(to_real, np.polynomial.legendre.leggauss(count)[0][count // 2 :]))
        # Newton's method doubles the 40 or more good bits of the start with each step.
        for _ in range(math.ceil(math.log2(bits / 40)) + 1):
            lower, upper = x * 0 + 1, x
            for degree in range(2, count + 1):
                lower, upper = upper, ((2 * degree - 1) * x * upper - (degree - 1) * lower) / degree
            slope = count * (lower - x * upper) / (1 - x * x)
            x = x - upper / slope
        weights = 2 / ((1 - x * x) * slope * slope)
        mirrored = slice(None, 0 if count % 2 else None, -1)
        return np.append(-x[mirrored], x), np.append(weights[mirrored], weights)
