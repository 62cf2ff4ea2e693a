"""Compute the IR basis in arbitrary precision, and write the tables that the loader reads."""

from ._expansion import Expansion
from ._solver import solve
from ._writing import write_table

__all__ = ["Expansion", "solve", "write_table"]
