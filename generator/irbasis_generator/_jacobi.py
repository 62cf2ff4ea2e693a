"""The SVD of a graded matrix in doubles, accurate even for the smallest singular values.

One-sided Jacobi rotations keep that accuracy, which LAPACK's usual bidiagonalisation loses.
"""

import numpy as np

from ._arithmetic import Floats

# With the largest column this long, the squares of 290 decades of lengths fit into doubles.
_SCALE = 2.0**480
_SHORTEST = 2.0**-480
_MAX_SWEEPS = 40


def jacobi_svd(matrix: Floats) -> tuple[Floats, Floats]:
    """Descending singular values, and right vectors as columns, of a tall matrix of norm near 1."""
    size = matrix.shape[1]
    # Each row holds a column of the triangular factor, then the combination that gives it.
    rows = np.hstack((np.transpose(np.linalg.qr(matrix, mode="r")) * _SCALE, np.eye(size)))
    tolerance = 4 * np.sqrt(size) * np.finfo(float).eps
    for _ in range(_MAX_SWEEPS):
        lengths, cosines = _lengths_and_cosines(rows[:, :size])
        order = np.argsort(-lengths, kind="stable")
        rows = rows[order]
        if np.abs(cosines).max() <= tolerance:
            return lengths[order] / _SCALE, rows[:, size:].T
        # Neighbours rotate and change places, so that every pair meets in `size` steps.
        for step in range(size):
            first = step % 2
            _rotate_and_swap(rows[first : size - (size - first) % 2].reshape(-1, 2, 2 * size))
    raise ArithmeticError("the Jacobi SVD did not converge")


def _lengths_and_cosines(vectors: Floats) -> tuple[Floats, Floats]:
    products = vectors @ vectors.T
    lengths = np.maximum(np.sqrt(products.diagonal()), _SHORTEST)
    np.fill_diagonal(products, 0)
    # A vector that has underflowed has no direction.
    inverses = (lengths > _SHORTEST) / lengths
    return lengths, products * inverses * inverses[:, None]


def _rotate_and_swap(pairs: Floats) -> None:
    """Make the first halves of each pair of rows orthogonal, in place."""
    vectors = pairs[..., : pairs.shape[-1] // 2]
    squares = np.einsum("pij,pij->pi", vectors, vectors)
    overlap = 2 * np.einsum("pj,pj->p", vectors[:, 0], vectors[:, 1])
    gap = squares[:, 1] - squares[:, 0]
    tangent = overlap / np.copysign(np.abs(gap) + np.hypot(gap, overlap) + _SHORTEST**2, gap)
    cosine = 1 / np.hypot(1, tangent)
    sine = cosine * tangent
    pairs[...] = np.array([[sine, cosine], [cosine, -sine]]).transpose(2, 0, 1).copy() @ pairs
