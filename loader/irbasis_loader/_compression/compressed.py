"""Compress a measured Green's function, keep it in a file, and expand it again."""

import os
import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from .._bases.finite_temp import FiniteTempBasis
from .._common.arguments import as_count, as_frequencies, as_points, frequency_parity
from .._errors import AccuracyWarning
from . import compressed_file
from .fit_input import as_columns, as_error_columns, require_ir_basis
from .fit_problem import Samples
from .fitting import fit
from .recorded_basis import recorded_basis


class Compressed:
    """A Green's function as a few IR coefficients; made by `compress` or `Compressed.open`.

    G(τ) = Σ G_l U_l(τ), and G(iω) = Σ G_l Û_l(n) at ω = nπ/β. ::

        compressed = compress(FiniteTempBasis("F", 100.0, 4.0), g, tau=tau)
        compressed.save("g.h5")
        g_iw = Compressed.open("g.h5").evaluate_matsubara([1, 3, 5])
    """

    def __init__(self, basis: FiniteTempBasis, dataset: xr.Dataset) -> None:
        self._basis, self._dataset = basis, dataset

    def __repr__(self) -> str:
        return (
            f"<Compressed: {self._dataset.attrs['points']} points in {self._basis!r}, "
            f"rms residual {float(self.residual.max()):.2g}>"
        )

    @property
    def basis(self) -> FiniteTempBasis:
        """The basis, cut to `size`."""
        return self._basis

    @property
    def size(self) -> int:
        """The number of coefficients of each component."""
        return self._basis.size

    @property
    def dataset(self) -> xr.Dataset:
        """A copy of everything that `save` writes."""
        return self._dataset.copy(deep=True)

    @property
    def coefficients(self) -> xr.DataArray:
        """G_l, along the dimension ``l`` and then those of the components."""
        return self._dataset["coefficients"].copy()

    @property
    def error(self) -> xr.DataArray:
        """The standard error of each coefficient; √⟨|δG_l|²⟩ if they are complex."""
        return self._dataset["error"].copy()

    @property
    def residual(self) -> xr.DataArray:
        """The root mean square of data minus fit, for each component."""
        return self._dataset["residual"].copy()

    @property
    def reduced_chi2(self) -> float:
        """χ² over the degrees of freedom; NaN without error bars."""
        return float(self._dataset.attrs["reduced_chi2"])

    def evaluate_tau(self, tau: ArrayLike) -> Any:
        """G(τ), with the axes of `tau` first. A DataArray gives a DataArray."""
        return self._evaluate(self._basis.u, tau)

    def evaluate_matsubara(self, n: ArrayLike) -> Any:
        """G(iω) at ω = nπ/β, with the axes of `n` first. A DataArray gives a DataArray."""
        return self._evaluate(self._basis.uhat, n)

    def _evaluate(self, functions: Any, points: ArrayLike) -> Any:
        coefficients = self._dataset["coefficients"]
        values = np.tensordot(functions(np.asanyarray(points)), coefficients.to_numpy(), (0, 0))
        if not isinstance(points, xr.DataArray):
            return values[()]
        labels = coefficients.isel(l=0, drop=True)
        if shared := set(points.dims) & set(labels.dims):
            raise ValueError(f"the components already have the dimension {shared.pop()!r}")
        coords = {**labels.coords, **points.coords}
        return xr.DataArray(values, coords, (*points.dims, *labels.dims))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file that `open`, ``irbasis-data expand`` and xarray read."""
        compressed_file.write(self._dataset, Path(path).expanduser(), overwrite=overwrite)

    @classmethod
    def open(
        cls, path: str | os.PathLike[str], *, table: str | os.PathLike[str] | None = None
    ) -> Self:
        """Read a saved file, and load exactly the basis that it records.

        `table` is needed only if that basis came from a table of your own, which has moved.
        """
        path = Path(path).expanduser()
        dataset = compressed_file.read(path)
        return cls(recorded_basis(dataset, path, table), dataset)


def compress(
    basis: FiniteTempBasis,
    values: ArrayLike,
    *,
    tau: ArrayLike | None = None,
    n: ArrayLike | None = None,
    error: ArrayLike | None = None,
    size: int | None = None,
    hermitian: bool = False,
    axis: int = 0,
    dim: str | None = None,
) -> Compressed:
    """Fit G(τ) or G(iω), and keep the coefficients that stand out of the noise.

    An `AccuracyWarning` says when the data do not fit the basis's ωmax or statistics, or when
    the points determine G poorly.

    Args:
        basis: Leave its eps at the default: the noise sets the size.
        values: Real or complex, with any further axes. A DataArray keeps its labels, and may
            bring its points as a coordinate named ``tau`` or ``n``.
        tau: The times, in [−β, β] and in any order.
        n: Instead of `tau`, the reduced frequencies βω/π. If they all have one sign, G(τ) is
            taken to be real.
        error: Standard errors: one number, one for each point, or one for each value. A real
            error holds for the real and the imaginary part alike; a complex one gives each
            its own. By default the noise is estimated from the data.
        size: Keep this many coefficients of an ordinary least-squares fit instead.
        hermitian: Add the frequencies of the other sign by G(−iω) = G(iω)†, where the last two
            axes are those of the matrix.
        axis: The axis of an array that runs over the points.
        dim: The same for a DataArray.

    >>> basis = FiniteTempBasis("F", beta=10.0, wmax=2.0)
    >>> tau = np.linspace(0, 10, 1001)
    >>> noise = 1e-4 * np.random.default_rng(0).normal(size=1001)
    >>> compress(basis, -np.exp(-tau) / (1 + np.exp(-10)) + noise, tau=tau).size
    10
    """
    require_ir_basis(basis)
    if isinstance(values, xr.DataArray):
        tau, n, dim = _labelled_points(values, tau, n, dim)
    elif dim is not None:
        raise TypeError("dim= is for a DataArray; give an array's axis with axis=")
    if (tau is None) == (n is None):
        raise TypeError("give the points as either tau= (times) or n= (reduced frequencies)")
    points: NDArray[Any]
    if n is None:
        points = as_points(tau, "tau", -basis.beta, basis.beta)
    else:
        points = as_frequencies(n, frequency_parity(basis.statistics))
    columns = as_columns(values, "values", axis, dim or "")
    if points.shape != columns.shape[:1]:
        raise ValueError(
            f"the points have shape {points.shape}, but the values have {len(columns)} entries "
            f"along {f'dim {dim!r}' if dim else f'axis {axis}'}; give one point for each"
        )
    if size is not None and (size := as_count(size, "size")) > basis.size:
        raise ValueError(f"size = {size} is more than the {basis.size} functions of the basis")
    errors = None if error is None else as_error_columns(error, values, axis, dim or "")
    if errors is not None and n is None and (errors.dtype.kind, columns.dtype.kind) == ("c", "f"):
        raise TypeError("the error bars are complex, but the values are real")
    samples = Samples(points, columns, errors, is_matsubara=n is not None)
    labels = _component_labels(values, axis, dim)
    result, doubt = fit(basis, samples.with_adjoint(labels.shape) if hermitian else samples, size)
    if doubt:
        warnings.warn(doubt, AccuracyWarning, stacklevel=2)

    kept = len(result.coefficients)
    dims, shape = ("l", *labels.dims), (kept, *labels.shape)
    dataset = xr.Dataset(
        {
            "coefficients": (dims, result.coefficients.reshape(shape)),
            "error": (dims, result.error.reshape(shape)),
            "residual": (labels.dims, result.residual.reshape(labels.shape)),
        },
        {"l": np.arange(kept), **labels.coords},
        {
            **compressed_file.describe_basis(basis),
            "fitted_to": "tau" if n is None else "matsubara",
            "points": points.size,
            "compression_ratio": columns.nbytes / result.coefficients.nbytes,
            "reduced_chi2": result.reduced_chi2(),
        },
    )
    return Compressed(basis[:kept], dataset)


def _labelled_points(values: xr.DataArray, tau: Any, n: Any, dim: Any) -> tuple[Any, Any, Any]:
    """The points of a DataArray, and the dimension that they run along."""
    if tau is None and n is None:
        along = {k: c for k, c in values.coords.items() if c.ndim == 1 and dim in (None, *c.dims)}
        tau, n = along.get("tau"), along.get("n")
        if (tau is None) == (n is None):
            raise TypeError(
                "the values need one coordinate named 'tau' or 'n'; or give tau= or n=, and dim="
            )
    points = tau if n is None else n
    if dim is None:
        own = points.dims if isinstance(points, xr.DataArray) else ["tau" if n is None else "n"]
        dim = values.dims[0] if values.ndim == 1 else next(iter(own), None)
    if dim not in values.dims:
        raise ValueError(f"the values have no dimension {dim!r}; give one of {values.dims} as dim=")
    if isinstance(points, xr.DataArray):
        xr.align(values, points, join="exact", copy=False)
    return tau, n, dim


def _component_labels(values: Any, axis: int, dim: Hashable) -> xr.DataArray:
    """An array with the dimensions and coordinates of one point's values."""
    if not isinstance(values, xr.DataArray):
        return xr.DataArray(np.moveaxis(np.asarray(values), axis, 0)[0])
    along = [name for name, coordinate in values.coords.items() if dim in coordinate.dims]
    labels = values.drop_vars(along).isel({dim: 0})
    if taken := {"l", *compressed_file.VARIABLES} & {*labels.dims, *labels.coords}:
        raise ValueError(f"the result uses the name {taken.pop()!r}; rename it in the values")
    return labels
