from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import irbasis_loader as ir
from tests.exact import pole_in_tau


@pytest.fixture(scope="module")
def basis():
    return ir.FiniteTempBasis("F", 10.0, 4.0, 1e-10)


def test_orthonormality_with_vector_valued_functions(basis):
    for functions in (basis.u, basis.v, ir.load("B", 0.2).u):
        assert functions.overlap(functions) == pytest.approx(np.eye(functions.size), abs=1e-14)


def test_rounding_of_tau_near_beta_costs_nothing():
    u = ir.FiniteTempBasis("F", 1e7, 1.0, 1e-6).u[::9]
    assert u.overlap(u) == pytest.approx(np.eye(u.size), abs=1e-13)


def test_projection_of_a_complex_pole(basis):
    values, errors = basis.u.overlap(lambda tau: 2j * pole_in_tau(tau, 10, 1.5), return_error=True)
    assert values == pytest.approx(-2j * basis.s * basis.v(1.5), abs=1e-14)
    assert errors.shape == values.shape and errors.max() < 1e-13


@pytest.mark.parametrize("position", np.random.default_rng(3).uniform(-3, 3, 5).tolist())
def test_kinks_and_steps_are_found_unaided(basis, position):
    v = basis.v[:8]
    step = v.overlap(lambda w: float(w > position))
    kink = v.overlap(lambda w: max(w - position, 0))
    assert step == pytest.approx(v.overlap(lambda w: 1, position), abs=1e-13)
    assert kink == pytest.approx(v.overlap(lambda w: w - position, position), abs=1e-13)
    assert step[5] == pytest.approx(quad(v[5], position, 4, epsabs=1e-13)[0], abs=1e-12)


def test_step_between_an_edge_and_the_first_node(basis):
    position = basis.v.knots[-8] + 1e-7
    found = basis.v[0].overlap(lambda w: float(w > position))
    assert found == pytest.approx(basis.v[0].overlap(lambda w: 1, position), abs=1e-14)


def test_band_edges(basis):
    semicircle = basis.v[4].overlap(lambda w: np.sqrt(max(1 - w * w, 0)))
    expected = quad(basis.v[4], -1, 1, weight="alg", wvar=(0.5, 0.5), epsabs=1e-13, limit=200)[0]
    assert semicircle == pytest.approx(expected, abs=1e-12)


def test_narrow_lorentzian_is_found_unaided(basis):
    def peak(w):
        return 1e-6 / np.pi / ((w - 1.3) ** 2 + 1e-12)

    steps = np.geomspace(1e-6, 1, 7)
    edges = np.sort([-4, 4, *(1.3 - steps), *(1.3 + steps)])
    expected = sum(quad(lambda w: peak(w) * basis.v[3](w), *part)[0] for part in pairwise(edges))
    assert basis.v[3].overlap(peak) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("width", "points"), [(1e-3, None), (1e-7, [1.3])])
def test_narrow_gaussian(basis, width, points):
    found = basis.v.overlap(
        lambda w: np.exp(-(((w - 1.3) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi)),
        points=points,
    )
    expected = basis.v(1.3) + width**2 / 2 * basis.v.deriv(2)(1.3)
    assert found == pytest.approx(expected, abs=1e-8)


def test_negative_times_and_empty_range(basis):
    whole = basis.u.overlap(lambda tau: np.exp(tau / 5))
    assert basis.u.overlap(lambda tau: np.exp(2 + tau / 5), -10, 0) == pytest.approx(-whole)
    assert basis.u[0].overlap(np.exp, 1, 1) == 0


def test_hopeless_integrand_warns(basis):
    with pytest.warns(ir.AccuracyWarning, match="points="):
        basis.v[0].overlap(lambda w: np.sin(1e9 * w))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.exp, 2, 1), "swap"),
        ((np.exp, -5), "xmin = -5.0 is out of range"),
        ((lambda w: np.nan,), "not finite"),
        ((lambda w: None,), "must return numbers"),
        (([1, 2],), "must be a function"),
    ],
)
def test_bad_arguments_name_their_cause(basis, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        basis.v.overlap(*arguments)
