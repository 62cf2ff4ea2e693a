"""Exact diagonalisation of an Anderson model with a few bath sites, to check the solver."""

from itertools import permutations
from typing import Any

import numpy as np

from .model import AndersonModel, Array


class ExactSolution:
    """Correlation functions of the impurity, from the full spectrum of H."""

    def __init__(self, model: AndersonModel) -> None:
        self.beta = model.beta
        up, down, *bath = _annihilators(2 + 2 * model.levels.size)
        n_up, n_down = up.T @ up, down.T @ down
        hamiltonian = model.interaction * n_up @ n_down - model.mu * (n_up + n_down)
        for i, a in enumerate(bath):
            site, spin = divmod(i, 2)
            hopping = model.couplings[site] * a.T @ (up, down)[spin]
            hamiltonian += model.levels[site] * a.T @ a + hopping + hopping.T
        energies, states = np.linalg.eigh(hamiltonian)
        # This shift makes the partition function 1.
        self.energies = energies + np.logaddexp.reduce(-self.beta * energies) / self.beta
        self.c = [states.T @ up @ states, states.T @ down @ states]

    def green(self, tau: Array) -> Array:
        """G(τ) = −⟨c(τ) c†(0)⟩ for τ in [0, β]."""
        return -self._two_point(self.c[0], tau)

    def charge_correlation(self, tau: Array) -> Array:
        """⟨(n(τ) − 1)(n(0) − 1)⟩ for τ in [0, β]."""
        return self._two_point(sum(c.T @ c for c in self.c) - np.eye(self.energies.size), tau)

    def four_point_samples(self, other_spin: int, nodes: int) -> tuple[Array, Array, Array, Array]:
        """τ12, τ34, τ14 and weights that integrate ⟨T c†↑(τ1) c↑(τ2) c†σ(τ3) cσ(τ4)⟩.

        The function is smooth within each ordering of the times, so each gets a Gauss rule.
        """
        operators = [self.c[0].T, self.c[0], self.c[other_spin].T]
        x, w = np.polynomial.legendre.leggauss(nodes)
        fractions = np.stack(np.meshgrid(*3 * [(x + 1) / 2])).reshape(3, -1)
        times = self.beta * np.cumprod(fractions, axis=0)  # τ_a > τ_b > τ_c > τ4 = 0
        volume = np.prod(np.meshgrid(w, w, w), axis=0).ravel() / 8 * self.beta * times[0] * times[1]
        decays = self._decay(-np.diff(times, axis=0, prepend=self.beta, append=0))
        samples = []
        for order in permutations(range(3)):
            sign = np.linalg.det(np.eye(3)[list(order)])
            a, b, c = (operators[i] for i in order)
            values = [
                np.sum(
                    ((d0[:, None] * a * d1) @ b) * ((d2[:, None] * c * d3) @ self.c[other_spin]).T
                )
                for d0, d1, d2, d3 in zip(*decays, strict=True)
            ]
            tau1, tau2, tau3 = times[np.argsort(order)]
            samples.append([tau1 - tau2, tau3, tau1, sign * volume * values])
        tau12, tau34, tau14, weights = np.concatenate(samples, axis=1)
        return tau12, tau34, tau14, weights

    def _two_point(self, operator: Array, tau: Array) -> Array:
        return np.sum((self._decay(self.beta - tau) @ operator**2) * self._decay(tau), axis=-1)

    def _decay(self, tau: Array) -> Array:
        return np.exp(-tau[..., None] * self.energies)


def _annihilators(count: int) -> list[Array]:
    """Jordan–Wigner matrices of `count` fermions."""
    parity, lower = np.diag([1.0, -1.0]), np.eye(2, k=1)
    operators: list[Any] = []
    for site in range(count):
        operators = [np.kron(parity, c) for c in operators] + [np.kron(lower, np.eye(2**site))]
    return operators
