"""Least squares for coefficients that decay like the singular values.

The Gaussian prior of `evidence` leaves well-determined coefficients at their least-squares
values, and keeps those that the points cannot determine as small as any spectrum would make them.
"""

from dataclasses import dataclass

import numpy as np

from .evidence import QUIETEST, Estimate, Evidence, correlated_rest, variances
from .least_squares import Mask, Matrix, Problem, Reduction

# A wider prior than the most likely one hardly shrinks the coefficients that are kept.
_PRIOR_MARGIN = 2.0
# This ridge matters only where the problem is singular to working precision.
_NO_RIDGE = 1e-15
# So many functions after the cut hold enough signal to distort a χ² of few terms.
_STILL_SIGNAL = 4
_NEAR_THE_END = 4000  # points


@dataclass(frozen=True)
class Solution:
    """Coefficients in units of `Problem.scale`, and what each source of noise adds to them.

    The sources cover all functions, also those that are left out.
    """

    coefficients: Matrix
    own: Matrix  # columns × functions × independent sources of unit variance
    common: Matrix  # the same for `Problem.deviations`, which other problems may share


class Regression:
    """The fits of a problem in its first k functions, for any k.

    Args:
        sigmas: How many standard deviations make something significant.
        constant: Whether the columns have a constant; None leaves that to each column's data.
        trusts_plateau: Whether a plateau of the coefficients is noise rather than signal.
        plain_size: Do ordinary least squares in so many columns of the design.
    """

    def __init__(
        self,
        problem: Problem,
        sigmas: float,
        *,
        constant: bool | None = None,
        trusts_plateau: bool = True,
        plain_size: int | None = None,
        margin: float = _PRIOR_MARGIN,
    ) -> None:
        self.problem, self._sigmas = problem, sigmas
        self._trusts_plateau = trusts_plateau and problem.deviations is None
        reduction = problem.reduce()
        evidence = Evidence(problem, reduction, has_constant=bool(problem.offsets))
        scatter, best, self.is_lifted, white = self._estimate(evidence)
        self.has_constant = np.full(len(problem.values), bool(problem.offsets))
        if problem.offsets and constant is None:
            bare = Evidence(problem, reduction, has_constant=False)
            costs = [
                model.of_all_points(best.noise * best.doubt).cost for model in (evidence, bare)
            ]
            self.has_constant = has = costs[0] < costs[1] - np.log(sigmas**2)
            without = self._estimate(bare)
            scatter, best = scatter.where(has, without[0]), best.where(has, without[1])
            self.is_lifted = np.where(has, self.is_lifted, without[2])
            white = np.where(has, white, without[3])
        self.scatter, self.cost, self.rounding = scatter.noise, scatter.cost, evidence.rounding
        self.noise = np.where(problem.peak == 0, problem.stated_noise, best.noise * best.doubt)
        self.white_equivalent = white
        self._threshold = sigmas * best.noise[:, None]

        r, ridge, s = reduction.r, best.ridge * white / margin, problem.s
        tiny = _NO_RIDGE * np.abs(r).max(axis=(1, 2), initial=1e-100)
        if plain_size is not None:
            r, ridge = r[:, :, :plain_size], np.broadcast_to(tiny, ridge.shape)
            s = np.ones(plain_size - problem.offsets)
        q = self._factorise(r, ridge, s, tiny)
        on_data, on_prior = q[:, : r.shape[1]].swapaxes(1, 2), q[:, r.shape[1] :].swapaxes(1, 2)
        self._z = (on_data[self._pattern] @ reduction.z[:, :, None])[:, :, 0]
        self._own = self._common = None
        if reduction.deviations is not None:
            self._common = on_data[self._pattern] @ reduction.deviations
            floor = np.where(reduction.deviations.any(axis=(1, 2)), QUIETEST, 1)[:, None, None]
            prior = white[:, None, None] * on_prior[self._pattern]
            self._own = np.concatenate([floor * on_data[self._pattern], prior], axis=2)
            noise = np.maximum(np.sqrt(variances(problem, self._common)), white[:, None])
            self._threshold = self._threshold * noise
            self._chi2_terms = _chi2_terms(problem, reduction)

    def _estimate(self, evidence: Evidence) -> tuple[Estimate, Estimate, Mask, Matrix]:
        scatter = evidence.of_all_points()
        plateau, is_lifted = evidence.of_plateau(scatter, self._sigmas)
        is_lifted &= self._trusts_plateau
        best = plateau.where(is_lifted, scatter)
        return scatter, best, is_lifted, evidence.white_equivalent(best)

    def _factorise(self, r: Matrix, ridge: Matrix, s: Matrix, tiny: Matrix) -> Matrix:
        """QT = [R; ridge / s], so that T[:k, :k] c = (Qᵀz)[:k] is the fit in k functions.

        Columns with the same weights and the same prior form one pattern, which shares Q and T.
        """
        first = self._pattern = np.arange(ridge.size)
        if len(r) == 1:
            signed = np.where(self.has_constant, -ridge, ridge)
            _, first, self._pattern = np.unique(signed, return_index=True, return_inverse=True)
        self._groups = first if len(r) > 1 else 0 * first
        rows, size = r.shape[1:]
        stack = np.zeros((first.size, rows + size, size))
        stack[:, :rows] = r
        diagonal = ridge[first, None] / s
        if self.problem.offsets:
            stack[:, :, 0] *= self.has_constant[first, None]
            diagonal = np.column_stack([tiny[self._groups], diagonal])
        stack[:, rows + np.arange(size), np.arange(size)] = diagonal
        q, triangle = np.linalg.qr(stack)
        gain = np.abs(np.diagonal(triangle, axis1=1, axis2=2)) / diagonal
        is_likely = (gain**2 > 1 + _PRIOR_MARGIN**2) & (self.problem.peak[first, None] > 0)
        self._likely = int(np.flatnonzero(is_likely.any(axis=0)).max(initial=-1)) + 1
        self._is_upper = ~np.tri(size, k=-1, dtype=bool)
        self._packed = triangle[:, self._is_upper]  # this is most of the memory of a large fit
        self._is_free = np.ones((first.size, size, 1), bool)
        self._is_free[:, : self.problem.offsets] = self.has_constant[first, None, None]
        return q

    def _triangles(self) -> Matrix:
        triangles = np.zeros((len(self._packed), *self._is_upper.shape))
        triangles[:, self._is_upper] = self._packed
        return triangles

    def sizes_above_noise(self) -> tuple[int, int]:
        """How many columns of the design include all that are significant, and all likely ones.

        A coefficient is likely if the prior expects it to exceed the noise.
        """
        improves = (np.abs(self._z) > self._threshold).any(axis=0)
        significant = int(np.flatnonzero(improves).max(initial=-1)) + 1
        return significant, self._likely if significant > self.problem.offsets else 0

    def coefficients(self, size: int) -> Matrix:
        triangles = self._triangles()[:, :size, :size]
        z = self._z[:, :size, None] * self._is_free[self._pattern, :size]
        if len(triangles) == len(z):
            return np.asarray(np.linalg.solve(triangles[self._pattern], z)[:, :, 0], float)
        solved = np.empty(z.shape[:2])
        for i, triangle in enumerate(triangles):
            solved[self._pattern == i] = np.linalg.solve(triangle, z[self._pattern == i, :, 0].T).T
        return solved

    def solve(self, size: int) -> Solution:
        inverse = (np.linalg.inv(self._triangles()) * self._is_free)[self._pattern]
        inverse *= self.noise[:, None, None]
        if self._own is None or self._common is None:
            return Solution(self.coefficients(size), inverse, inverse[:, :, :0])
        return Solution(self.coefficients(size), inverse @ self._own, inverse @ self._common)

    def chi2(self, size: int, squares: Matrix) -> tuple[Matrix, Matrix]:
        """χ² and its mean, both for unit noise; `squares` is that of the weighted residual."""
        if self._common is None:
            fitted = size - self.problem.offsets + self.has_constant
            return squares, np.maximum(self.problem.points - fitted, 0.0)
        first = min(size + _STILL_SIGNAL, self._chi2_terms.shape[2] - 1)
        found, expected = self._chi2_terms[:, :, first:].sum(axis=2)
        return found, expected

    def leverage(self) -> Matrix:
        """For each point, the share of its noise that the fit in all functions takes up.

        The shares add up to less than the number of functions, so far from the ends of a long
        mesh they are taken to be zero.
        """
        problem, weights = self.problem, self.problem.weights()
        inverses = np.linalg.inv(self._triangles()) * self._is_free
        leverage = np.zeros((len(inverses), problem.points))
        last = max(problem.points - _NEAR_THE_END, _NEAR_THE_END)
        for rows in (slice(_NEAR_THE_END), slice(last, None))[: 1 + (last < problem.points)]:
            design = problem.design(rows, problem.size)
            for i, inverse in enumerate(inverses):
                projected = design @ inverse
                leverage[i, rows] = np.einsum("ij,ij->i", projected, projected)
        return (leverage * weights[self._groups] ** 2)[self._pattern]


def _chi2_terms(problem: Problem, reduction: Reduction) -> Matrix:
    """Each projection's square over its variance, then that of the rest; and their means.

    This χ² needs no inverse of the covariance, which few bins would make singular.
    """
    assert reduction.deviations is not None
    unit = variances(problem, reduction.deviations)
    found, mean = correlated_rest(problem, reduction)
    terms = (
        np.column_stack([reduction.z**2 / unit, found]),
        np.column_stack([(reduction.deviations**2).sum(axis=2) / unit, mean]),
    )
    return np.stack(np.broadcast_arrays(*terms))
