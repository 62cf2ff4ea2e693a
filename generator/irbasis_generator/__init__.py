"""Compute the IR basis in arbitrary precision, and write the tables that the loader reads."""

# Nothing is imported yet, not even typing: `python -m` runs this file before __main__.py can take
# the current folder off the module path.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._expansion import Expansion
    from ._solver import solve
    from ._writing import write_table

__all__ = ["Expansion", "solve", "write_table"]
_MODULES = {"Expansion": "._expansion", "solve": "._solver", "write_table": "._writing"}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
