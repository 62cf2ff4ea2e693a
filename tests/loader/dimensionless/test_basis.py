"""The basis object and its sets of functions."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import xarray as xr

import irbasis_loader as ir
from irbasis_generator import solve
from tests.exact import error_by_maximum

POINTS = {"u": [-1, 0, 1], "v": [-1, 0, 1], "uhat": [-3, 1, 1001]}


@pytest.fixture(scope="module")
def basis():
    return ir.load("F", 500.0, 1e-15)


@pytest.fixture(params=POINTS)
def functions_and_points(basis, request):
    return getattr(basis, request.param), np.array(POINTS[request.param])


def test_shapes_and_input_types(functions_and_points):
    functions, points = functions_and_points
    expected = functions(points)
    assert expected.shape == (62, 3)
    for form in (list, tuple, np.int32, np.float32, np.float16, lambda x: x.astype(object)):
        np.testing.assert_array_equal(functions(form(points)), expected)
    for scalar in (int(points[2]), float(points[2]), np.float32(points[2]), np.array(points[2])):
        np.testing.assert_allclose(functions(scalar), expected[:, 2], rtol=1e-13)
    np.testing.assert_allclose(functions([points, points])[:, 1], expected, rtol=1e-13)
    assert functions([]).shape == (62, 0)
    assert functions(np.ones((2, 0, 3))).shape == (62, 2, 0, 3)
    assert np.isscalar(functions[3](points[0]))


@pytest.mark.parametrize(
    "index",
    [3, -1, np.int64(8), slice(1), slice(1, None, 2), slice(None, None, -1), [7, 2, 7]],
    ids=str,
)
def test_indexing_commutes_with_evaluation(functions_and_points, index):
    functions, points = functions_and_points
    values, expected = functions[index](points), functions(points)[index]
    assert values.shape == expected.shape
    np.testing.assert_allclose(values, expected, rtol=1e-12)


def test_bad_indices(basis):
    with pytest.raises(IndexError, match="from 62 functions"):
        basis.u[62]
    with pytest.raises(ValueError, match="non-empty"):
        basis.v[5:5]
    with pytest.raises(TypeError, match="single function"):
        basis.u[1][0]
    with pytest.raises(TypeError, match=r"basis\[:n\]"):
        basis[3]
    with pytest.raises(IndexError, match="smaller eps"):
        basis[:63]


def test_dataarrays_keep_their_labels(functions_and_points):
    functions, points = functions_and_points
    labelled = xr.DataArray([points], dims=("run", "p"), coords={"p": list("abc"), "note": 7})
    result = functions[2:5](labelled)
    assert result.dims == ("l", "run", "p")
    assert (result.l.values.tolist(), result.note.item()) == ([2, 3, 4], 7)
    np.testing.assert_allclose(result.sel(l=3, p="c"), functions[3](points[2]), rtol=1e-13)
    assert functions[3](labelled).dims == ("run", "p")
    with pytest.raises(ValueError, match="rename"):
        functions(labelled.rename(run="l"))


def test_many_points_in_any_order_equal_single_points(basis):
    rng = np.random.default_rng(2)
    x, n = rng.uniform(-1, 1, 40_000), 2 * rng.integers(-(10**5), 10**5, 10_000) + 1
    for functions, points in ((basis.u, x), (basis.v, x), (basis.uhat, n)):
        chosen = rng.integers(points.size, size=100)
        singly = np.transpose([functions(point) for point in points[chosen]])
        assert error_by_maximum(functions(points)[:, chosen], singly) < 1e-14


def test_symmetries_are_exact(basis):
    signs = (-1.0) ** np.arange(basis.size)
    for functions in (basis.u, basis.v):
        np.testing.assert_array_equal(functions(-0.37), signs * functions(0.37))
        assert not functions(0.0)[1::2].any()
    np.testing.assert_array_equal(basis.uhat(-77), basis.uhat(77).conj())
    assert not basis.uhat(77)[0::2].real.any() and not basis.uhat(77)[1::2].imag.any()
    assert (basis.u(1.0) > 0).all()


@pytest.mark.parametrize("n", [10**6 + 1, 10**14 + 1, 2**63 - 1])
def test_single_uhat_keeps_its_relative_accuracy(basis, n):
    singly = [function(n) for function in basis.uhat]
    np.testing.assert_allclose(singly, basis.uhat(n), rtol=1e-15)
    if n > 10**14:
        leading = 2j * np.sqrt(2) * basis.u(1.0)[0::2] / (np.pi * n)
        np.testing.assert_allclose(singly[0::2], leading, rtol=1e-13)


@pytest.mark.parametrize(
    ("name", "points", "message"),
    [
        ("u", 1 + 1e-12, r"x = 1\.000000000001 is out of range"),
        ("v", [0, -2], r"y = -2\.0 is out of range"),
        ("v", np.inf, "out of range"),
        ("u", np.nan, "NaN"),
        ("u", [0, np.nan], "NaN"),
        ("u", 0.5j, "real numbers"),
        ("u", "0.5", "real numbers"),
        ("u", None, "real numbers"),
        ("u", np.ma.masked_equal([0, 1], 1), "masked"),
        ("uhat", [1, 2], "n = 2 has the wrong parity.*odd"),
        ("uhat", 1.5, "not an integer"),
        ("uhat", np.nan, "not an integer"),
        ("uhat", 2**64 + 1, "too large"),
        ("uhat", np.uint64(2**63 + 1), "too large"),
    ],
)
def test_bad_points_name_their_cause(basis, name, points, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(basis, name)(points)


@pytest.mark.parametrize(("kernel", "lambda_"), [("F", 0.4), ("F", 3e6), ("B", 77.0), ("B", 1e8)])
def test_each_function_has_l_roots(kernel, lambda_):
    basis = ir.load(kernel, lambda_)
    for l in {0, 1, 2, 3, 4, basis.size // 2, basis.size - 1}:
        assert basis.u[l].roots().size == l
        roots = basis.v[l].roots()
        assert roots.size == l and (np.diff(roots) > 0).all()
        outer = roots[roots != 0]
        assert (basis.v[l](outer * (1 - 1e-11)) * basis.v[l](outer * (1 + 1e-11)) < 0).all()


def test_extrema_lie_between_roots(basis):
    roots, extrema = basis.u[41].roots(), basis.u[41].deriv().roots()
    assert np.searchsorted(roots, extrema).tolist() == list(range(1, 41))
    with pytest.raises(ValueError, match="single function"):
        basis.u.roots()


@pytest.mark.parametrize(("kernel", "lambda_"), [("F", 700.0), ("B", 50.0)])
def test_derivatives_match_differences_in_high_precision(kernel, lambda_):
    basis, exact = ir.load(kernel, lambda_, 1e-8), solve(kernel, lambda_, 1e-8, digits=40)
    near = np.geomspace(1e-9, 1 - 1e-9, 40)
    for name, points in (("u", near - 1), ("v", near)):
        with mpmath.workdps(60):
            step = mpmath.mpf("1e-12")
            low, mid, high = (getattr(exact, name)(points + k * step) for k in (-1, 0, 1))
            first = ((high - low) / (2 * step)).astype(float)
            second = ((high - 2 * mid + low) / step**2).astype(float)
        functions = getattr(basis, name)
        assert error_by_maximum(functions.deriv()(points), first) < 1e-10
        assert error_by_maximum(functions.deriv(2)(points), second) < 1e-8
        assert error_by_maximum(functions.deriv()[3].deriv()(points), second[3]) < 1e-8


def test_derivative_that_is_mostly_noise_warns(basis):
    with pytest.warns(ir.AccuracyWarning, match="order 12 may be off"):
        basis.v.deriv(12)
    with pytest.raises(ValueError, match="at least 0"):
        basis.u.deriv(-1)


def test_basis_cannot_be_changed(basis):
    for each in (basis, pickle.loads(pickle.dumps(basis))):
        with pytest.raises(AttributeError, match="immutable"):
            each.size = 3
        with pytest.raises(ValueError, match="read-only"):
            each.s[0] = 1
        with pytest.raises(ValueError, match="read-only"):
            each.dataset["u"].values[0, 0] = 1
        each.dataset.attrs.clear()
        assert each.dataset.attrs["lambda_max"] == 500.0
        np.testing.assert_array_equal(each.dataset["s"], basis.s)
        np.testing.assert_array_equal(each.uhat([1, 3]), basis.uhat([1, 3]))


def test_threads_can_share_a_basis_from_its_first_use():
    def evaluate(basis):
        x = np.linspace(-1, 1, 999)
        return np.hstack([basis.u(x), basis.v.deriv()(x), basis.uhat(np.arange(1, 9999, 2))])

    shared, expected = ir.load("F", 444.0), evaluate(ir.load("F", 444.0))
    with ThreadPoolExecutor(8) as pool:
        for values in pool.map(evaluate, [shared] * 8):
            assert error_by_maximum(values, expected) < 1e-14
