"""Import our modules under other names, without running any of them twice."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Those that sparse-ir has and irbasis_loader has not.
SPARSE_IR_MODULES = (
    "abstract",
    "adapter",
    "basis",
    "basis_set",
    "kernel",
    "poly",
    "sampling",
    "sve",
)
_CORE = "irbasis_loader"


class _Substitute:
    """A loader whose result is another module, which keeps its own name and spec."""

    def __init__(self, get: Callable[[], ModuleType]) -> None:
        self._get = get

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = self._get()
        self._own_spec = module.__spec__ or spec
        return module

    def exec_module(self, module: ModuleType) -> None:
        # The import system has put the alias's spec in its place.
        module.__spec__ = self._own_spec


def alias_spec(name: str, target: str) -> ModuleSpec | None:
    """A spec with which importing `name` gives the module `target`, if that exists."""
    real = find_spec(target)
    if real is None:
        return None
    loader: Any = _Substitute(partial(import_module, target))
    spec = ModuleSpec(name, loader, origin=real.origin)
    spec.submodule_search_locations = real.submodule_search_locations
    return spec


def submodule_spec(name: str, package: str, submodule: str) -> ModuleSpec | None:
    """The spec of `name`, a submodule of our `package` that is imported through an alias."""
    if package == _CORE and submodule in SPARSE_IR_MODULES:
        loader: Any = _Substitute(partial(_with_core_classes, name, submodule))
        return ModuleSpec(name, loader)
    if (package, submodule) == (f"{_CORE}.compat.irbasis", "irbasis"):
        return alias_spec(name, package)
    return alias_spec(name, f"{package}.{submodule}")


def _with_core_classes(name: str, submodule: str) -> ModuleType:
    """Under the plain alias, ``sparse_ir.basis.X`` must be ``sparse_ir.X``, which is the core's."""
    core, module = import_module(_CORE), ModuleType(name)
    for key, value in vars(import_module(f"{_CORE}.compat.sparse_ir.{submodule}")).items():
        if not key.startswith("__"):
            setattr(module, key, getattr(core, key) if key in core.__all__ else value)
    return module
