"""Evaluation with indices and points that broadcast against each other, as the peers offer."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._dimensionless.real_functions import RealFunctions
from .._splines.spline import Floats


def broadcast_values(
    functions: RealFunctions, indices: NDArray[np.intp], points: NDArray[Any]
) -> Floats:
    """f_l(x) for each pair of an index and a point."""
    values = np.empty(np.broadcast_shapes(indices.shape, points.shape))
    if 0 < indices.size * points.size == values.size:
        # Every index meets every point, so one table holds the result.
        rows, columns = (np.arange(a.size).reshape(a.shape) for a in (indices, points))
        return functions[indices.ravel()](points.ravel())[rows, columns]
    all_indices, all_points = np.broadcast_arrays(indices, points, subok=True)
    for l in np.unique(indices):
        chosen = all_indices == l
        values[chosen] = functions[l](all_points[chosen])
    return values
