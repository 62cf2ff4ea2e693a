"""Run the solver and measure through the library's accumulators."""

from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import cache, reduce
from itertools import islice

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import roots_legendre

import irbasis_loader as ir

from .model import AndersonModel, Array
from .solver import Configuration, Line, sample

BATCH = 50
CHAINS = 2


@dataclass
class Measurements:
    """Accumulators by the name of their basis. All see the same configurations.

    `green` and `four_point` average over spin. `thinning` is the size below which elements of M
    are sampled at random for `green`.
    """

    green: dict[str, ir.Accumulator] = field(default_factory=dict)
    charge: dict[str, ir.Accumulator] = field(default_factory=dict)
    four_point: dict[str, ir.TwoParticleAccumulator] = field(default_factory=dict)
    thinning: float = 0.0

    def add(self, batch: Sequence[Configuration], beta: float, rng: np.random.Generator) -> None:
        lines = [line for configuration in batch for line in configuration]
        tau, weights = thinned(*green_samples(lines, beta), self.thinning / beta, rng)
        for accumulator in self.green.values():
            accumulator.add(tau, weights, norm=len(lines))
        if self.charge:
            tau, weights = charge_samples(batch, beta)
            for accumulator in self.charge.values():
                accumulator.add(tau, weights, norm=len(batch))
        for pair_accumulator in self.four_point.values():
            pair_accumulator.add_configurations([line[:3] for line in lines])

    def merge(self, other: "Measurements") -> "Measurements":
        for quantity in ("green", "charge", "four_point"):
            for name, accumulator in getattr(self, quantity).items():
                accumulator.merge(getattr(other, quantity)[name])
        return self


def run_chain(
    model: AndersonModel, measurements: Measurements, configurations: int, seed: Sequence[int]
) -> Measurements:
    """Measure on one Markov chain."""
    rng = np.random.default_rng(seed)
    chain = sample(model, rng)
    for _ in range(configurations // BATCH):
        measurements.add(list(islice(chain, BATCH)), model.beta, rng)
    return measurements


def run_chains(
    pool: ProcessPoolExecutor,
    model: AndersonModel,
    empty: Measurements,
    configurations: int,
    seed: int,
) -> Measurements:
    """Share the work between independent chains; each process fills a copy of `empty`."""
    jobs = [
        pool.submit(run_chain, model, empty, configurations // CHAINS, (seed, chain))
        for chain in range(CHAINS)
    ]
    return reduce(Measurements.merge, (job.result() for job in jobs))


def green_samples(lines: Sequence[Line], beta: float) -> tuple[Array, Array]:
    """τ and weights of G(τ) = ⟨Σ_ab M[a, b] δ(τ − annihilation[b] + creation[a])⟩ / β."""
    tau = [(line.annihilation - line.creation[:, None]).ravel() for line in lines]
    return np.concatenate(tau), np.concatenate([line.matrix.ravel() for line in lines]) / beta


def thinned(
    tau: Array, weights: Array, floor: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Raise weights below `floor` to it or drop them, at random and without bias.

    Most elements of M are small and add little to the noise, but cost as much to measure.
    """
    keep = np.abs(weights) > floor * rng.random(weights.size)
    return tau[keep], np.copysign(np.maximum(np.abs(weights[keep]), floor), weights[keep])


def charge_samples(batch: Sequence[Configuration], beta: float) -> tuple[Array, Array]:
    """Quadrature nodes and weights of ⟨(n(τ) − 1)(n(0) − 1)⟩, summed over the batch.

    At half filling this is the charge susceptibility. It is correlated on a uniform mesh, where
    the estimate is unbiased, and interpolated to the nodes, since its mean is smooth.
    """
    size = 2 ** int(np.ceil(np.log2(40 * beta)))
    steps = np.zeros((len(batch), size + 1))
    for row, configuration in zip(steps, batch, strict=True):
        for line in configuration:
            row[0] += line.occupied_at_zero
            for times, change in ((line.creation, 1), (line.annihilation, -1)):
                np.add.at(row, np.ceil(times * size / beta).astype(int), change)
    excess = np.cumsum(steps[:, :-1], axis=1) - 1
    correlation = np.fft.irfft(np.sum(np.abs(np.fft.rfft(excess)) ** 2, axis=0)) / size
    spline = CubicSpline(np.linspace(0, beta, size + 1), np.append(correlation, correlation[0]))
    tau, weights = _quadrature(beta)
    return tau, weights * spline(tau)


@cache
def _quadrature(beta: float) -> tuple[Array, Array]:
    x, weights = roots_legendre(2000)
    return beta * (x + 1) / 2, beta * weights / 2
