"""Facts about irbasis 2 and its file irbasis.h5, shared by the interface and the export."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._dimensionless import loading
from .._dimensionless.basis import Basis
from .._errors import TableFormatError
from .._splines.spline import Floats

STATISTICS_CODES = ("B", "F")
_EPS = 1e-15
_MAX_DIM = 10_000


def group_name(statistics: str, lambda_text: str) -> str:
    return f"basis_{statistics.lower()}-mp-Lambda{lambda_text}"


def truncated(functions: Basis) -> Basis:
    """The functions that irbasis keeps."""
    return functions[: np.count_nonzero(functions.s / functions.s[0] > _EPS)]


@dataclass(frozen=True)
class Group:
    """What identifies one basis in a file."""

    file_name: str | os.PathLike[str]
    statistics: str
    lambda_: float
    s: Floats

    def load(self, **options: Any) -> Basis:
        """The same functions from our tables."""
        functions = loading.load(
            self.statistics, self.lambda_, 1e-300, max_size=self.s.size, **options
        )
        if functions.size != self.s.size or not np.allclose(self.s, functions.s, rtol=1e-6, atol=0):
            raise TableFormatError(
                f"the singular values in {self.file_name} are not those of kernel "
                f"{self.statistics} at Lambda = {self.lambda_!r}; use irbasis itself for a file "
                "of another kernel"
            )
        return functions


def read_group(file_name: str | os.PathLike[str], prefix: str) -> Group | None:
    """The basis in a group of the file, or None if there is none."""
    if not Path(file_name).is_file():
        raise FileNotFoundError(
            f"{file_name} is not a file; load(statistics, Lambda) needs none, so leave it out"
        )
    try:
        with Path(file_name).open("rb") as stream, h5py.File(stream, "r") as file:
            if f"{prefix}/info" not in file:
                return None
            code, lambda_, dim = (
                _scalar(file[f"{prefix}/info/{name}"]) for name in ("statistics", "Lambda", "dim")
            )
            s = file[f"{prefix}/sl"]
            if not (code in (0, 1) and 0 < dim <= _MAX_DIM and s.shape == (dim,)):
                raise ValueError("its statistics or its dimension is impossible")
            return Group(file_name, STATISTICS_CODES[int(code)], lambda_, np.asarray(s, float))
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError) as cause:
        raise TableFormatError(
            f"{file_name} is not an intact file in the layout of irbasis.h5 ({cause}); "
            "load(statistics, Lambda) needs no file"
        ) from cause


def _scalar(dataset: h5py.Dataset) -> float:
    if dataset.shape != ():
        raise ValueError(f"{dataset.name} is not one number")
    return float(dataset[()])
