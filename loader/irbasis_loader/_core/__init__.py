"""The dimensionless basis and the splines it is evaluated from."""
