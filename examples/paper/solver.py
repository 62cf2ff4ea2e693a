"""Hybridisation-expansion Monte Carlo in the segment picture.

A configuration gives each spin k creation and k annihilation times, which alternate around
the circle [0, β). Its weight is positive:

    |det Δ↑| |det Δ↓| exp(μ · occupied time − U · doubly occupied time),

where Δ[a, b] = Δ(creation[a] − annihilation[b]). A move flips the occupation of one spin on an
interval: it inserts two neighbouring operators or removes two. The times are kept unsorted,
and the inverse of Δ is updated in O(k²) operations.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, ParamSpec, TypeVar

import numpy as np
from numba import njit

from .model import AndersonModel, Array

CREATE, ANNIHILATE = 0, 1
MESH_SIZE = 2**14 + 1  # Δ(τ) is interpolated linearly, to 3e-6 at β = 100
MAX_ORDER = 256

P = ParamSpec("P")
R = TypeVar("R")


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    return njit(cache=True, fastmath=True)(function)


class Line(NamedTuple):
    """One spin of a configuration."""

    creation: Array
    annihilation: Array
    matrix: Array  # matrix[a, b] estimates ⟨T c†(creation[a]) c(annihilation[b])⟩
    occupied_at_zero: bool


Configuration = tuple[Line, Line]


class _Chain(NamedTuple):
    beta: float
    interaction: float
    mu: float
    delta: Array
    times: Array  # [spin, CREATE or ANNIHILATE, operator]
    inverse: Array  # [spin, annihilator, creator]
    order: np.ndarray  # [spin]
    occupied_at_zero: np.ndarray  # [spin]


def sample(model: AndersonModel, rng: np.random.Generator) -> Iterator[Configuration]:
    """Yield thermalised configurations without end, about an autocorrelation time apart."""
    chain = _Chain(
        float(model.beta),
        float(model.interaction),
        float(model.mu),
        model.hybridisation(np.linspace(0, model.beta, MESH_SIZE)),
        np.zeros((2, 2, MAX_ORDER)),
        np.zeros((2, MAX_ORDER, MAX_ORDER)),
        np.zeros(2, dtype=np.int64),
        np.zeros(2, dtype=np.int64),
    )
    moves = 40 + int(6 * model.beta)
    _sweep(chain, rng.random((200 * moves, 5)))
    while True:
        _sweep(chain, rng.random((moves, 5)))
        yield _line(chain, 0), _line(chain, 1)


def _line(chain: _Chain, spin: int) -> Line:
    k = chain.order[spin]
    creation, annihilation = chain.times[spin, :, :k].copy()
    matrix = -chain.inverse[spin, :k, :k].T
    return Line(creation, annihilation, matrix, bool(chain.occupied_at_zero[spin]))


@compiled
def _sweep(chain: _Chain, random: Array) -> None:
    for which, action, place, length, accept in random:
        spin = int(2 * which)
        if action < 0.5:
            _try_insertion(chain, spin, place, length, accept)
        elif chain.order[spin] > 0:
            _try_removal(chain, spin, place, accept)


@compiled
def _try_insertion(chain: _Chain, spin: int, place: float, length: float, accept: float) -> None:
    beta, k, times, inverse = chain.beta, chain.order[spin], chain.times[spin], chain.inverse[spin]
    if k == MAX_ORDER:
        raise OverflowError("the expansion order has reached MAX_ORDER; raise it")
    start = beta * place
    # The new pair begins with the same kind of operator as the one that follows it.
    room, kind, _ = _next_operator(chain, spin, start)
    stop = (start + room * length) % beta
    creation, annihilation = (start, stop) if kind == CREATE else (stop, start)

    row, column = np.empty(k), np.empty(k)
    for i in range(k):
        row[i] = _delta(chain, creation - times[ANNIHILATE, i])
        column[i] = _delta(chain, times[CREATE, i] - annihilation)
    right = np.zeros(k)
    ratio = _delta(chain, creation - annihilation)
    for b in range(k):
        total = 0.0
        for a in range(k):
            total += inverse[b, a] * column[a]
        right[b] = total
        ratio -= row[b] * total
    local = _local_weight(chain, spin, kind, start, stop)
    if accept >= abs(ratio) * local * beta * room / (2 * k + 2):
        return

    left = np.zeros(k)
    for b in range(k):
        for a in range(k):
            left[a] += row[b] / ratio * inverse[b, a]
    for b in range(k):
        for a in range(k):
            inverse[b, a] += right[b] * left[a]
        inverse[b, k], inverse[k, b] = -right[b] / ratio, -left[b]
    inverse[k, k] = 1 / ratio
    times[CREATE, k], times[ANNIHILATE, k] = creation, annihilation
    chain.order[spin] += 1
    chain.occupied_at_zero[spin] ^= stop < start


@compiled
def _try_removal(chain: _Chain, spin: int, place: float, accept: float) -> None:
    beta, k, times, inverse = chain.beta, chain.order[spin], chain.times[spin], chain.inverse[spin]
    kind, first = divmod(int(2 * k * place), k)
    start = times[kind, first]
    length, _, second = _next_operator(chain, spin, start)
    stop = times[1 - kind, second]
    room = length + _next_operator(chain, spin, stop)[0]
    creator, annihilator = (first, second) if kind == CREATE else (second, first)
    ratio = inverse[annihilator, creator]
    local = _local_weight(chain, spin, kind, start, stop)
    if accept >= abs(ratio) / local * 2 * k / (beta * room):
        return

    pivot_row = inverse[annihilator, :k].copy()
    for b in range(k):
        factor = inverse[b, creator] / ratio
        for a in range(k):
            inverse[b, a] -= factor * pivot_row[a]
    # The last row and column fill the gaps.
    for i in range(k):
        inverse[annihilator, i] = inverse[k - 1, i]
    for i in range(k):
        inverse[i, creator] = inverse[i, k - 1]
    times[CREATE, creator] = times[CREATE, k - 1]
    times[ANNIHILATE, annihilator] = times[ANNIHILATE, k - 1]
    chain.order[spin] -= 1
    chain.occupied_at_zero[spin] ^= stop < start


@compiled
def _delta(chain: _Chain, tau: float) -> float:
    position = (tau / chain.beta + (tau < 0)) * (MESH_SIZE - 1)
    i = min(int(position), MESH_SIZE - 2)
    value = chain.delta[i] + (position - i) * (chain.delta[i + 1] - chain.delta[i])
    return -value if tau < 0 else value


@compiled
def _next_operator(chain: _Chain, spin: int, tau: float) -> tuple[float, int, int]:
    """The distance, kind and index of the first operator after τ, going round the circle."""
    nearest = chain.beta, ANNIHILATE if chain.occupied_at_zero[spin] else CREATE, -1
    for kind in range(2):
        for i in range(chain.order[spin]):
            distance = chain.times[spin, kind, i] - tau
            distance += chain.beta * (distance <= 0)
            if distance < nearest[0]:
                nearest = distance, kind, i
    return nearest


@compiled
def _local_weight(chain: _Chain, spin: int, kind: int, start: float, stop: float) -> float:
    """The factor from μ and U for a segment (kind CREATE) or a gap from start to stop."""
    length = stop - start
    overlap = _occupied_until(chain, 1 - spin, stop) - _occupied_until(chain, 1 - spin, start)
    if stop < start:
        length += chain.beta
        overlap += _occupied_until(chain, 1 - spin, chain.beta)
    exponent = chain.mu * length - chain.interaction * overlap
    return np.exp(exponent if kind == CREATE else -exponent)


@compiled
def _occupied_until(chain: _Chain, spin: int, tau: float) -> float:
    total = chain.occupied_at_zero[spin] * tau
    for i in range(chain.order[spin]):
        total += min(chain.times[spin, ANNIHILATE, i], tau) - min(chain.times[spin, CREATE, i], tau)
    return total
