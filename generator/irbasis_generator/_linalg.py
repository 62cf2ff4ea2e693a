"""Eigenvectors of KᵀK in any precision: pivoted Cholesky, a Jacobi SVD, then Newton steps."""

from collections.abc import Iterator

import numpy as np

from ._arithmetic import FixedMatrix, Real, Reals, binade, power_of_two, sqrt
from ._jacobi import jacobi_svd
from ._kernel import KernelColumns


def cholesky_steps(columns: KernelColumns, parity: int) -> Iterator[tuple[Real, Reals]]:
    """Yield the trace left before each step, which bounds the next s², and the step's column.

    Schur complements keep the form (p q′ − q p′) / (a² − a′²), so a step costs O(nodes).
    """
    size = columns.y.size
    p, q = columns.generators(parity)
    diagonal = columns.paired_gram(columns, np.arange(size))[parity]
    remaining = np.arange(size)
    while remaining.size:
        pivot = int(diagonal.argmax())
        if diagonal[pivot] <= 0:
            return
        trace = diagonal.sum()
        root = sqrt(diagonal[pivot])
        pivot_p, pivot_q, pivot_node = p[pivot] / root, q[pivot] / root, remaining[pivot]
        others = remaining != pivot_node
        p, q, diagonal, remaining = p[others], q[others], diagonal[others], remaining[others]
        gaps = columns.a_squared[remaining] - columns.a_squared[pivot_node]
        entries = (p * pivot_q - q * pivot_p) / gaps
        p, q, diagonal = p - entries * pivot_p, q - entries * pivot_q, diagonal - entries * entries
        column = np.zeros(size, dtype=object)
        column[remaining], column[pivot_node] = entries, root
        yield trace, column


def leading_eigenpairs(factor: Reals, count: int, bits: int) -> tuple[Reals, Reals]:
    """The `count` largest singular values of `factor` and their left vectors, as columns.

    The factor's norm must be near 1. Each Newton step takes the residual in full precision and
    solves for the correction in double precision, which gains about 13 digits.
    """
    start_values, start = jacobi_svd(factor.astype(float))
    gaps = start_values[:count] ** 2 - start_values[:, None] ** 2
    np.fill_diagonal(gaps, np.inf)
    # Errors in the vectors are graded like this, and are judged against it.
    ratios = start_values[:count] / start_values[:, None]
    grading = np.minimum(ratios, 1 / ratios)
    tolerance = power_of_two(32 - bits) / float(start_values[count - 1])

    fixed_factor = FixedMatrix.rounded(factor, bits)
    gram = FixedMatrix.rounded((fixed_factor.T @ fixed_factor).to_reals(), bits + 64)
    vectors = start[:, :count].astype(object) * power_of_two(0)
    for _ in range(bits // 16):
        images = (gram @ FixedMatrix.rounded(vectors, bits)).to_reals()
        norms = (vectors * vectors).sum(axis=0)
        squares = (vectors * images).sum(axis=0) / norms
        residual = images - vectors * squares
        # The residual of a deep solve is below the range of doubles.
        unit = binade(max(abs(residual[0])))
        correction = start @ ((start.T @ (residual / unit).astype(float)) / gaps)
        vectors = vectors + correction.astype(object) * unit
        if unit * float(np.abs(correction / grading).max()) * 1e-10 < tolerance:
            break
    else:
        raise ArithmeticError("the eigenvectors did not converge; ask for more digits")
    left = (fixed_factor @ FixedMatrix.rounded(vectors, bits)).to_reals()
    values = sqrt((left * left).sum(axis=0))
    return values / sqrt((vectors * vectors).sum(axis=0)), left / values
