"""Turn solves into a file, and let it through only if the loader gets true values from it."""

from decimal import ROUND_CEILING, Context
from importlib import metadata

import numpy as np

from irbasis_loader.tables import (
    DEFECT_LIMITS,
    TableFile,
    encode,
    exceeded,
    measure_defects,
    measure_errors,
    schema,
)

from ._assembly import assemble
from ._jobs import Arrays
from ._recipes import Recipe

LIMITS = {"s": 3e-14, "u": 1e-13, "v": 1e-13, "uhat": 1e-13, "tail": 1e-11}


class CheckFailedError(ArithmeticError):
    """A table is not accurate enough to be written."""


def checked_file(recipe: Recipe, nodes: list[Arrays], probes: list[Arrays]) -> bytes:
    """The content of the file, with its measured errors recorded."""
    table = assemble(recipe, nodes).assign_attrs(
        format=schema.FORMAT_NAME,
        format_version=schema.FORMAT_VERSION,
        conventions=schema.CONVENTIONS,
        working_precision_bits=min(int(node["bits"]) for node in nodes),
        generator_version=metadata.version("irbasis-data"),
    )
    found = [measure_errors(table, probe) for probe in probes]
    errors = {name: float(np.max([each[name] for each in found])) for name in LIMITS}
    _require(recipe, errors, LIMITS)
    table.attrs["error"] = _rounded_up(max(errors[name] for name in ("s", "u", "v", "uhat")))
    table.attrs.update({f"error_{name}": _rounded_up(error) for name, error in errors.items()})
    content = encode(table)
    _require(recipe, measure_defects(TableFile(content, "the new table")), DEFECT_LIMITS)
    return content


def _require(recipe: Recipe, found: dict[str, float], limits: dict[str, float]) -> None:
    if faults := exceeded(found, limits):
        raise CheckFailedError(
            f"the table of kernel {recipe.kernel} at Lambda = {recipe.lambda_max:g} fails its "
            f"checks and was not written: {', '.join(faults)}. Try a larger eps or smaller Lambda"
        )


def _rounded_up(error: float) -> float:
    """One digit: the rest depends on the processor that measured it."""
    return float(Context(prec=1, rounding=ROUND_CEILING).create_decimal(repr(error)))
