"""The discrete Lehmann representation and augmented bases, against closed forms."""

import pickle

import numpy as np
import pytest

import irbasis_loader as ir
from irbasis_loader.augment import AugmentedBasis, MatsubaraConst, TauConst, TauLinear
from irbasis_loader.dlr import DiscreteLehmannRepresentation
from tests.exact import error_by_maximum, pole_in_frequency, pole_in_tau


@pytest.mark.parametrize("statistics", "FB")
@pytest.mark.parametrize("eps", [1e-8, 1e-15])
def test_dlr_reproduces_a_pole_that_is_not_among_its_own(statistics, eps):
    basis = ir.FiniteTempBasis(statistics, 1e3, 5.0, eps)
    dlr = pickle.loads(pickle.dumps(DiscreteLehmannRepresentation(basis)))
    tau = ir.TauSampling(basis).tau
    sampling = ir.MatsubaraSampling(dlr)
    g_n = pole_in_frequency(sampling.wn, 1e3, 0.77, statistics)
    for c_p in (dlr.from_IR(-basis.s * basis.v(0.77)), sampling.fit(g_n)):
        assert error_by_maximum(c_p @ dlr.u(tau), pole_in_tau(tau, 1e3, 0.77)) < 3e3 * eps
        assert error_by_maximum(dlr.to_IR(c_p) @ basis.uhat(sampling.wn), g_n) < 3e3 * eps


def test_dlr_functions():
    basis = ir.FiniteTempBasis("B", 10.0, 4.0, 1e-6)
    dlr = DiscreteLehmannRepresentation(basis, [0.0, -2.0])
    assert dlr.uhat[0]([0, 2]).tolist() == [-5, 0]
    assert dlr.u[1].deriv()(9.0) == pytest.approx(2 * pole_in_tau(9.0, 10, -2))
    with pytest.raises(ValueError, match=r"poles = 5\.0 is out of range"):
        DiscreteLehmannRepresentation(basis, [5.0])
    with pytest.warns(ir.AccuracyWarning, match="ill-conditioned"):
        ir.TauSampling(DiscreteLehmannRepresentation(basis), np.linspace(4, 5, 30)).fit(np.ones(30))


def test_hartree_term_is_recovered():
    basis = AugmentedBasis(ir.FiniteTempBasis("F", 50.0, 4.0, 1e-12), MatsubaraConst)
    sampling = pickle.loads(pickle.dumps(ir.MatsubaraSampling(basis)))
    assert sampling.fit(1.7 + pole_in_frequency(sampling.wn, 50, 1))[0] == pytest.approx(1.7)
    with pytest.raises(ValueError, match="no value in imaginary time"):
        ir.TauSampling(basis)


def test_constant_and_linear_terms_transform():
    basis = AugmentedBasis(ir.FiniteTempBasis("B", 50.0, 2.0, 1e-6), TauConst, TauLinear(50.0))
    sampling, n = ir.TauSampling(basis), np.array([2, -4, 200])
    g_l = sampling.fit(3 + sampling.tau)
    assert g_l @ basis.uhat(0) == pytest.approx(3 * 50 + 50**2 / 2)
    assert g_l @ basis.uhat(n) == pytest.approx(50**2 / (1j * np.pi * n))


def test_unsuitable_augmentations_are_refused():
    fermionic, bosonic = ir.finite_temp_bases(10.0, 1.0, 1e-6)
    for added in (TauConst, TauLinear(10.0)):
        with pytest.raises(ValueError, match="bosons only"):
            AugmentedBasis(fermionic, added)
    with pytest.raises(ValueError, match="does not suit"):
        AugmentedBasis(bosonic, TauConst(5.0))
    with pytest.raises(TypeError, match="not an augmentation"):
        AugmentedBasis(bosonic, np.exp)
