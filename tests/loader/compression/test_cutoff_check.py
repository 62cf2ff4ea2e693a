"""Telling from coefficients whether wmax was too small."""

import numpy as np
import pytest
import xarray as xr

import irbasis_loader as ir
from tests.exact import pole_in_frequency, pole_in_tau


def sampled_pole(basis, omega, kernel="F"):
    sampling = ir.TauSampling(basis)
    return sampling.fit(pole_in_tau(sampling.tau, basis.beta, omega, kernel))


@pytest.fixture(scope="module")
def basis():
    return ir.FiniteTempBasis("F", 50.0, 2.0, 1e-12)


@pytest.mark.parametrize("beta", [1.0, 100.0, 1e4])
@pytest.mark.parametrize("eps", [1e-8, None])
def test_poles_inside_and_outside(beta, eps):
    basis = ir.FiniteTempBasis("F", beta, 1.0, eps)
    for omega in (0.0, 0.3, -1.0, 1.0):
        assert ir.check_cutoff(basis, sampled_pole(basis, omega))
    for omega in (2.0, -5.0, 30.0):
        assert not ir.check_cutoff(basis, sampled_pole(basis, omega))


@pytest.mark.parametrize("kernel", ["F", "B"])
def test_bosons_fitted_in_frequency(kernel):
    kind = ir.LogisticKernel if kernel == "F" else ir.RegularizedBoseKernel
    basis = ir.FiniteTempBasis("B", 50.0, 2.0, 1e-10, kernel=kind(100.0))
    sampling = ir.MatsubaraSampling(basis)
    inside, outside = (
        ir.check_cutoff(basis, sampling.fit(pole_in_frequency(sampling.wn, 50, w, "B", kernel)))
        for w in (1.9, 2.6)
    )
    assert inside and not outside


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize("beta", [1e5, 5e6, 1e8])
def test_rounding_of_a_fit_at_large_lambda_is_no_excess(statistics, beta):
    basis = ir.FiniteTempBasis(statistics, beta, 1.0)
    sampling = ir.MatsubaraSampling(basis)
    for omega in (-1.0, 1e-4, 0.0025, 0.3, 1.5):
        g_l = sampling.fit(pole_in_frequency(sampling.wn, beta, omega, statistics))
        assert bool(ir.check_cutoff(basis, g_l)) == (abs(omega) <= 1)


def test_positive_spectra_keep_the_bound(basis):
    rng = np.random.default_rng(0)
    for _ in range(50):
        gl = -basis.s * (basis.v(rng.uniform(-2, 2, 3)) @ rng.random(3))
        assert ir.check_cutoff(basis, gl).excess <= 1 + 1e-9


def test_spectra_may_change_sign(basis):
    gl = -basis.s * (basis.v([-1.2, -0.2, 0.4, 1.4]) @ [0.2, -0.3, 0.4, -0.3])
    assert ir.check_cutoff(basis, gl)
    assert ir.check_cutoff(basis, 0 * gl)


def test_a_faint_satellite_is_found(basis):
    check = ir.check_cutoff(basis, sampled_pole(basis, 0.5) + 1e-4 * sampled_pole(basis, 5.0))
    assert not check and check.excess > 100 and check.l > basis.size / 2


def test_noise_is_excused_by_its_error(basis):
    noise = 1e-6 * np.random.default_rng(1).normal(size=basis.size)
    assert not ir.check_cutoff(basis, sampled_pole(basis, 1.0) + noise)
    assert ir.check_cutoff(basis, sampled_pole(basis, 1.0) + noise, error=1e-6)
    assert not ir.check_cutoff(basis, sampled_pole(basis, 6.0) + noise, error=1e-6)


def test_axes_and_labels(basis):
    gl = np.array([sampled_pole(basis, 1.0), 1j * sampled_pole(basis, 4.0)])
    labelled = xr.DataArray(gl, dims=("orbital", "l"))
    assert ir.check_cutoff(basis, gl, axis=-1) == ir.check_cutoff(basis, labelled)
    assert not ir.check_cutoff(basis, labelled)
    assert ir.check_cutoff(basis, labelled.isel(orbital=0, l=slice(20)))


def test_bad_input(basis):
    with pytest.raises(ValueError, match="the basis has"):
        ir.check_cutoff(basis, np.ones(basis.size + 1))
    with pytest.raises(ValueError, match=r"coefficients\[1\] is nan"):
        ir.check_cutoff(basis, [1, np.nan])
    with pytest.raises(ValueError, match="without gaps"):
        ir.check_cutoff(basis, xr.DataArray([1, 2], {"l": [0, 2]}))
    with pytest.raises(TypeError, match="FiniteTempBasis"):
        ir.check_cutoff(ir.LegendreBasis("F", 1.0, 5), np.ones(5))
