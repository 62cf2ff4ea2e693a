"""What a file says about its Green's function, and how that meets what the user says."""

import contextlib
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import as_positive, as_statistics
from .._errors import AccuracyWarning

# Also the name of the dimension of the points.
Domain = Literal["tau", "n", "legendre"]
DOMAINS = {"tau": "times", "n": "Matsubara frequencies", "legendre": "Legendre coefficients"}
BETA_NAMES = ("beta", "Beta", "BETA", "β")
STATISTICS_NAMES = ("statistics", "statistic")


@dataclass(frozen=True)
class StatedMesh:
    """The points, where the format itself defines them."""

    domain: Domain
    points: NDArray[Any]
    description: str
    axis: int = 0
    wmax: float | None = None


@dataclass(frozen=True)
class Stated:
    """Without a `mesh`, these are only remarks: a "beta" may be that of another run."""

    betas: tuple[float, ...] = ()
    statistics: str | None = None
    mesh: StatedMesh | None = None

    @classmethod
    def from_remarks(cls, remarks: Iterable[tuple[str, Any]]) -> Self:
        """From named values, the nearest to the data first."""
        betas, statistics = [], []
        for name, value in remarks:
            with contextlib.suppress(TypeError, ValueError):
                if name in BETA_NAMES:
                    betas.append(as_positive(float(plain(value)), name))
                elif name in STATISTICS_NAMES:
                    statistics.append(as_statistics(plain(value)))
        return cls(tuple(dict.fromkeys(betas)), next(iter(statistics), None))

    def settle(self, path: Path, statistics: str | None, beta: float | None) -> tuple[str, float]:
        """The statistics and β to work with, given those of the user."""
        own_beta = self.betas[0] if len(self.betas) == 1 else None
        beta = own_beta if beta is None else as_positive(beta, "beta")
        statistics = self.statistics if statistics is None else as_statistics(statistics)
        if statistics is None or beta is None:
            missing = ["statistics"] * (statistics is None) + ["beta"] * (beta is None)
            raise ValueError(
                f"{path} does not clearly state its {' and '.join(missing)}; "
                f"give --{' and --'.join(missing)}"
            )
        if self.statistics not in (None, statistics):
            self._object(f"{path} says statistics {self.statistics}", "--statistics", statistics)
        # People round what they type, and programs what they print in a title.
        tolerance = 1e-5 if self.mesh else 1e-2
        if self.betas and not any(math.isclose(b, beta, rel_tol=tolerance) for b in self.betas):
            self._object(f"{path} says beta = {self.betas[0]:.10g}", "--beta", f"{beta:.10g}")
        return statistics, self.betas[0] if self.mesh else beta

    def _object(self, claim: str, option: str, value: str) -> None:
        if self.mesh:
            raise ValueError(f"{claim}, but {option} is {value}; drop {option}")
        warnings.warn(f"{claim}, but {option} is {value}", AccuracyWarning, stacklevel=4)


def plain(value: Any) -> Any:
    """A stored scalar as a Python number or string."""
    value = np.asarray(value).item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value
