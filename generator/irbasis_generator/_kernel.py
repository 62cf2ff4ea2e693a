"""The two kernels, folded onto y ≥ 0 by parity and sampled on a set of y.

With a = Λy/2, kernel "F" is exp(−ax) / (2 cosh a), and "B" is that times y / tanh a.
Functions that return a pair give the even part K(y) + K(−y) first, then the odd part.
"""

import numpy as np

from ._arithmetic import Real, Reals, current_bits, exp, expm1, pi, reals, sqrt, tanh


class KernelColumns:
    """The functions ``weights[j] * K(x, y[j])`` of x."""

    def __init__(self, kernel: str, lambda_: Real, y: Reals, weights: Reals) -> None:
        self.kernel, self.lambda_, self.y, self.given_weights = kernel, lambda_, y, weights
        self.a = y * (lambda_ / 2)
        self.a_squared = self.a * self.a
        self.tanh = tanh(self.a)
        self.decay = exp(-2 * self.a)
        self.weights = weights
        if kernel == "B":
            pairs = zip(y, self.tanh, strict=True)
            self.weights = weights * reals(y / t if y else 2 / lambda_ for y, t in pairs)

    def at_distance(self, distances: Reals) -> tuple[Reals, Reals]:
        """One row for each x = 1 − distance, with distances in [0, 1]."""
        weights = self.weights / (1 + self.decay)
        far_weights = weights * self.decay
        near = np.zeros((distances.size, self.a.size), dtype=object)
        far = near.copy()
        negligible = current_bits()
        for row, distance in enumerate(distances):
            exponents = self.a * -distance
            count = int(np.count_nonzero(exponents > -negligible))
            falling = exp(exponents[:count])
            near[row, :count] = falling * weights[:count]
            far[row, :count] = far_weights[:count] / falling
        return far + near, far - near

    def end_derivatives(self, count: int) -> tuple[Reals, Reals]:
        """Row k is the k-th derivative at x = 1, divided by (Λ/2)^k."""
        near = np.array([self.y**k for k in range(count)]) * (self.weights / (1 + self.decay))
        far = near * self.decay
        far[1::2] *= -1
        return far + near, far - near

    def fourier(self, frequencies: list[int]) -> tuple[Reals, Reals]:
        """The Matsubara transform, without its factor i where it is imaginary."""
        even, odd = [], []
        for n in frequencies:
            w = pi() * n / 2
            common = self.weights * sqrt(2) / (self.a_squared + w * w)
            even.append(common * w if n % 2 else common * self.tanh * self.a)
            odd.append(common * self.a if n % 2 else common * self.tanh * w)
        return np.array(even), np.array(odd)

    def generators(self, parity: int) -> tuple[Reals, Reals]:
        """p and q such that KᵀK has the entries (p q′ − q p′) / (a² − a′²)."""
        if parity == 0:
            return self.weights * self.a * self.tanh, self.weights
        return self.weights * self.a, self.weights * self.tanh

    def gram(self, other: "KernelColumns") -> tuple[Reals, Reals]:
        """KᵀK, with a row for each of these columns and a column for each of `other`."""
        rows = np.arange(self.y.size)
        nearest = np.abs(np.subtract.outer(self.y.astype(float), other.y.astype(float))).argmin(1)
        gaps = np.subtract.outer(self.a_squared, other.a_squared)
        gaps[rows, nearest] = 1
        parts = []
        for parity, close_entries in enumerate(self.paired_gram(other, nearest)):
            (p, q), (other_p, other_q) = self.generators(parity), other.generators(parity)
            part = (np.multiply.outer(p, other_q) - np.multiply.outer(q, other_p)) / gaps
            part[rows, nearest] = close_entries
            parts.append(part)
        return parts[0], parts[1]

    def paired_gram(self, other: "KernelColumns", partners: np.ndarray) -> tuple[Reals, Reals]:
        """The entries (i, partners[i]) of `gram`, by a formula that holds for equal y too."""
        a, b = self.a, other.a[partners]
        direct = (self.tanh + other.tanh[partners]) / (a + b)
        # (tanh a − tanh b) / (a − b), written so that nothing cancels or overflows.
        gaps = 2 * abs(a - b)
        slopes = reals(-expm1(-gap) / gap if gap else 1 for gap in gaps)
        decay, other_decay = self.decay, other.decay[partners]
        mirrored = 4 * slopes * np.maximum(decay, other_decay) / ((1 + decay) * (1 + other_decay))
        weights = self.weights * other.weights[partners] / 2
        return weights * (direct + mirrored), weights * (direct - mirrored)
