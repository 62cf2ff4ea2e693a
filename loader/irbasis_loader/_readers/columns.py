"""A user's file as columns of numbers, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_ROWS = 10_000_000
MAX_NUMBERS = 30_000_000  # in the columns that are read


class Columns(ABC):
    """Columns count from 0 in the code, and from 1 in whatever a user types or reads."""

    path: Path
    width: int
    headers: list[list[str]]  # each names every column; the most trustworthy comes first
    preamble: Sequence[str] = ()  # the text above the data
    is_numbered = True  # whether the order of the columns means anything

    @abstractmethod
    def _read(self, columns: Sequence[int]) -> list[NDArray[Any]]:
        """The columns as float64 or complex128 arrays, with the rows along the first axis."""

    def locate(self, row: int) -> str:
        """Where a user finds a row that `read` returned."""
        return f"{self.path}, row {row + 1}"

    def read(self, columns: Sequence[int]) -> list[NDArray[Any]]:
        """The columns, every value finite."""
        arrays = self._read(columns)
        for column, array in zip(columns, arrays, strict=True):
            if array.size == 0:
                raise ValueError(f"{self.path}: {self.describe(column)} holds no values")
            self.require(
                np.isfinite(array), array, column, "is not finite; correct or remove that row"
            )
        return arrays

    def require(
        self, is_good: NDArray[np.bool_], values: NDArray[Any], column: int, complaint: str
    ) -> None:
        """Complain about the first value that is not good."""
        if not is_good.all():
            index = np.unravel_index(np.argmin(is_good), is_good.shape)
            raise ValueError(
                f"{self.locate(int(index[0]))}: {values[index]:.10g} in {self.describe(column)} "
                f"{complaint}"
            )

    def name(self, column: int) -> str:
        """The column's name, or an empty string."""
        return self.headers[0][column] if self.headers else ""

    def describe(self, column: int) -> str:
        name = self.name(column)
        if not self.is_numbered:
            return f"dataset {name}"
        return f"column {column + 1}" + (f" ({name})" if name else "")

    def find(self, key: str) -> int:
        """The column with this number or name. Case matters only where it tells names apart."""
        key = key.strip()
        if self.is_numbered and key.lstrip("+-").isdecimal():
            if not 1 <= int(key) <= self.width:
                raise ValueError(
                    f"{self.path} has no column {key}: columns count from 1, "
                    f"and it has {self.width}"
                )
            return int(key) - 1
        wanted = key if self.is_numbered else key.lstrip("/")
        for fold in (str, str.casefold):
            for names in self.headers:
                matches = [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
                if len(matches) > 1:
                    raise ValueError(
                        f"{self.path} has {len(matches)} columns named {key!r}; give its number"
                    )
                if matches:
                    return matches[0]
        raise ValueError(f"{self.path} has nothing named {key!r}; {self.contents()}")

    def contents(self) -> str:
        """What there is to choose from."""
        if not self.headers:
            return f"no header line names its {self.width} columns, so give a number"
        names = ", ".join(self.headers[0][:20]) + (", ..." if self.width > 20 else "")
        return f"its {'columns' if self.is_numbered else 'datasets'} are {names}"

    def _check_size(self, rows: int, numbers: int) -> None:
        for count, limit, what in ((rows, MAX_ROWS, "rows"), (numbers, MAX_NUMBERS, "numbers")):
            if count > limit:
                raise ValueError(
                    f"{self.path} has {count:,} {what} to read, and the limit is {limit:,}; "
                    "bin the data, or pass the arrays to irbasis_loader.compress in Python"
                )
