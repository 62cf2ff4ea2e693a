"""What a file is to hold, and the list of published files."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from irbasis_loader.tables import checked_parameters

DATA_VERSION = "v1"
USER_VERSION = "user"
TABLE_EPS = 1e-16
TABLE_DIGITS = 20

# Below, the spare functions lie too deep for the solver; above, frequencies outgrow doubles.
_LAMBDA_RANGE = (1e-8, 1e12)


@dataclass(frozen=True)
class Recipe:
    """A table if the two ends of Λ are equal, otherwise a panel."""

    kernel: str
    lambda_min: float
    lambda_max: float
    eps: float = TABLE_EPS
    data_version: str = DATA_VERSION

    @classmethod
    def for_user(cls, kernel: str, lambda_: float, eps: float) -> "Recipe":
        kernel, lambda_, eps = checked_parameters(kernel, lambda_, eps)
        low, high = _LAMBDA_RANGE
        if not low <= lambda_ <= high:
            raise ValueError(
                f"tables can be generated for Lambda from {low:g} to {high:g}, not {lambda_!r}; "
                "the published panels hold every smaller Lambda, and solve() takes larger ones"
            )
        return cls(kernel, lambda_, lambda_, eps, USER_VERSION)

    @classmethod
    def of_file(cls, attributes: Mapping[str, Any]) -> "Recipe":
        return cls(**{name: attributes[name] for name in cls.__dataclass_fields__})

    @property
    def is_panel(self) -> bool:
        return self.lambda_min < self.lambda_max

    @property
    def degrees(self) -> int:
        """The number of Chebyshev nodes in Λ."""
        if not self.is_panel:
            return 1
        return 14 if self.lambda_min == 0 else 32


def published_recipes() -> dict[str, Recipe]:
    """By file name: the powers of ten, then half-decade panels."""
    recipes = {}
    # A square root is correctly rounded on every machine; a power is not.
    edges = [0.0, *(math.sqrt(10**half_decades) for half_decades in range(15))]
    for kernel in "FB":
        for decade in range(11):
            lambda_ = float(10**decade)
            recipes[f"{kernel}_table_1e{decade}.h5"] = Recipe(kernel, lambda_, lambda_)
        for index, (low, high) in enumerate(pairwise(edges)):
            recipes[f"{kernel}_panel_{index:02}.h5"] = Recipe(kernel, low, high)
    return {f"{DATA_VERSION}/{name}": recipe for name, recipe in recipes.items()}
