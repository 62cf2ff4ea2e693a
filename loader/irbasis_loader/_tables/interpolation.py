"""From a panel, which covers a range of Λ, to the table at one Λ."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial.chebyshev import chebvander

from .._common.labels import contract, variable
from . import schema
from .table_file import labelled


def table_at(stored: xr.Dataset, lambda_: float) -> xr.Dataset:
    """The table at `lambda_`, with whichever variables `stored` holds.

    A panel's series in Λ are summed. A table at one Λ is returned as it is.
    """
    low, high = stored.attrs["lambda_min"], stored.attrs["lambda_max"]
    if not (low <= lambda_ <= high and lambda_ > 0):
        raise ValueError(f"Lambda = {lambda_!r} is outside this file's range, {low!r} to {high!r}")
    if not schema.is_panel(stored.attrs):
        return stored
    chebyshev = chebvander(_position(lambda_, low, high), stored.sizes.get("degree", 1) - 1)[0]
    weights = variable(["degree"], chebyshev)

    def at_lambda(name: str, suffix: str = "") -> Any:
        array = stored.variables[name + suffix]
        factors = (array, weights) if "degree" in array.dims else (array,)
        return contract(*factors, to=schema.TABLE[name].dims)

    values = {name: at_lambda(name) for name in schema.SERIES + schema.CONSTANT if name in stored}
    for name in schema.POSITIVE:
        if f"{name}_log" in stored:
            scale, logarithm, power = (at_lambda(name, x) for x in ("_scale", "_log", "_power"))
            with np.errstate(over="ignore", under="ignore"):
                values[name] = scale * np.exp(logarithm) * lambda_**power
    if "s" in values:
        # At large Λ the first bosonic pairs agree to the last bit, and rounding could swap them.
        values["s"] = np.minimum.accumulate(values["s"])
    return labelled(values, {**stored.attrs, "lambda_min": lambda_, "lambda_max": lambda_})


def _position(lambda_: float, low: float, high: float) -> float:
    if low == 0:
        return 2 * (lambda_ / high) ** 2 - 1
    return math.log((lambda_ / low) * (lambda_ / high)) / math.log(high / low)
