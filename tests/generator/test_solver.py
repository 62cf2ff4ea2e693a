import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from irbasis_generator import solve
from irbasis_generator._jacobi import jacobi_svd
from tests.exact import error_by_maximum

POINTS = ["-1", "-0.3", "0", "0.001", "0.7", "0.9999", "1"]


def kernel_value(kernel, lambda_, x, y):
    a = lambda_ * y / 2
    if kernel == "F":
        return mpmath.exp(-a * x) / (2 * mpmath.cosh(a))
    return y * mpmath.exp(-a * x) / (2 * mpmath.sinh(a)) if y else 1 / mpmath.mpf(lambda_)


@pytest.mark.parametrize(("kernel", "lambda_"), [("F", 60), ("B", 30), ("F", "0.01"), ("B", 1e-3)])
def test_forty_digits_survive_doubling_precision_and_mesh(kernel, lambda_):
    asked = solve(kernel, lambda_, digits=40)
    doubled = solve(kernel, lambda_, digits=80, nodes=2 * asked._form.columns.y.size)
    assert isinstance(asked.s[0], mpmath.mpf)
    with mpmath.workdps(100):
        assert np.abs(asked.s / doubled.s - 1).max() < 1e-40
        assert error_by_maximum(asked.u(POINTS), doubled.u(POINTS)) < 1e-40
        assert error_by_maximum(asked.v(POINTS), doubled.v(POINTS)) < 1e-40
        assert error_by_maximum(asked.uhat([0, 1, -2, 77]), doubled.uhat([0, 1, -2, 77])) < 1e-40


@pytest.mark.parametrize("kernel", "FB")
def test_expansion_sums_to_the_kernel(kernel):
    expansion = solve(kernel, 7, eps=1e-45, digits=42)
    with mpmath.workdps(60):
        points = [mpmath.mpf(point) for point in POINTS]
        exact = [[kernel_value(kernel, 7, x, y) for y in points] for x in points]
        summed = (expansion.u(points).T * expansion.s) @ expansion.v(points)
        assert np.abs(summed - exact).max() < 1e-40


def test_uhat_is_the_fourier_integral_of_u():
    expansion = solve("B", 3, size=3, digits=25)
    with mpmath.workdps(30):
        for l, n in [(0, 0), (1, 2), (2, -3), (1, 1)]:
            integral = mpmath.quad(
                lambda x, l=l, n=n: mpmath.expjpi(n * (x + 1) / 2) * expansion.u(x)[l],
                [-1, 1],
                method="gauss-legendre",
            )
            assert abs(expansion.uhat(n)[l] - integral / mpmath.sqrt(2)) < 1e-24


def test_v_is_regular_on_a_node_of_the_mesh():
    expansion = solve("F", 10, digits=30)
    node = expansion._form.columns.y[20]
    with mpmath.workdps(60):
        values = expansion.v([node, mpmath.mpf(str(node)) + mpmath.mpf("1e-35")])
        assert np.abs(values[:, 0] - values[:, 1]).max() < 1e-30


def test_size_and_global_precision():
    assert solve("fermion", 10, eps=1e-15).size == 19
    assert solve("F", 10, size=1).u(0.5).shape == (1,)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kernel": "X"}, "kernel must be"),
        ({"lambda_": 0}, "Lambda must be positive"),
        ({"eps": 2}, "eps < 1"),
        ({"eps": 1e-200}, "decades"),
        ({"digits": 0}, "digits must be"),
        ({"nodes": 4}, "give more nodes"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(**{"kernel": "F", "lambda_": 10, **arguments})


@pytest.mark.parametrize("point", [1.5, float("nan"), mpmath.inf, "-1.00000000000000000001"])
def test_points_outside_are_refused(point):
    with pytest.raises(ValueError, match=r"not in \[-1, 1\]"):
        solve("F", 1).u(point)


@pytest.mark.parametrize("container", [np.longdouble, np.array, lambda x: np.array([x])])
def test_long_doubles_keep_their_extra_bits(container):
    extra = np.finfo(np.longdouble).nmant
    number = container(1 - np.longdouble(2) ** -extra)
    with mpmath.workdps(60):
        exact = 1 - mpmath.mpf(2) ** -extra
    expansion = solve("F", 3, size=3)
    assert list(expansion.u(number).ravel()) == list(expansion.u(exact)) != list(expansion.u(1))
    assert list(expansion.v(number).ravel()) == list(expansion.v(exact))
    assert solve("F", number.ravel()[0], size=2).lambda_ == exact


def test_every_kind_of_exact_number_is_the_same_point():
    values = solve("B", 3, size=3).u(["0.1", Fraction(1, 10), Decimal("0.1"), np.str_("1e-1"), 0.1])
    assert (values[:, 1:4] == values[:, :1]).all()
    assert values[1, 4] != values[1, 0]


@pytest.mark.parametrize("kernel", "FB")
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_an_expansion_pickles_with_all_its_digits(kernel, clone):
    first = solve(kernel, "3.3", size=5, digits=30)
    second = clone(first)
    assert (repr(second), second.lambda_) == (repr(first), first.lambda_)
    assert (second.s == first.s).all()
    for name, points in (("u", POINTS), ("v", POINTS), ("uhat", [0, 1, -5])):
        assert (getattr(second, name)(points) == getattr(first, name)(points)).all()


def test_an_odd_number_of_nodes_gives_the_same_values():
    odd, even = (solve("F", 5, size=4, nodes=nodes).s for nodes in (47, 48))
    assert np.abs(odd - even).max() < 1e-20


@pytest.mark.parametrize(("columns", "decades"), [(1, 0), (2, 5), (7, 0), (8, 30), (9, 250)])
def test_jacobi_svd_resolves_the_smallest_values_of_a_graded_matrix(columns, decades):
    matrix = np.random.default_rng(columns).normal(size=(12, columns))
    matrix *= np.logspace(0, -decades, columns)
    values, vectors = jacobi_svd(matrix)
    with mpmath.workdps(decades + 30):
        _, exact, rows = mpmath.svd_r(mpmath.matrix(matrix.tolist()))
    assert values == pytest.approx([float(value) for value in exact], rel=1e-14, abs=0)
    grading = np.minimum(values / values[:, None], values[:, None] / values)
    errors = np.abs(vectors) - np.abs(np.array(rows.T.tolist(), dtype=float))
    assert np.abs(errors / grading).max() < 1e-13


def test_jacobi_svd_takes_columns_that_have_underflowed():
    values, vectors = jacobi_svd(np.array([[3.0, 1e-320, 0], [4, 0, 0], [0, 1e-310, 0]]))
    assert values[0] == pytest.approx(5) and (values[1:] < 1e-280).all()
    assert vectors.T @ vectors == pytest.approx(np.eye(3))
