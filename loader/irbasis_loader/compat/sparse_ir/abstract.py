"""The base classes of bases and kernels."""

from ..._bases.abstract import AbstractBasis
from .kernel import AbstractKernel

__all__ = ["AbstractBasis", "AbstractKernel"]
