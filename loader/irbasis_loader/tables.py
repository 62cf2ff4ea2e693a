"""The table format, for programs that write or check tables.

>>> from pathlib import Path
>>> import irbasis_data
>>> file = TableFile.open(Path(irbasis_data.__file__).parent / "v1" / "F_panel_01.h5")
>>> table_at(file.read(), 2.5)["u"].dims
('l', 'term')
>>> exceeded(measure_defects(file), DEFECT_LIMITS)
[]
"""

from ._common.arguments import DEFAULT_EPS, checked_parameters
from ._common.atomic import atomic_output, check_output
from ._dimensionless.checks import DEFECT_LIMITS, exceeded, measure_defects, measure_errors
from ._tables import schema
from ._tables.interpolation import table_at
from ._tables.table_file import TableFile, encode, labelled

__all__ = [
    "DEFAULT_EPS",
    "DEFECT_LIMITS",
    "TableFile",
    "atomic_output",
    "check_output",
    "checked_parameters",
    "encode",
    "exceeded",
    "labelled",
    "measure_defects",
    "measure_errors",
    "schema",
    "table_at",
]
