"""Combine the solves at the nodes in Λ into the arrays of one file.

Only mpmath and correctly rounded operations are used, so every machine gets the same bits.
"""

import math

import numpy as np
import xarray as xr

from irbasis_loader.tables import labelled, schema

from ._arithmetic import Floats, mpmath_context, precision, reals
from ._jobs import SERIES_BITS, Arrays, chebyshev_matrix, node_lambda
from ._recipes import Recipe

_LAST_BIT = 2.0**-53


def assemble(recipe: Recipe, nodes: list[Arrays]) -> xr.Dataset:
    """The file's variables, with the recipe as attributes."""
    stacked = {name: np.stack([node[name] for node in nodes], axis=1) for name in schema.TABLE}
    arrays = {name: stacked[name][:, 0] for name in schema.TABLE}
    quanta = {name: _last_bits(stacked[name][:, 0]) for name in schema.SERIES}
    exact = {name: _in_lambda(stacked[name]) / quanta[name] for name in schema.SERIES}
    sizes = np.abs(list(exact.values())).max(axis=(0, 1))
    degrees, terms = (int(indices.max()) + 1 for indices in np.nonzero(sizes > 1))
    if terms > sizes.shape[1] - 4:
        raise ArithmeticError(f"the series in xi has not converged for {recipe}")
    for name in schema.SERIES:
        series = _whole_numbers(exact[name][:, :degrees], terms) * quanta[name]
        arrays[name] = series if recipe.is_panel else series[:, 0]
    for name in schema.POSITIVE if recipe.is_panel else ():
        arrays.update(_logarithmic(recipe, name, stacked[name]))
        arrays[f"{name}_log"] = arrays[f"{name}_log"][:, :degrees]
    attributes = vars(recipe)
    return labelled({name: arrays[name] for name in schema.variables_of(attributes)}, attributes)


def _in_lambda(values: Floats) -> Floats:
    """Chebyshev coefficients along axis 1, summed in a fixed order."""
    with precision(SERIES_BITS):
        matrix = chebyshev_matrix(values.shape[1]).astype(float)
    # Transforming only the variation keeps rounding noise out of the high degrees.
    centre = values[:, values.shape[1] // 2]
    coefficients = np.zeros_like(values)
    for node, row in enumerate(matrix):
        coefficients += (values[:, node] - centre)[:, None] * row.reshape(
            -1, *[1] * (values.ndim - 2)
        )
    coefficients[:, 0] += centre
    return coefficients


def _last_bits(series: Floats) -> Floats:
    """The last bit of each function's size: anything finer is noise that does not compress."""
    norms = np.array([math.sqrt(math.fsum(row * row)) for row in series])
    return np.ldexp(_LAST_BIT, np.frexp(norms * 1.7)[1] - 1)[:, None, None]


def _whole_numbers(series: Floats, terms: int) -> Floats:
    """Round and cut a series so that its errors cancel at ξ = 0, where unscaling magnifies them."""
    rounded = np.rint(series)
    rounded[..., terms:] = 0
    signs = 1 - 2 * (np.arange(series.shape[-1]) % 2)
    owed = np.rint(np.cumsum(((series - rounded) * signs)[..., ::-1], axis=-1))[..., ::-1]
    repaid = -np.diff(owed[..., :terms], append=0) * signs[:terms]
    # Adding zero turns −0.0, which compresses badly, into 0.0.
    return rounded[..., :terms] + repaid + 0.0


def _logarithmic(recipe: Recipe, name: str, values: Floats) -> dict[str, Floats]:
    """Write values as scale · Λ^power · exp(series)."""
    mp = mpmath_context(SERIES_BITS)
    powers = np.zeros(values[:, 0].shape, dtype=int)
    if recipe.lambda_min == 0:
        powers = _small_lambda_powers(recipe.kernel, name, len(values))
    cutoffs = reals(mp.mpf(node_lambda(recipe, index)) for index in range(recipe.degrees))
    regular = np.stack(
        [values[:, node].astype(object) / np.power(cutoffs[node : node + 1], powers.astype(object))
         for node in range(recipe.degrees)],
        axis=1,
    )  # fmt: skip
    scale = regular[:, recipe.degrees // 2].astype(float)
    logarithms = np.frompyfunc(mp.log, 1, 1)(regular / scale[:, None]).astype(float)
    return {
        f"{name}_scale": scale,
        f"{name}_power": powers.astype(float),
        f"{name}_log": np.rint(_in_lambda(logarithms) / _LAST_BIT) * _LAST_BIT + 0.0,
    }


def _small_lambda_powers(kernel: str, name: str, size: int) -> np.ndarray:
    l = np.arange(size)
    if name == "s":
        return l if kernel == "F" else l - 1
    # u_l = P_l + O(Λ²) P_(l+2) + O(Λ⁴) P_(l+4) + …, so every other derivative past l gains Λ².
    excess = np.arange(schema.END_ORDERS) - l[:, None]
    return np.where((excess > 0) & (excess % 2 == 1), 2, 0)
