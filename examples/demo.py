"""Compress the Green's function of a metal with Hubbard bands, and plot the result."""

import sys
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from irbasis_loader import FiniteTempBasis, TauSampling

BETA, WMAX, EPS = 1000.0, 8.1234, 1e-12
BANDS = [(-4.0, 3.0, 0.4), (0.0, 0.2, 0.3), (3.0, 2.0, 0.3)]  # centre, half width, weight


def green_function(tau: NDArray[np.floating]) -> NDArray[np.floating]:
    """G(τ) of semicircular bands, by Gauss–Chebyshev quadrature: no basis is involved."""
    angles = np.pi * np.arange(1, 400) / 400
    values = np.zeros_like(tau)
    for centre, half_width, weight in BANDS:
        omega = centre + half_width * np.cos(angles)
        kernel = np.exp(-np.outer(tau, omega) - np.logaddexp(0, -BETA * omega))
        values -= weight * kernel @ np.sin(angles) ** 2 / 200
    return values


def draw() -> Figure:
    start = time.perf_counter()
    basis = FiniteTempBasis("F", BETA, WMAX, EPS)
    sampling = TauSampling(basis)
    print(f"{basis} in {1e3 * (time.perf_counter() - start):.0f} ms")

    samples = green_function(sampling.tau)
    g_l = sampling.fit(samples)
    tau = np.linspace(0, BETA, 20_001)
    exact = green_function(tau)
    error = np.abs(g_l @ basis.u(tau) - exact).max()
    print(f"{basis.size} coefficients give G at {tau.size} times with an error of {error:.1e}")

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    in_time, in_basis = figure.subplots(1, 2)
    in_time.semilogy(tau, -exact, label=f"{tau.size} values")
    in_time.semilogy(sampling.tau, -samples, ".", label=f"{basis.size} sampling points")
    in_time.set(xlabel="τ", ylabel="−G(τ)", title=f"β = {BETA:g}, Λ = {basis.lambda_:g}")
    in_basis.semilogy(basis.s, label="$S_l$")
    in_basis.semilogy(np.abs(g_l), ".", label="$|G_l|$")
    in_basis.set(xlabel="l", title=f"{basis.size} coefficients, largest error {error:.0e}")
    in_basis.set_ylim(1e-16, 10)  # lower coefficients are rounding
    in_time.legend()
    in_basis.legend()
    return figure


def main(output: Path) -> None:
    figure = draw()
    output.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(output, dpi=100)
    print(f"wrote {output}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo.png"))
