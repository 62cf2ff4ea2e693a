"""Pick the points, values and error bars out of a user's table."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._common.arguments import frequency_parity
from .._errors import AccuracyWarning
from .columns import Columns
from .mesh import MEANINGS, as_reduced_frequencies, as_tau

_TAU_NAME = re.compile(r"(?:\w*/)*(?:tau|τ)(?:/(?:beta|β))?", re.IGNORECASE)
_FREQUENCY_NAME = re.compile(r"(?:\w*/)*(?:i?_?(?:omega|ω|w|nu|ν)_?n?|n)", re.IGNORECASE)
_STATED_BETA = re.compile(
    r"(?<![\w/*])(?:beta|β)\s*[=:]\s*(\d+\.?\d*)(?![\d.,/*]|[ed][-+\d])", re.I
)


@dataclass(frozen=True)
class Selection:
    """Which columns to read, by number or name, and what the points are."""

    values: Sequence[str] = ()
    imaginary: Sequence[str] = ()
    errors: Sequence[str] = ()
    imaginary_errors: Sequence[str] = ()
    points: str | None = None
    mesh: str | None = None  # a key of MEANINGS, "uniform", or None to recognise it
    is_matsubara: bool = False


@dataclass(frozen=True)
class Measured:
    """Values with the points along their first axis, and how the file was understood."""

    points: NDArray[Any]
    values: NDArray[Any]
    error: NDArray[Any] | None
    labels: list[str]  # of the value columns
    notes: list[str]


def read_measured(table: Columns, choice: Selection, statistics: str, beta: float) -> Measured:
    points_column = _points_column(table, choice)
    real, imaginary = _value_columns(table, choice, points_column)
    errors, imaginary_errors = _find(table, choice.errors), _find(table, choice.imaginary_errors)
    _check_roles(table, points_column, real, imaginary, errors, imaginary_errors)
    used = {points_column, *real, *imaginary, *errors, *imaginary_errors}
    wanted = sorted(column for column in used if column is not None)
    data = dict(zip(wanted, table.read(wanted), strict=True))

    values = _joined(table, data, real, imaginary)
    notes = [f"values: {_listed(table, real, imaginary)}"]
    if choice.is_matsubara and not np.iscomplexobj(values):
        if statistics == "F":
            raise ValueError(
                f"{table.path}: a fermionic G(i omega) is complex, but {_listed(table, real)} is "
                "real; name the imaginary part with --imag-column"
            )
        notes[0] += ", with no imaginary part"
    if points_column is None:
        points, note = _uniform_points(len(values), choice.is_matsubara, statistics, beta)
    else:
        points, note = _points(table, points_column, data[points_column], choice, statistics, beta)
    error = None
    if errors:
        for column in errors + imaginary_errors:
            is_imaginary = choice.is_matsubara and column in imaginary_errors
            _check_error_bars(table, column, data[column], (points == 0) & is_imaginary)
        error = _joined(table, data, errors, imaginary_errors)
        notes.append(f"errors: {_listed(table, errors, imaginary_errors)}")
    _compare_with_stated_beta(table, beta)
    labels = [table.name(column) or str(column + 1) for column in real]
    return Measured(points, values, error, labels, [f"points: {note}", *notes])


def _find(table: Columns, keys: Sequence[str]) -> list[int]:
    """Each key is one column, or several with commas between them."""
    names = {name for header in table.headers for name in header}
    return [table.find(k) for key in keys for k in ([key] if key in names else key.split(","))]


def _points_column(table: Columns, choice: Selection) -> int | None:
    if choice.mesh == "uniform":
        if choice.points is not None:
            raise ValueError("--mesh uniform is for files without points; drop --points-column")
        return None
    if choice.points is not None:
        return table.find(choice.points)
    named = _named_like_points(table, choice)
    if len(named) == 1 or (named and table.is_numbered):
        return named[0]
    if not table.is_numbered or table.width < 2:
        raise ValueError(
            f"{table.path} has no obvious column of points; "
            + (f"name it with --points-column ({table.contents()}), or " * (table.width > 1))
            + "give --mesh uniform for equal steps from 0 to beta or the first frequencies"
        )
    return 0


def _named_like_points(table: Columns, choice: Selection) -> list[int]:
    pattern = _FREQUENCY_NAME if choice.is_matsubara else _TAU_NAME
    matches = ([i for i, name in enumerate(h) if pattern.fullmatch(name)] for h in table.headers)
    return next(filter(None, matches), [])


def _value_columns(
    table: Columns, choice: Selection, points: int | None
) -> tuple[list[int], list[int]]:
    """The columns of the real and of the imaginary parts."""
    real, imaginary = _find(table, choice.values), _find(table, choice.imaginary)
    if real:
        return real, imaginary
    taken = {points, *imaginary, *_find(table, [*choice.errors, *choice.imaginary_errors])}
    taken.update(_named_like_points(table, choice))
    free = [column for column in range(table.width) if column not in taken]
    if len(free) == 1:
        return free, imaginary
    if not free or not table.is_numbered or points != 0:
        raise ValueError(f"{table.path}: choose the values with --column; {table.contents()}")
    return free[:1], imaginary or (free[1:2] if choice.is_matsubara else [])


def _check_roles(
    table: Columns,
    points: int | None,
    real: list[int],
    imaginary: list[int],
    errors: list[int],
    imaginary_errors: list[int],
) -> None:
    if len(imaginary) not in (0, len(real)):
        raise ValueError("give one --imag-column for each --column")
    if len(errors) not in (0, 1, len(real)):
        raise ValueError("give one --error-column in all, or one for each --column")
    if len(imaginary_errors) not in (0, len(errors)):
        raise ValueError("give one --imag-error-column for each --error-column")
    used = [points, *real, *imaginary, *{*errors, *imaginary_errors}]
    for column in used:
        if column is not None and used.count(column) > 1:
            raise ValueError(
                f"{table.path}: {table.describe(column)} is used twice among the points, the "
                "values and the errors; columns count from 1, and the points usually come first"
            )


def _joined(
    table: Columns, data: dict[int, NDArray[Any]], real: list[int], imaginary: list[int]
) -> NDArray[Any]:
    """One array, with a second axis over the columns if there are several."""
    if len({data[column].shape for column in real + imaginary}) > 1:
        raise ValueError(f"{table.path}: {_listed(table, real + imaginary)} differ in shape")
    arrays = [data[column] for column in real]
    if imaginary:
        if any(np.iscomplexobj(data[column]) for column in real + imaginary):
            raise ValueError(
                f"{table.path} holds complex numbers already; choose one with --column alone"
            )
        arrays = [array + 1j * data[i] for array, i in zip(arrays, imaginary, strict=True)]
    return arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=1)


def _listed(table: Columns, real: Sequence[int], imaginary: Sequence[int] = ()) -> str:
    text = ", ".join(map(table.describe, real))
    return f"{text} + i {_listed(table, imaginary)}" if imaginary else text


def _uniform_points(
    count: int, is_matsubara: bool, statistics: str, beta: float
) -> tuple[NDArray[Any], str]:
    if is_matsubara:
        n = 2 * np.arange(count) + frequency_parity(statistics)
        return n, "taken as the first non-negative Matsubara frequencies"
    return np.linspace(0, beta, count), "taken as equal steps from tau = 0 to beta, both included"


def _points(
    table: Columns, column: int, x: NDArray[Any], choice: Selection, statistics: str, beta: float
) -> tuple[NDArray[Any], str]:
    if x.ndim != 1:
        raise ValueError(f"{table.path}: the points in {table.describe(column)} must be a vector")
    if np.iscomplexobj(x):  # a complex table, or iω written out
        x = x.imag if choice.is_matsubara and not x.real.any() else x
        table.require(x.imag == 0, x, column, "is complex, so it cannot be a point")
        x = x.real
    points: NDArray[Any]
    if choice.is_matsubara:
        points, mesh = as_reduced_frequencies(table, column, x, choice.mesh, beta, statistics)
    else:
        points, mesh = as_tau(table, column, x, choice.mesh, beta)
    _warn_of_repeats(table, column, x)
    note = f"{table.describe(column)} holds {MEANINGS[mesh]}"
    return points, note + (f"; multiplied by beta = {beta:g}" if mesh == "tau/beta" else "")


def _warn_of_repeats(table: Columns, column: int, x: NDArray[Any]) -> None:
    order = np.argsort(x, kind="stable")
    repeats = order[1:][np.diff(x[order]) == 0]
    if repeats.size:
        row = int(repeats.min())
        warnings.warn(
            f"{table.locate(row)}: {x[row]:.10g} in {table.describe(column)} has occurred before. "
            "Such rows count as repeated measurements of one function; if they are not, split "
            "the file or print the points with more digits",
            AccuracyWarning,
            stacklevel=2,
        )


def _check_error_bars(
    table: Columns, column: int, error: NDArray[Any], may_vanish: NDArray[np.bool_]
) -> None:
    # A component that vanishes by symmetry has no error bars at all.
    is_excused = ~error.any(axis=0) | may_vanish.reshape(-1, *[1] * (error.ndim - 1))
    table.require(
        (error.real > 0) | ((error == 0) & is_excused),
        error,
        column,
        "is not a positive error bar; correct or remove that row",
    )


def _compare_with_stated_beta(table: Columns, beta: float) -> None:
    stated = [float(found) for line in table.preamble for found in _STATED_BETA.findall(line)]
    if stated and not np.isclose(stated, beta, rtol=1e-2).any():
        warnings.warn(
            f"{table.path} says beta = {stated[0]:g} above its data, but --beta is {beta:g}",
            AccuracyWarning,
            stacklevel=2,
        )
