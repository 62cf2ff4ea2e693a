"""From noisy data to a few coefficients, and the file that keeps them."""
