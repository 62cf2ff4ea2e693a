"""The table format: read, write, interpolate in Λ. Its public names are in `tables`."""
