"""Monte Carlo accumulators and two-particle functions."""
