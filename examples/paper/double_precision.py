"""The appendix's method, a double-precision SVD of the sampled kernel, against the tables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import irbasis_loader as ir

from .model import Array
from .report import COLOURS, Finding, cutoff_name, panels, table

POINTS = 1001
CUTOFF = 4


class Mesh(NamedTuple):
    points: Array
    weights: Array


def uniform_meshes(size: int = POINTS) -> tuple[Mesh, Mesh]:
    mesh = Mesh(np.linspace(-1, 1, size), np.full(size, 2 / size))
    return mesh, mesh


def double_exponential_meshes(size: int = POINTS) -> tuple[Mesh, Mesh]:
    """x = tanh(π/2 sinh t) for |t| ≤ 4, and the same map on each half of the range of y."""
    t, step = np.linspace(-CUTOFF, CUTOFF, size, retstep=True)
    stretched = np.pi / 2 * np.sinh(t)
    x, weights = np.tanh(stretched), step * np.pi / 2 * np.cosh(t) / np.cosh(stretched) ** 2
    y = np.concatenate([x - 1, x + 1]) / 2
    return Mesh(x, weights), Mesh(y, np.tile(weights, 2) / 2)


def errors(basis: ir.Basis, x: Mesh, y: Mesh) -> tuple[Array, Array]:
    """The SVD's relative error in s_l and the norm of its error in u_l, for kernel "F"."""
    half = basis.lambda_ * y.points / 2
    kernel = np.exp(-np.outer(x.points, half) - np.logaddexp(half, -half))
    matrix = np.sqrt(x.weights)[:, None] * kernel * np.sqrt(y.weights)
    vectors, s, _ = np.linalg.svd(matrix, full_matrices=False)
    found, exact = vectors.T[: basis.size], basis.u(x.points) * np.sqrt(x.weights)
    distances = [np.linalg.norm(found - sign * exact, axis=1) for sign in (1, -1)]
    return np.abs(s[: basis.size] / basis.s - 1), np.minimum(*distances)


def double_precision() -> Finding:
    methods: dict[str, Callable[[], tuple[Mesh, Mesh]]] = {
        "uniform": uniform_meshes,
        "double-exponential": double_exponential_meshes,
    }
    figure, axes = panels(1, 2, sharey=True)
    rows = []
    for colour, lambda_ in zip(COLOURS, (10, 500, 10000), strict=False):
        basis = ir.load("F", lambda_, eps=1e-15)
        significance = basis.s / basis.s[0]
        picks = [0, *(np.sum(significance > eps) - 1 for eps in (1e-8, 1e-15))]
        for (name, meshes), line in zip(methods.items(), ("--", "-"), strict=True):
            s_error, u_error = errors(basis, *meshes())
            label = f"{name}, {cutoff_name(lambda_)}"
            for ax, error in zip(axes, (s_error, u_error), strict=True):
                ax.loglog(significance, np.maximum(error, 1e-16), line, color=colour, label=label)
            rows.append([name, lambda_, s_error[0], *u_error[picks]])
    for ax, title in zip(axes, ("relative error of $s_l$", "error of $u_l$"), strict=True):
        ax.loglog([1, 1e-15], [1e-16, 1e-1], ":", color="black", label="$10^{-16} s_0 / s_l$")
        ax.set(title=title, xlabel="$s_l / s_0$", xlim=(1, 1e-15), ylim=(5e-17, 10))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    header = ["mesh", "Λ", "error of s_0", "of u_0", "of u_l at s_l / s_0 ≈ 1e-8", "at 1e-15"]
    return Finding("double_precision", figure, table(header, rows))
