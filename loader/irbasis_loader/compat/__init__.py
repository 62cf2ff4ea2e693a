"""The interfaces of other libraries, served from our tables."""

from ._serving import install

__all__ = ["install"]
