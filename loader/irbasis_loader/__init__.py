"""The intermediate-representation (IR) basis at any Λ, from tables.

>>> import irbasis_loader as ir
>>> ir.load("F", 500.0, eps=1e-15).size
62
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._core.basis import Basis as Basis
    from ._core.basis import Provenance as Provenance
    from ._core.loading import load as load
    from ._core.matsubara_functions import MatsubaraFunctions as MatsubaraFunctions
    from ._core.real_functions import RealFunctions as RealFunctions
    from ._errors import AccuracyWarning as AccuracyWarning
    from ._errors import TableFormatError as TableFormatError
    from ._errors import TableUnavailableError as TableUnavailableError
    from ._physics.abstract import AbstractBasis as AbstractBasis
    from ._physics.basis_set import FiniteTempBasisSet as FiniteTempBasisSet
    from ._physics.binning import jackknife as jackknife
    from ._physics.cutoff_check import CutoffCheck as CutoffCheck
    from ._physics.cutoff_check import check_cutoff as check_cutoff
    from ._physics.finite_temp import FiniteTempBasis as FiniteTempBasis
    from ._physics.finite_temp import finite_temp_bases as finite_temp_bases
    from ._physics.kernels import LogisticKernel as LogisticKernel
    from ._physics.kernels import RegularizedBoseKernel as RegularizedBoseKernel
    from ._physics.legendre import LegendreBasis as LegendreBasis
    from ._physics.legendre import ir_to_legendre as ir_to_legendre
    from ._physics.legendre import legendre_to_ir as legendre_to_ir
    from ._physics.measurement import Accumulator as Accumulator
    from ._physics.sampling import MatsubaraSampling as MatsubaraSampling
    from ._physics.sampling import TauSampling as TauSampling
    from ._physics.sve import SVEResult as SVEResult
    from ._physics.sve import compute as compute
    from ._physics.sve import compute_sve as compute_sve
    from ._physics.two_particle import MixedRepresentation as MixedRepresentation
    from ._physics.two_particle_measurement import TwoParticleAccumulator as TwoParticleAccumulator
    from ._userdata.compressed import Compressed as Compressed
    from ._userdata.compressed import compress as compress
    from .augment import AbstractAugmentation as AbstractAugmentation
    from .augment import AugmentedBasis as AugmentedBasis
    from .augment import AugmentedMatsubaraFunction as AugmentedMatsubaraFunction
    from .augment import AugmentedTauFunction as AugmentedTauFunction
    from .augment import MatsubaraConst as MatsubaraConst
    from .augment import TauConst as TauConst
    from .augment import TauLinear as TauLinear
    from .dlr import DiscreteLehmannRepresentation as DiscreteLehmannRepresentation

# Names are imported on first use, so that the command line can start without xarray.
_NAMES_BY_MODULE = {
    "_core.basis": ["Basis", "Provenance"],
    "_core.loading": ["load"],
    "_core.matsubara_functions": ["MatsubaraFunctions"],
    "_core.real_functions": ["RealFunctions"],
    "_errors": ["AccuracyWarning", "TableFormatError", "TableUnavailableError"],
    "_physics.abstract": ["AbstractBasis"],
    "_physics.basis_set": ["FiniteTempBasisSet"],
    "_physics.binning": ["jackknife"],
    "_physics.cutoff_check": ["CutoffCheck", "check_cutoff"],
    "_physics.finite_temp": ["FiniteTempBasis", "finite_temp_bases"],
    "_physics.kernels": ["LogisticKernel", "RegularizedBoseKernel"],
    "_physics.legendre": ["LegendreBasis", "ir_to_legendre", "legendre_to_ir"],
    "_physics.measurement": ["Accumulator"],
    "_physics.sampling": ["MatsubaraSampling", "TauSampling"],
    "_physics.sve": ["SVEResult", "compute", "compute_sve"],
    "_physics.two_particle": ["MixedRepresentation"],
    "_physics.two_particle_measurement": ["TwoParticleAccumulator"],
    "_userdata.compressed": ["Compressed", "compress"],
    "augment": [
        "AbstractAugmentation",
        "AugmentedBasis",
        "AugmentedMatsubaraFunction",
        "AugmentedTauFunction",
        "MatsubaraConst",
        "TauConst",
        "TauLinear",
    ],
    "dlr": ["DiscreteLehmannRepresentation"],
}
_SUBMODULES = ("augment", "compat", "dlr")
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module("importlib.metadata").version("irbasis-data")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES]
