"""Samplers, transforms, and operations on coefficients."""
