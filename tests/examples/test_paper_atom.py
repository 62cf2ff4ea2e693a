"""The closed form behind the manual's figure of the Hubbard atom."""

import numpy as np
import pytest

import irbasis_loader as ir
from examples.paper import atom as closed_form
from tests.loader.montecarlo.hubbard_atom import UP, Atom, bases, connected


@pytest.mark.parametrize(("beta", "nodes"), [(2.0, 16), (50.0, 40)])
@pytest.mark.parametrize("kind", ["ir", "legendre"])
def test_it_equals_the_integral_over_three_times(kind, beta, nodes):
    atom, (basis, green_basis) = Atom(beta, 2.0, levels=(-1.0, -1.0)), bases(kind, beta)
    expected = closed_form.expand(basis, 2.0)
    for channel, name in (("↑↑↑↑", closed_form.PARALLEL), ("↑↑↓↓", closed_form.OPPOSITE)):
        chi, norm = expected[name]
        assert np.abs(connected(atom, kind, channel, nodes)[..., 2] - chi).max() < 1e-7 * norm
    chi, norm = expected[closed_form.WITH_EXCHANGE]
    g = atom.green(green_basis, UP)
    rest = ir.MixedRepresentation(basis).subtract_exchange(
        chi[..., None], g, green_basis=green_basis
    )
    assert np.abs(rest[..., 0] - expected[closed_form.PARALLEL][0]).max() < 1e-7 * norm


@pytest.mark.parametrize("beta", [1.0, 6.0])
def test_the_atoms_norm_is_that_of_its_coefficients(beta):
    for chi, norm in closed_form.expand(ir.LegendreBasis("F", beta, 100), 2.0).values():
        assert np.linalg.norm(chi) == pytest.approx(norm, rel=1e-5)
