"""sparse-ir's singular value expansion, looked up instead of computed."""

import os
from pathlib import Path
from typing import Any

from .._common.arguments import as_eps
from .._common.immutable import Immutable
from .._dimensionless.basis import Basis, splines_of
from .._dimensionless.loading import kept_size, load, load_again
from .._splines.spline import Floats
from .kernels import KERNELS, Kernel, table_name


class SVEResult(Immutable):
    """The dimensionless expansion K = Σ s_l u_l v_l of a kernel, to share between bases.

    `cutoff`, `n_sv` and `work_dtype` tune an SVD in sparse-ir; here they have no effect.

    >>> sve = SVEResult(LogisticKernel(80.0), 1e-8)
    >>> basis = FiniteTempBasis("F", 10.0, 8.0, 1e-8, sve_result=sve)
    """

    _basis: Basis
    _path: Path | None

    def __init__(
        self,
        kernel: Kernel,
        eps: float | None,
        cutoff: float = -1,
        n_sv: int = -1,
        work_dtype: Any = None,
    ) -> None:
        self._set(_basis=load(table_name(kernel), kernel.lambda_, eps), _path=None)

    def __repr__(self) -> str:
        return f"SVEResult({kernel_of(self)!r}, size={len(self)})"

    def __len__(self) -> int:
        return self.s.size

    @property
    def s(self) -> Floats:
        """Every singular value in the table, whatever eps was."""
        return splines_of(self._basis).s


def sve_of(basis: Basis, path: str | os.PathLike[str] | None) -> SVEResult:
    """The expansion that `basis` was cut from; `path` is that of a user's table."""
    result = SVEResult.__new__(SVEResult)
    result._set(_basis=basis, _path=None if path is None else Path(path).expanduser().absolute())
    return result


def kernel_of(sve: SVEResult) -> Kernel:
    return KERNELS[sve._basis.kernel](sve._basis.lambda_)


def basis_from(
    sve: SVEResult, eps: float | None, max_size: int | None, generate: bool | None = None
) -> Basis:
    """The leading functions: from memory if it holds enough, otherwise from the same file."""
    basis = sve._basis
    size = kept_size(sve.s, as_eps(eps), max_size)
    if size <= basis.size:
        return basis[:size]
    return load_again(basis.provenance, eps, max_size, sve._path, generate)


def compute(
    kernel: Kernel, eps: float | None = None, n_sv: int = -1, work_dtype: Any = None
) -> SVEResult:
    """The `SVEResult` of a kernel. `n_sv` and `work_dtype` have no effect."""
    return SVEResult(kernel, eps, n_sv=n_sv, work_dtype=work_dtype)


compute_sve = compute
