"""The intermediate-representation (IR) basis at any Λ, from tables.

>>> import irbasis_loader as ir
>>> ir.load("F", 500.0, eps=1e-15).size
62
"""

import pkgutil
from typing import Any

import lazy_loader

# Names are imported on first use, so that the command line can start without xarray.
_import_name, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

__all__ = sorted(set(_names) - {module.name for module in pkgutil.iter_modules(__path__)})


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib import metadata

        return metadata.version("irbasis-data")
    value = globals()[name] = _import_name(name)
    return value
