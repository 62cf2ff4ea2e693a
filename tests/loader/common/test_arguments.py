"""Points that rounding has put just outside their range."""

import numpy as np
import pytest

import irbasis_loader as ir
from irbasis_loader._common.arguments import as_points


def test_every_grid_of_arange_that_should_end_at_the_end_does():
    rng = np.random.default_rng(0)
    overshoots = 0
    for end, steps in zip(
        10 ** rng.uniform(-6, 6, 300), 10 ** rng.uniform(0.5, 4.5, 300), strict=True
    ):
        for start in (0.0, -end):
            step = (end - start) / int(steps)
            grid = np.arange(start, end + step / 2, step)
            before = grid.copy()
            overshoots += grid[-1] > end
            points = as_points(grid, "x", -end, end)
            np.testing.assert_array_equal(points, np.minimum(before, end))
            np.testing.assert_array_equal(grid, before)
            if steps < 1000:
                assert as_points(-grid[-1], "x", -end, end) == -points[-1]
    assert overshoots > 100


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64, np.longdouble])
def test_rounding_is_that_of_the_given_precision(dtype):
    eps = max(np.finfo(dtype).eps, np.finfo(float).eps)
    end = dtype(0.3 * (1 + 2 * float(eps)))
    assert as_points(np.array([-end, end]), "x", -0.3, 0.3).tolist() == [-0.3, 0.3]
    with pytest.raises(ValueError, match="out of range"):
        as_points(dtype(0.3 * (1 + max(20 * eps, 1e-12))), "x", -0.3, 0.3)


def test_the_two_sides_of_zero_stay_apart():
    points = as_points([-0.0, 0.0, -1e-17, 2 + 1e-15], "tau", -2.0, 2.0)
    assert points.tolist() == [0, 0, -1e-17, 2]
    assert np.signbit(points).tolist() == [True, False, True, False]
    assert not np.signbit(as_points(-1e-17, "tau", 0, 2.0))


def test_bases_and_samplers_take_such_a_point_for_the_end():
    basis = ir.FiniteTempBasis("F", 0.3, 0.7, 1e-6)
    tau, omega = 3 * 0.1, 7 * 0.1
    assert tau > basis.beta and omega > basis.wmax
    np.testing.assert_array_equal(basis.u(tau), basis.u(0.3))
    np.testing.assert_array_equal(basis.v([-omega, omega]), basis.v([-0.7, 0.7]))
    assert ir.TauSampling(basis, np.arange(0, 0.35, 0.1)).tau[-1] == 0.3
    assert ir.DiscreteLehmannRepresentation(basis, [omega]).sampling_points[0] == 0.7
