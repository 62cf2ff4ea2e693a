"""Warn at the caller's line, however deep in the package the cause was found."""

import inspect
import warnings

from .._errors import AccuracyWarning


def warn_of_accuracy(message: str) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("irbasis_loader.", "xarray.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
