"""Numerics of piecewise polynomials that know no physics."""
