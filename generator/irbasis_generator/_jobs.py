"""The unit of work: one solve at one Λ, reduced to doubles."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from irbasis_loader.tables import schema

from ._arithmetic import (
    FixedMatrix,
    Real,
    Reals,
    asinh,
    cosh,
    mpmath_context,
    pi,
    precision,
    reals,
    sinh,
    to_real,
)
from ._quadrature import node_count
from ._recipes import TABLE_DIGITS, Recipe
from ._solver import basis_size, decompose

Arrays: TypeAlias = dict[str, NDArray[Any]]

SERIES_BITS = 128
FAR_FREQUENCY = 2 * 10**18

# The first bosonic v_l are tiny near y = 0, and their u_l are tiny but for the very ends.
# Each entry gives the weight from that l on.
_BOSONIC_WEIGHTS = {"u": {0: 0.75, 16: 0.5}, "v": {0: -1, 2: -0.5, 6: -0.25, 16: 0}}
_EXTREME_BOSONIC_WEIGHTS = {
    "u": {0: 1, 20: 0.75, 100: 0.5},
    "v": {**_BOSONIC_WEIGHTS["v"], 48: 0.25},
}


@dataclass(frozen=True)
class Job(ABC):
    recipe: Recipe
    size: int

    @abstractmethod
    def __call__(self) -> Arrays: ...


@dataclass(frozen=True)
class NodeJob(Job):
    """The arrays of a table at one Chebyshev node in Λ."""

    index: int

    def __call__(self) -> Arrays:
        kernel, lambda_ = self.recipe.kernel, node_lambda(self.recipe, self.index)
        # One mesh for a whole panel makes the error of the quadrature smooth in Λ too.
        nodes = node_count(self.recipe.lambda_max, self.size, TABLE_DIGITS)
        form = decompose(kernel, lambda_, self.size, TABLE_DIGITS, nodes)
        xi, analysis = _chebyshev_analysis(series_terms(self.recipe, self.size))
        with precision(form.bits):
            derivatives = form.end_derivatives(schema.END_ORDERS)
            derivatives[:, 1:] = derivatives[:, 1:] / derivatives[:, :-1]
            arrays = {"s": form.s, "u_end": derivatives}
            for name, evaluate in (("u", form.u), ("v", form.v)):
                scale = form.lambda_ / schema.stretch_divisor(name, pi())
                stretch = asinh(scale)
                slopes = cosh(xi * stretch) * (stretch / scale)
                values = evaluate(sinh(xi * stretch) / scale)
                arrays[f"{name}_weight"] = weights = _weights(name, self.recipe, self.size)
                for weight in set(weights.tolist()):
                    values[weights == weight] *= slopes**weight
                arrays[name] = (FixedMatrix.rounded(values, SERIES_BITS) @ analysis).to_reals()
        return {"bits": np.array(form.bits), **_as_doubles(arrays)}


@dataclass(frozen=True)
class ProbeJob(Job):
    """True values to check a file against, from a finer mesh and between all of its nodes."""

    lambda_: float

    def __call__(self) -> Arrays:
        form = decompose(self.recipe.kernel, self.lambda_, self.size, TABLE_DIGITS + 4)
        scale = self.lambda_ / math.pi
        xi = np.sin(np.linspace(0, np.pi / 2, 211)[:-1]) ** 2
        points = np.append(np.sinh(math.asinh(scale) * xi) / scale, 1)
        ladder = np.geomspace(8, 1e3 * (self.lambda_ + self.size**2), 60).astype(np.int64)
        n = 2 * np.append(np.union1d(np.arange(8), ladder), FAR_FREQUENCY // 2)
        if self.recipe.kernel == "F":
            n = np.concatenate((n, n + 1))
        with precision(form.bits):
            exact = reals(map(to_real, points))
            values = {"s": form.s, "u": form.u(exact), "v": form.v(exact)}
            values["uhat"] = form.uhat(n.tolist())
        return {"lambda": np.array(self.lambda_), "points": points, "n": n, **_as_doubles(values)}


def plan(recipe: Recipe) -> tuple[list[NodeJob], list[ProbeJob]]:
    """A panel holds throughout as many functions as its high end needs."""
    size = basis_size(recipe.kernel, recipe.lambda_max, recipe.eps) + schema.SPARE_FUNCTIONS
    if size > schema.MAX_SIZES["l"] or series_terms(recipe, size) > schema.MAX_SIZES["term"]:
        raise ValueError(f"a table of {size} functions is too large for the loader; raise eps")
    cutoffs = [recipe.lambda_max]
    if recipe.is_panel:
        # The error of interpolation peaks at the ends, and midway in angle between nodes.
        steps = (1, recipe.degrees // 2, recipe.degrees - 3)
        cutoffs += [float(node_lambda(recipe, step - 0.5)) for step in steps]
        cutoffs.append(recipe.lambda_min or recipe.lambda_max / 1000)
    return (
        [NodeJob(recipe, size, index) for index in range(recipe.degrees)],
        [ProbeJob(recipe, size, lambda_) for lambda_ in cutoffs],
    )


def series_terms(recipe: Recipe, size: int) -> int:
    """More than enough Chebyshev terms in ξ; those that round to zero are not stored."""
    return node_count(recipe.lambda_max, size, TABLE_DIGITS + 2)


def node_lambda(recipe: Recipe, index: float) -> Real:
    """Λ at a Chebyshev node of the first kind, counted from the high end."""
    mp = mpmath_context(SERIES_BITS)
    low, high = mp.mpf(recipe.lambda_min), mp.mpf(recipe.lambda_max)
    fraction = (1 + mp.cospi((mp.mpf(index) + 0.5) / recipe.degrees)) / 2
    return high * mp.sqrt(fraction) if low == 0 else low * (high / low) ** fraction


def chebyshev_matrix(count: int) -> Reals:
    """Values at the `count` nodes, times this matrix, are Chebyshev coefficients."""
    mp = mpmath_context(SERIES_BITS)
    cosines = reals(
        to_real(2 * mp.cospi(mp.mpf(k) / (2 * count)) / count) for k in range(4 * count)
    )
    matrix = cosines[np.outer(2 * np.arange(count) + 1, np.arange(count)) % (4 * count)]
    matrix[:, 0] /= 2
    return matrix


def _weights(name: str, recipe: Recipe, size: int) -> NDArray[Any]:
    """The powers of the map's derivative that spread rounding errors where they do least harm."""
    weights = np.full(size, 0.5)
    if recipe.kernel == "B":
        steps = _BOSONIC_WEIGHTS if recipe.lambda_max <= 1e8 else _EXTREME_BOSONIC_WEIGHTS
        for first_l, weight in steps[name].items():
            weights[first_l:] = weight
    return weights


def _as_doubles(arrays: dict[str, Reals]) -> Arrays:
    return {name: array.astype(float) for name, array in arrays.items()}


@lru_cache(maxsize=2)
def _chebyshev_analysis(count: int) -> tuple[Reals, FixedMatrix]:
    with precision(SERIES_BITS):
        matrix = chebyshev_matrix(count)
        return (1 + matrix[:, 1] * count / 2) / 2, FixedMatrix.rounded(matrix, SERIES_BITS)
