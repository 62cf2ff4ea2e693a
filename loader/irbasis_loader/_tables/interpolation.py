"""From a panel, which covers a range of Λ, to the table at one Λ."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial.chebyshev import chebvander

from . import schema
from .table_file import labelled


def table_at(stored: xr.Dataset, lambda_: float) -> xr.Dataset:
    """Interpolate whichever variables `stored` holds. A table at one Λ is returned as it is."""
    if not schema.is_panel(stored.attrs):
        return stored
    position = _position(lambda_, stored.attrs["lambda_min"], stored.attrs["lambda_max"])
    weights = chebvander(position, stored.sizes["degree"] - 1)[0]

    def summed(name: str) -> Any:
        return np.einsum("ld...,d->l...", stored.variables[name].values, weights)

    values = {name: summed(name) for name in schema.SERIES if name in stored}
    values.update(
        {name: stored.variables[name].values for name in schema.CONSTANT if name in stored}
    )
    for name in schema.POSITIVE:
        if f"{name}_log" in stored:
            scale, power = (stored.variables[f"{name}_{x}"].values for x in ("scale", "power"))
            with np.errstate(over="ignore", under="ignore"):
                values[name] = scale * np.exp(summed(f"{name}_log")) * lambda_**power
    if "s" in values:
        # At large Λ the first bosonic pairs agree to the last bit, and rounding could swap them.
        values["s"] = np.minimum.accumulate(values["s"])
    return labelled(values, {**stored.attrs, "lambda_min": lambda_, "lambda_max": lambda_})


def _position(lambda_: float, low: float, high: float) -> float:
    if low == 0:
        return 2 * (lambda_ / high) ** 2 - 1
    return math.log((lambda_ / low) * (lambda_ / high)) / math.log(high / low)
