"""The interface of sparse-ir 2.1.6, and that of 1.1.7 wherever the two do not contradict.

`irbasis-data run` and `install` serve this package as ``sparse_ir``.

>>> from irbasis_loader.compat import sparse_ir
>>> basis = sparse_ir.FiniteTempBasis("F", 10.0, 8.0, 1e-6)
>>> sparse_ir.TauSampling(basis).matrix.a.shape
(20, 20)
"""

from .._serving import INTERFACE_VERSIONS
from . import adapter as adapter
from .abstract import AbstractBasis
from .augment import (
    AbstractAugmentation,
    AugmentedBasis,
    AugmentedMatsubaraFunction,
    AugmentedTauFunction,
    MatsubaraConst,
    TauConst,
    TauLinear,
)
from .basis import FiniteTempBasis, finite_temp_bases
from .basis_set import FiniteTempBasisSet
from .dlr import DiscreteLehmannRepresentation
from .kernel import LogisticKernel, RegularizedBoseKernel
from .sampling import MatsubaraSampling, TauSampling
from .sve import SVEResult, compute, compute_sve

__all__ = [
    "AbstractAugmentation",
    "AbstractBasis",
    "AugmentedBasis",
    "AugmentedMatsubaraFunction",
    "AugmentedTauFunction",
    "DiscreteLehmannRepresentation",
    "FiniteTempBasis",
    "FiniteTempBasisSet",
    "LogisticKernel",
    "MatsubaraConst",
    "MatsubaraSampling",
    "RegularizedBoseKernel",
    "SVEResult",
    "TauConst",
    "TauLinear",
    "TauSampling",
    "compute",
    "compute_sve",
    "finite_temp_bases",
]
__version__ = INTERFACE_VERSIONS["sparse_ir"]
