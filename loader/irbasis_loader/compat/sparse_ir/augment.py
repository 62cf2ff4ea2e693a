"""Augmented bases, which need nothing beyond the core's."""

from ...augment import *  # noqa: F403
from ...augment import __all__ as __all__
