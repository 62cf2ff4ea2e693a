"""The exceptions and warnings that callers may want to tell apart."""


class TableFormatError(ValueError):
    """A file is not a table that this release can read."""


class TableUnavailableError(OSError):
    """A table is listed in the catalogue, but no intact copy can be had."""


class BeyondTablesError(ValueError):
    """No table reaches the Λ or the eps that is asked for."""


class GenerationError(TableUnavailableError, ValueError):
    """Generating failed. It is of both kinds that `load` raises when it may not generate."""


class AccuracyWarning(UserWarning):
    """A result may be much less accurate than the basis."""
