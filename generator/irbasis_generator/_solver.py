"""Choose mesh and precision, and decompose the kernel."""

import math
import operator

import numpy as np

from irbasis_loader.tables import DEFAULT_EPS, checked_parameters

from ._arithmetic import Real, Reals, bits_for, log10, precision, sqrt, to_real
from ._expansion import Expansion, NystromForm
from ._jacobi import jacobi_svd
from ._kernel import KernelColumns
from ._linalg import cholesky_steps, leading_eigenpairs
from ._quadrature import node_count, stretched_rule

_GUARD_DIGITS = 14
# The Jacobi SVD and the Newton corrections hold s_l² in doubles.
_MAX_DECADES = 140


def solve(
    kernel: str,
    lambda_: Real,
    eps: float = DEFAULT_EPS,
    *,
    size: int | None = None,
    digits: int = 20,
    nodes: int | None = None,
) -> Expansion:
    """Expand kernel "F" or "B" at the cutoff `lambda_`, to `digits` decimal digits.

    The result holds every l with s_l / s_0 > eps, or the first `size` functions if that is given.
    `nodes` overrides the number of quadrature nodes, for tests of convergence.
    """
    kernel, cutoff, eps = checked_parameters(kernel, float(lambda_), None if size else eps)
    for name, value in (("size", size), ("digits", digits), ("nodes", nodes)):
        if value is not None and operator.index(value) < 1:
            raise ValueError(f"{name} must be a positive integer, not {value!r}")
    size = size or basis_size(kernel, cutoff, eps)
    return Expansion(decompose(kernel, lambda_, max(size, 2), digits, nodes), size, digits)


def basis_size(kernel: str, lambda_: float, eps: float) -> int:
    """How many l have s_l / s_0 > eps."""
    decades = -math.log10(eps)
    _check_depth(decades)
    generous_size = math.ceil(decades * (1 + math.asinh(lambda_ / math.pi)))
    with precision(bits_for(2 * decades + 16 + _guard_digits(lambda_))):
        columns = _discretise(kernel, lambda_, node_count(lambda_, generous_size, 8), 16)
        norm = next(cholesky_steps(columns, 0))[0]
        s: list[float] = []
        for parity in (0, 1):
            factor = []
            for trace, column in cholesky_steps(columns, parity):
                factor.append(column / sqrt(norm))
                if trace < norm * eps * eps * 1e-16:
                    break
            s.extend(jacobi_svd(np.array(factor, dtype=float).T)[0])
    return int(np.count_nonzero(np.array(s) > eps * max(s)))


def decompose(
    kernel: str, lambda_: Real, size: int, digits: int, nodes: int | None = None
) -> NystromForm:
    """The first `size` ≥ 2 singular functions."""
    nodes = nodes or node_count(float(lambda_), size, digits)
    if nodes < size:
        raise ValueError(f"{nodes} nodes cannot resolve {size} functions; give more nodes")
    counts = (size + 1) // 2, size // 2
    # The precision depends on log10(s_0 / s_last), which only the factorisation reveals.
    decades, found = 0.0, 19.0
    while found > decades:
        decades = found + 2
        _check_depth(decades)
        bits = bits_for(3 * decades + digits + _guard_digits(float(lambda_)))
        with precision(bits):
            columns = _discretise(kernel, lambda_, nodes, digits)
            factors, traces = zip(
                *(_factorise(columns, parity, counts[parity], digits) for parity in (0, 1)),
                strict=True,
            )
            norm = traces[0][0]
            found = float(log10(norm / min(traces[0][-1], traces[1][-1]))) / 2
    with precision(bits):
        s, v = np.empty(size, dtype=object), np.empty((nodes, size), dtype=object)
        for parity, factor in enumerate(factors):
            s[parity::2], v[:, parity::2] = leading_eigenpairs(
                factor / sqrt(norm), counts[parity], bits
            )
        # The vectors have norm 1 on half of the interval.
        return NystromForm(columns, s * sqrt(norm), v / sqrt(2), bits)


def _guard_digits(lambda_: float) -> float:
    # The odd part of KᵀK cancels like Λ² at small Λ; kernel columns vary like Λ at large Λ.
    return _GUARD_DIGITS + max(-2 * math.log10(lambda_), math.log10(lambda_) - 6, 0)


def _check_depth(decades: float) -> None:
    if decades > _MAX_DECADES:
        raise ValueError(
            f"the singular values asked for span more than {_MAX_DECADES} decades; "
            "ask for fewer functions or a larger eps or Lambda"
        )


def _discretise(kernel: str, lambda_: Real, nodes: int, digits: int) -> KernelColumns:
    cutoff = to_real(lambda_)
    y, weights = stretched_rule(cutoff, nodes, digits)
    return KernelColumns(kernel, cutoff, y, sqrt(weights))


def _factorise(
    columns: KernelColumns, parity: int, count: int, digits: int
) -> tuple[Reals, list[Real]]:
    """A factor that is good for `count` vectors, and the bounds on their s²."""
    factor: list[Reals] = []
    traces: list[Real] = []
    for trace, column in cholesky_steps(columns, parity):
        if len(traces) < count:
            traces.append(trace)
        elif trace < traces[-1] * to_real(10) ** (-digits - 4):
            break
        factor.append(column)
    return np.array(factor).T, [abs(trace) for trace in traces]
