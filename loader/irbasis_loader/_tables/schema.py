"""The one definition of the table format; docs/file-format.md describes it in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

FORMAT_NAME = "irbasis-data table"
FORMAT_VERSION = 1

# Beside the folders of the data versions.
CATALOGUE_FILE = "catalogue.json"
REGISTRY_FILE = "registry.txt"

SPARE_FUNCTIONS = 5  # beyond eps: sampling points are the roots of discarded functions
END_ORDERS = 16
FUNCTIONS_PER_CHUNK = 8

MAX_SIZES = {"l": 1024, "term": 2048, "degree": 64, "order": END_ORDERS}
MAX_BYTES = 256 * 2**20  # of a file, and of its arrays once inflated

CONVENTIONS = (
    "x = 2 tau/beta - 1, y = omega/wmax, Lambda = beta wmax. "
    "F: K = exp(-Lambda x y/2) / (2 cosh(Lambda y/2)). "
    "B: K = y exp(-Lambda x y/2) / (2 sinh(Lambda y/2)). "
    "K = sum_l s_l u_l(x) v_l(y), orthonormal on [-1, 1], parity (-1)^l, s_l > 0, u_l(1) > 0."
)

ATTRIBUTES: dict[str, type] = {
    "format": str,
    "format_version": int,
    "data_version": str,
    "kernel": str,
    "lambda_min": float,
    "lambda_max": float,
    "eps": float,
    "conventions": str,
    "working_precision_bits": int,
    "generator_version": str,
    "error": float,
}


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    description: str


_U = (
    "u_l(1 - t) (dt/dxi)^u_weight in Chebyshev polynomials T_term(2 xi - 1), "
    "where t = sinh(A xi)/sinh(A) and A = asinh(Lambda/4)"
)
_V = (
    "v_l(y) (dy/dxi)^v_weight in Chebyshev polynomials T_term(2 xi - 1), "
    "where y = sinh(A xi)/sinh(A) and A = asinh(Lambda/pi)"
)
_END = "u_l(1) at order 0; at order k the ratio of the derivatives k and k - 1 of u_l at x = 1"
_IN_LAMBDA = (
    "T_degree(z), where z runs from -1 to 1 linearly in log(Lambda), "
    "or in Lambda^2 if lambda_min is 0"
)

TABLE = {
    "s": Variable(("l",), "singular values s_l"),
    "u": Variable(("l", "term"), _U),
    "v": Variable(("l", "term"), _V),
    "u_end": Variable(("l", "order"), _END),
    "u_weight": Variable(("l",), "the power of dt/dxi by which u is scaled"),
    "v_weight": Variable(("l",), "the power of dy/dxi by which v is scaled"),
}

SERIES = ("u", "v")  # a panel interpolates these as they are,
POSITIVE = ("s", "u_end")  # these by their logarithm, which keeps their relative accuracy,
CONSTANT = ("u_weight", "v_weight")  # and these do not depend on Λ


def _panel_variables() -> dict[str, Variable]:
    variables = {name: TABLE[name] for name in CONSTANT}
    for name in SERIES:
        dims, description = TABLE[name].dims, TABLE[name].description
        variables[name] = Variable(("l", "degree", *dims[1:]), f"{description}; and {_IN_LAMBDA}")
    for name in POSITIVE:
        dims, description = TABLE[name].dims, TABLE[name].description
        formula = (
            f"{name} = {name}_scale Lambda^{name}_power exp(sum of {name}_log {_IN_LAMBDA}); "
            f"{name}: {description}"
        )
        variables[f"{name}_scale"] = variables[f"{name}_power"] = Variable(dims, formula)
        variables[f"{name}_log"] = Variable(("l", "degree", *dims[1:]), formula)
    return variables


PANEL = _panel_variables()


def is_panel(attributes: Mapping[str, float]) -> bool:
    return attributes["lambda_min"] < attributes["lambda_max"]


def variables_of(attributes: Mapping[str, float]) -> dict[str, Variable]:
    return PANEL if is_panel(attributes) else TABLE


def stretch_divisor(name: str, pi: float = math.pi) -> float:
    """sinh A = Λ / divisor. The generator passes π in its own precision."""
    return 4 if name == "u" else pi
