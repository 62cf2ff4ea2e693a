"""The two kernels that the tables expand."""

from dataclasses import dataclass
from typing import ClassVar

from .._common.arguments import as_positive


@dataclass(frozen=True, eq=False)
class Kernel:
    lambda_: float
    """The cutoff Λ = βωmax."""
    _table_name: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "lambda_", as_positive(self.lambda_, "lambda_"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[object, float]:
        return vars(type(self)).get("_table_name", type(self)), self.lambda_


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
    """A subclass does not inherit the table: it may stand for other mathematics."""
    if not isinstance(kernel, Kernel) or "_table_name" not in vars(type(kernel)):
        kind = type(kernel)
        raise TypeError(
            f"there are no tables for the kernel {kind.__module__}.{kind.__qualname__}; give "
            "irbasis_loader's LogisticKernel or RegularizedBoseKernel. A custom kernel needs an "
            "SVD of its own, which this package does not do"
        )
    return kernel._table_name
