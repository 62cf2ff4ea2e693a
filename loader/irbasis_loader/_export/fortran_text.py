"""Version 1 of the text format that `read_ir` of sparse-ir-fortran reads.

The reader goes by position: it skips one line before each block, whatever that line says.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._bases.finite_temp import FiniteTempBasis
from .sampled import default_x, u_at

_LARGEST_INTEGER = 2**31 - 1


def encode(fermionic: FiniteTempBasis, bosonic: FiniteTempBasis, eps: float) -> bytes:
    """The file for two bases of the logistic kernel with β = 1."""
    return "".join(f"{line}\n" for line in _lines(fermionic, bosonic, eps)).encode("ascii")


def _lines(fermionic: FiniteTempBasis, bosonic: FiniteTempBasis, eps: float) -> Iterator[str]:
    lambda_ = fermionic.lambda_
    yield from ("#version 1", f"#lambda {lambda_!r}", f"#eps {eps!r}")
    yield from _counted("#singular_values", fermionic.s / np.sqrt(lambda_ / 2))

    # The ends give the sums over all Matsubara frequencies.
    x = np.concatenate(([-1.0], default_x(fermionic), [1.0]))
    yield from _counted("# sampling times", x)
    yield from ("# u", *_numbers(u_at(fermionic, x)))

    for basis in (fermionic, bosonic):
        n = basis.default_matsubara_sampling_points()
        if n[-1] > _LARGEST_INTEGER:
            raise ValueError(
                f"the sampling frequency {n[-1]} does not fit into the 32-bit integers of "
                "sparse-ir-fortran; choose a smaller Lambda"
            )
        yield from _counted(f"# sampling frequencies {basis.statistics}", n)
        yield from (f"# uhat {basis.statistics}", *_numbers(basis.uhat(n)))

    wmax = fermionic.wmax
    poles = np.concatenate(([-wmax], fermionic.default_omega_sampling_points(), [wmax]))
    yield from _counted("# sampling poles", poles / wmax)
    yield from ("# v", *_numbers(np.sqrt(wmax) * fermionic.v(poles)))
    yield f"# irbasis-data {json.dumps(asdict(fermionic.provenance))}"


def _counted(title: str, values: NDArray[Any]) -> list[str]:
    return [title, str(values.size), *_numbers(values)]


def _numbers(values: NDArray[Any]) -> Iterator[str]:
    template = {"i": "{0}", "f": "{0:.16e}", "c": "{0.real:.16e} {0.imag:.16e}"}[values.dtype.kind]
    return map(template.format, values.ravel().tolist())
