"""Bases in physical units."""
