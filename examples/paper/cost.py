"""What it costs to measure χ_ll′(iω_0) in each basis."""

import time
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TypedDict

import numpy as np

import irbasis_loader as ir

from .anderson import BETA, AnyBasis
from .model import Array, semicircular_model
from .report import COLOURS, Finding, panels, table
from .solver import Line, compiled, sample


class Timings(TypedDict):
    mean_order: int
    milliseconds: dict[str, dict[str, float]]  # by algorithm and basis


def by_matrix_products(basis: AnyBasis, lines: Sequence[Line]) -> Array:
    """The library's estimator, in O(k³N + k²N²) operations."""
    accumulator = ir.TwoParticleAccumulator(ir.MixedRepresentation(basis))
    accumulator.add_configurations([line[:3] for line in lines])
    return accumulator.coefficients.values[..., 0].real


def by_quadruple_loop(basis: AnyBasis, lines: Sequence[Line]) -> Array:
    """The same numbers as the paper finds them, in O(k⁴N²) operations."""
    total = np.zeros((basis.size, basis.size))
    for line in lines:
        u = np.moveaxis(basis.u(line.creation[:, None] - line.annihilation), 0, -1)
        _add_quadruples(total, np.ascontiguousarray(line.matrix), np.ascontiguousarray(u))
    return -((-1) ** np.arange(basis.size)) * total / (basis.beta * len(lines))


@compiled
def _add_quadruples(total: Array, matrix: Array, u: Array) -> None:
    k, _, size = u.shape
    for a, b, c, d in np.ndindex(k, k, k, k):
        weight = matrix[a, b] * matrix[c, d] - matrix[a, d] * matrix[c, b]
        for l in range(size):
            left = weight * u[a, b, l]
            for l2 in range(size):
                total[l, l2] += left * u[c, d, l2]


def timings(effort: float) -> Timings:
    named: dict[str, AnyBasis] = {
        "50 Legendre": ir.LegendreBasis("F", BETA, 50),
        "20 at Λ = 10000": ir.FiniteTempBasis("F", BETA, 10000 / BETA, max_size=20),
        "10 at Λ = 500": ir.FiniteTempBasis("F", BETA, 500 / BETA, max_size=10),
    }
    chain = sample(semicircular_model(BETA), np.random.default_rng(3))
    lines = [up for up, _ in islice(chain, 0, 4000, 20)]
    # The loop is slow, so it gets only the lines whose order is nearest the mean.
    order = np.mean([line.creation.size for line in lines])
    typical = sorted(lines, key=lambda line: abs(line.creation.size - order))
    methods = {
        "quadruple loop, O(k⁴N²)": (by_quadruple_loop, typical[: max(1, int(4 * effort))]),
        "matrix products, O(k³N + k²N²)": (by_matrix_products, lines),
    }
    milliseconds = {
        title: {name: _milliseconds(method, basis, chosen) for name, basis in named.items()}
        for title, (method, chosen) in methods.items()
    }
    return Timings(mean_order=round(float(order)), milliseconds=milliseconds)


def cost(measured: Timings) -> Finding:
    figure, axes = panels(1, 2, sharey=True)
    rows = []
    for ax, (title, named) in zip(axes, measured["milliseconds"].items(), strict=True):
        times = list(named.values())
        bars = ax.bar(list(named), np.divide(times, times[-1]), color=["0.5", *COLOURS[3::-2]])
        ax.bar_label(bars, [f"{t / times[-1]:.1f}× ({t:.3g} ms)" for t in times])
        ax.set_title(title)
        ax.margins(y=0.1)
        rows.append([title, *(f"{t:.3g}" for t in times), f"{times[0] / times[-1]:.1f}"])
    axes[0].set_ylabel("relative CPU time")
    numbers = table(["ms per spin and configuration", *named, "first / last"], rows)
    order = f"The mean expansion order k is {measured['mean_order']}."
    return Finding("cost", figure, f"{numbers}\n\n{order}")


def _milliseconds(
    method: Callable[[AnyBasis, Sequence[Line]], Array], basis: AnyBasis, lines: Sequence[Line]
) -> float:
    """CPU time per line: the best of three, which leaves out compilation."""
    times = []
    for _ in range(3):
        start = time.process_time()
        method(basis, lines)
        times.append(time.process_time() - start)
    return round(1e3 * min(times) / len(lines), 3)
