"""Physical units, sampling, fitting and measurement."""
