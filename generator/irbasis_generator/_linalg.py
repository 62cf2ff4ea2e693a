"""Eigenvectors of KᵀK in any precision: pivoted Cholesky, a Jacobi SVD, then Newton steps."""

from collections.abc import Iterator

import gmpy2
import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgejsv

from ._arithmetic import FixedMatrix, Real, Reals, reals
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
        root = gmpy2.sqrt(diagonal[pivot])
        pivot_p, pivot_q, pivot_node = p[pivot] / root, q[pivot] / root, remaining[pivot]
        others = remaining != pivot_node
        p, q, diagonal, remaining = p[others], q[others], diagonal[others], remaining[others]
        gaps = columns.a_squared[remaining] - columns.a_squared[pivot_node]
        entries = (p * pivot_q - q * pivot_p) / gaps
        p, q, diagonal = p - entries * pivot_p, q - entries * pivot_q, diagonal - entries * entries
        column = np.zeros(size, dtype=object)
        column[remaining], column[pivot_node] = entries, root
        yield trace, column


def jacobi_svd(factor: Reals) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Singular values and right vectors of a graded matrix, to high relative accuracy."""
    values, _, vectors, work, _, status = dgejsv(
        factor.astype(float), joba=0, jobu=0, jobv=0, jobr=0, jobt=0, jobp=0
    )
    if status != 0:
        raise ArithmeticError(f"LAPACK's dgejsv failed with status {status}")
    return values * (work[0] / work[1]), vectors


def leading_eigenpairs(factor: Reals, count: int, bits: int) -> tuple[Reals, Reals]:
    """The `count` largest singular values of `factor` and their left vectors, as columns.

    The factor's norm must be near 1. Each Newton step takes the residual in full precision and
    solves for the correction in double precision, which gains about 13 digits.
    """
    start_values, start = jacobi_svd(factor)
    gaps = start_values[:count] ** 2 - start_values[:, None] ** 2
    np.fill_diagonal(gaps, np.inf)
    # Errors in the vectors are graded like this, and are judged against it.
    ratios = start_values[:count] / start_values[:, None]
    grading = np.minimum(ratios, 1 / ratios)
    tolerance = gmpy2.exp2(32 - bits) / start_values[count - 1]

    fixed_factor = FixedMatrix.rounded(factor, bits)
    gram = FixedMatrix.rounded((fixed_factor.T @ fixed_factor).to_reals(), bits + 64)
    vectors = start[:, :count].astype(object) * gmpy2.mpfr(1)
    for _ in range(bits // 16):
        images = (gram @ FixedMatrix.rounded(vectors, bits)).to_reals()
        norms = (vectors * vectors).sum(axis=0)
        squares = (vectors * images).sum(axis=0) / norms
        residual = images - vectors * squares
        # The residual of a deep solve is below the range of doubles.
        unit = gmpy2.exp2(gmpy2.get_exp(max(abs(residual[0]))))
        correction = start @ ((start.T @ (residual / unit).astype(float)) / gaps)
        vectors = vectors + correction.astype(object) * unit
        if np.abs(correction / grading).max() * unit * 1e-10 < tolerance:
            break
    else:
        raise ArithmeticError("the eigenvectors did not converge; ask for more digits")
    left = (fixed_factor @ FixedMatrix.rounded(vectors, bits)).to_reals()
    values = reals(map(gmpy2.sqrt, (left * left).sum(axis=0)))
    return values / reals(map(gmpy2.sqrt, (vectors * vectors).sum(axis=0))), left / values
