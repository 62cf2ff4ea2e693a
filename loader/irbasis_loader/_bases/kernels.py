"""The two kernels that the tables expand."""

from dataclasses import dataclass
from typing import ClassVar

from .._common.arguments import as_positive


@dataclass(frozen=True)
class Kernel:
    lambda_: float
    """The cutoff Λ = βωmax."""
    _table_name: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "lambda_", as_positive(self.lambda_, "Lambda"))


class LogisticKernel(Kernel):
    """Kernel "F": K(x, y) = exp(−Λxy/2) / (2 cosh(Λy/2)), the default for both statistics.

    >>> LogisticKernel(80.0).lambda_
    80.0
    """

    _table_name = "F"


class RegularizedBoseKernel(Kernel):
    """Kernel "B": K(x, y) = y exp(−Λxy/2) / (2 sinh(Λy/2)), the paper's bosonic kernel.

    >>> basis = FiniteTempBasis("B", 10.0, 8.0, 1e-6, kernel=RegularizedBoseKernel(80.0))
    """

    _table_name = "B"


KERNELS: dict[str, type[Kernel]] = {"F": LogisticKernel, "B": RegularizedBoseKernel}


def table_name(kernel: object) -> str:
    """Refuse subclasses too: they may stand for other mathematics."""
    if not isinstance(kernel, Kernel) or type(kernel) not in KERNELS.values():
        kind = type(kernel)
        raise TypeError(
            f"there are no tables for the kernel {kind.__module__}.{kind.__qualname__}; give "
            "irbasis_loader's LogisticKernel or RegularizedBoseKernel. A custom kernel needs an "
            "SVD of its own, which this package does not do"
        )
    return kernel._table_name
