"""The Hubbard atom's two-particle function, integrated over its three times."""

from functools import cache
from itertools import permutations

import numpy as np

import irbasis_loader as ir

N_BOSON = np.array([-4, -2, 0, 2, 6])
UP, DOWN = 0, 1
CHANNELS = {"↑↑↑↑": (UP, UP, UP, UP), "↑↑↓↓": (UP, UP, DOWN, DOWN), "↑↓↓↑": (UP, DOWN, DOWN, UP)}


def gauss(count, length):
    x, w = np.polynomial.legendre.leggauss(count)
    return length * (x + 1) / 2, length * w / 2


class Atom:
    """One site with the levels ε↑ and ε↓. A state is a pair of occupations."""

    def __init__(self, beta, interaction, levels):
        self.beta = beta
        energy = np.add.outer([0, levels[UP]], [0, levels[DOWN]]) + np.diag([0, interaction])
        self.energy = energy + np.logaddexp.reduce(-beta * energy.ravel()) / beta

    def trace(self, operators, times):
        """⟨A(τ_a) B(τ_b) …⟩ for falling times; an operator is (spin, change of occupation)."""
        total = 0
        for first in np.ndindex(2, 2):
            state, exponent, sign = list(first), self.beta * self.energy[first], 1
            for (spin, change), tau in zip(operators[::-1], times[::-1], strict=True):
                before = self.energy[tuple(state)]
                state[spin] += change
                if state[spin] not in (0, 1):
                    break
                sign *= (-1) ** (spin * state[UP])
                exponent = exponent + tau * (before - self.energy[tuple(state)])
            else:
                total = total + sign * np.exp(-exponent)
        return total

    def green(self, basis, spin):
        tau, w = gauss(150, self.beta)
        return basis.u(tau) @ (-w * self.trace([(spin, -1), (spin, 1)], [tau, 0]))

    def chi(self, basis, spins, nodes):
        """χ_ll′(iω) by its definition, with a Gauss rule for each order of the three times."""
        x, w = gauss(nodes, 1)
        times = self.beta * np.cumprod(np.reshape(np.meshgrid(x, x, x), (3, -1)), axis=0)
        volume = np.prod(np.meshgrid(w, w, w), axis=0).ravel() * self.beta * times[0] * times[1]
        operators, total = list(zip(spins, (1, -1, 1, -1), strict=True)), 0
        for order in permutations(range(3)):
            values = self.trace([operators[i] for i in (*order, 3)], [*times, 0])
            weights = np.linalg.det(np.eye(3)[list(order)]) * volume * values
            tau1, tau2, tau3 = times[np.argsort(order)]
            phases = np.exp(-1j * np.pi / self.beta * np.outer(N_BOSON, tau1))
            total += (basis.u(tau1 - tau2) * (weights * phases)[:, None]) @ basis.u(-tau3).T
        return np.moveaxis(total, 0, -1)


@cache
def bases(kind, beta):
    """A small basis for χ, and one that holds G."""
    if kind == "ir":
        green_basis = ir.FiniteTempBasis("F", beta, wmax=1.5, eps=1e-14)
    else:
        green_basis = ir.LegendreBasis("F", beta, 40)
    return green_basis[:5], green_basis


def connected(atom, kind, channel, nodes=22):
    basis, green_basis = bases(kind, atom.beta)
    mixed, spins = ir.MixedRepresentation(basis, N_BOSON), CHANNELS[channel]
    chi, g = atom.chi(basis, spins, nodes), [atom.green(green_basis, spin) for spin in (UP, DOWN)]
    if spins[0] == spins[1]:
        chi = mixed.subtract_bubble(chi, g[spins[0]][: basis.size], g[spins[2]][: basis.size])
    if spins[0] == spins[3]:
        chi = mixed.subtract_exchange(chi, g[spins[0]], g[spins[2]], green_basis=green_basis)
    return chi
