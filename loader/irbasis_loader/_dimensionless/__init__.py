"""`load`, and the dimensionless basis that it returns."""
