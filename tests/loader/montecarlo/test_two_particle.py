"""The mixed representation, against the half-filled Hubbard atom."""

import itertools
import pickle
from functools import cache

import numpy as np
import pytest
import xarray as xr

import irbasis_loader as ir
from examples.paper.exact import ExactSolution
from examples.paper.model import AndersonModel

BETA, U = 4.0, 2.0
N_BOSON = [-2, 0, 4]
ATOM = ExactSolution(AndersonModel(BETA, U, U / 2, np.zeros(0), np.zeros(0)))


def closed_form(n, same_spin):
    """The atom's χ(iν, iν′, iω) without the bubble, from its known vertex."""
    n1, n2, m = np.meshgrid(n, n, N_BOSON, indexing="ij")
    a, b, c, d = legs = np.pi / BETA * np.array([m - n1, -n1, m - n2, -n2])
    dressing = 1 + U**2 / (4 * legs**2)
    green = 1 / (1j * legs * dressing)
    static, diagonal, antidiagonal = 1.0 * (m == 0), 1.0 * (n1 == n2), 1.0 * (n1 + n2 == m)
    ridge = BETA * U**2 / 4 * dressing[3]
    if same_spin:
        vertex = ridge * dressing[0] * (diagonal - static)
        return -BETA * diagonal * green[0] * green[1] - vertex * green.prod(axis=0)
    p = 1 / (1 + np.exp(BETA * U / 2))
    vertex = (
        U
        - (U**3 / 8 * np.sum(legs**2, axis=0) + 3 * U**5 / 16) / (a * b * c * d)
        - ridge * dressing[1] * p * (2 * antidiagonal + static)
        + ridge * dressing[0] * (1 - p) * (2 * diagonal + static)
    )
    return -vertex * green.prod(axis=0)


@cache
def representation(kind="ir"):
    if kind == "ir":
        return ir.MixedRepresentation(ir.FiniteTempBasis("F", BETA, 2.5, max_size=12), N_BOSON)
    return ir.MixedRepresentation(ir.LegendreBasis("F", BETA, 14), N_BOSON)


@cache
def samples(same_spin):
    return ATOM.four_point_samples(0 if same_spin else 1, nodes=18)


def green_coefficients(basis):
    x, w = np.polynomial.legendre.leggauss(50)
    tau = BETA * (x + 1) / 2
    return basis.u(tau) @ (ATOM.green(tau) * w * BETA / 2)


@cache
def measured(kind, same_spin):
    """χ_ll′(iω_m) of the atom without the bubble, from quadrature in three times."""
    mixed = representation(kind)
    accumulator = ir.TwoParticleAccumulator(mixed)
    accumulator.add(*samples(same_spin))
    return mixed.subtract_bubble(accumulator.coefficients, green_coefficients(mixed.basis))


def random_lines(seed, orders):
    rng = np.random.default_rng(seed)
    return [(*rng.uniform(0, BETA, (2, k)), rng.normal(size=(k, k, 2)) @ [1, 1j]) for k in orders]


@pytest.mark.parametrize("same_spin", [True, False])
@pytest.mark.parametrize("kind", ["ir", "legendre"])
def test_measured_atom_has_the_exact_frequency_dependence(kind, same_spin):
    n = [-3, -1, 1, 3]
    values = representation(kind).to_matsubara(measured(kind, same_spin), n)
    assert values.dims == ("n", "n2", "n_boson")
    np.testing.assert_allclose(values, closed_form(n, same_spin), atol=2e-5)


@pytest.mark.parametrize("same_spin", [True, False])
@pytest.mark.parametrize("kind", ["ir", "legendre"])
def test_exact_frequency_dependence_gives_the_measured_atom(kind, same_spin):
    boxes = np.arange(-199, 200, 2), np.arange(-399, 400, 2)
    small, large = (
        representation(kind).from_matsubara(closed_form(n, same_spin), n) for n in boxes
    )
    exact = measured(kind, same_spin)
    assert isinstance(large, np.ndarray)
    np.testing.assert_allclose(large[:4, :4], exact[:4, :4], atol=1e-5)
    # The ridge beyond the box leaves an error that falls as one over its width.
    np.testing.assert_allclose(large, exact, atol=5e-4)
    np.testing.assert_allclose(2 * large - small, exact, atol=1e-4)


def test_sampled_atom_is_right_within_its_error_bars():
    mixed, rng = representation(), np.random.default_rng(0)
    chi, green = ir.TwoParticleAccumulator(mixed), ir.Accumulator(mixed.basis)
    *times, weights = samples(True)
    for _ in range(40):
        picks = rng.choice(weights.size, 500, p=np.abs(weights) / np.abs(weights).sum())
        drawn = np.sign(weights[picks]) * np.abs(weights).sum()
        chi.add(*(t[picks] for t in times), drawn, norm=500)
        tau = rng.uniform(0, BETA, 500)
        green.add(tau, BETA * ATOM.green(tau), norm=500)
    result = ir.jackknife(mixed.subtract_bubble, chi.result(), green.result())
    pulls = abs(result.value - measured("ir", True)) / result.error
    assert 0.85 < np.sqrt((pulls**2).mean()) < 1.2


def test_bubble_is_the_product_of_two_different_green_functions():
    mixed, n = representation(), np.array([-3, 1, 5])
    g12, g34 = np.random.default_rng(0).normal(size=(2, mixed.basis.size))
    bubble = -mixed.to_matsubara(mixed.subtract_bubble(np.zeros(mixed.shape), g12, g34), n)
    product = BETA * np.outer(g12 @ mixed.basis.uhat(-n), g34 @ mixed.basis.uhat(-n))
    np.testing.assert_allclose(bubble, product[..., None] * [0, 1, 0], atol=1e-12)


@pytest.mark.parametrize("same_flavour", [True, False])
def test_configurations_equal_the_sum_over_their_quadruples(same_flavour):
    first, signs = random_lines(0, [3, 0, 1, 4]), [1, 1, -1, 0.5]
    second = first if same_flavour else random_lines(1, [2, 2, 0, 5])
    terms = []
    for (t1, t2, m), (t3, t4, m2), sign in zip(first, second, signs, strict=True):
        for a, b, c, d in itertools.product(*(range(t.size) for t in (t1, t2, t3, t4))):
            weight = m[a, b] * m2[c, d] - (m[a, d] * m[c, b] if same_flavour else 0)
            terms.append((t1[a] - t2[b], t3[c] - t4[d], t1[a] - t4[d], sign * weight / BETA))
    fast, slow = (ir.TwoParticleAccumulator(representation()) for _ in range(2))
    fast.add_configurations(first, None if same_flavour else second, signs=signs)
    slow.add(*zip(*terms, strict=True), norm=sum(signs))
    xr.testing.assert_allclose(fast.coefficients, slow.coefficients, atol=1e-12)


def test_one_long_batch_equals_merged_workers():
    lines = random_lines(2, 12 * [40])
    whole, *workers = (ir.TwoParticleAccumulator(representation()) for _ in range(3))
    whole.add_configurations(lines)
    for i, line in enumerate(lines):
        workers[i % 2].add_configurations([line])
    result = workers[0].merge(pickle.loads(pickle.dumps(workers[1]))).result()
    xr.testing.assert_allclose(result.coefficients, whole.coefficients, atol=1e-10)
    other_frequencies = ir.MixedRepresentation(representation().basis, [-2, 0, 2])
    with pytest.raises(ValueError, match="frequencies"):
        whole.merge(ir.TwoParticleAccumulator(other_frequencies))


def test_labelled_round_trip_keeps_other_dimensions():
    mixed = representation()
    chi = xr.concat([measured("ir", s) for s in (True, False)], "spin").assign_coords(spin=[1, -1])
    chi = chi.transpose("l2", "spin", "n_boson", "l")
    values = mixed.to_matsubara(chi, np.arange(39, -40, -2))
    assert values.dims == ("n2", "spin", "n_boson", "n")
    xr.testing.assert_allclose(mixed.from_matsubara(values), chi, atol=1e-12)


@pytest.mark.parametrize("sparse", [True, False])
def test_frequencies_that_miss_the_ridges_warn(sparse):
    mixed = representation()
    n = mixed.basis.default_matsubara_sampling_points() if sparse else np.arange(-13, 14, 2)
    with pytest.warns(ir.AccuracyWarning, match="wider box"):
        fitted = mixed.from_matsubara(closed_form(n, True), n)
    assert np.abs(fitted - measured("ir", True)).max() > 1e-2


def test_mismatched_data_is_refused():
    mixed, chi = representation(), measured("ir", True)
    g = green_coefficients(mixed.basis)
    values = mixed.to_matsubara(chi, [-1, 1])
    accumulator, line = ir.TwoParticleAccumulator(mixed), random_lines(0, [3])[0]
    for call, message in [
        (lambda: ir.MixedRepresentation(ir.LegendreBasis("B", BETA, 4)), "fermionic"),
        (lambda: ir.MixedRepresentation(mixed.basis, [0, 1]), "parity"),
        (lambda: ir.MixedRepresentation(mixed.basis, [0, 0]), "different"),
        (lambda: ir.TwoParticleAccumulator(mixed.basis), "MixedRepresentation"),
        (lambda: mixed.subtract_bubble(chi, g[:-1]), "g12 has shape"),
        (lambda: mixed.subtract_bubble(chi.to_dataset(name="x"), g), "jackknife"),
        (lambda: mixed.subtract_bubble(chi.assign_attrs(beta=5.0), g), "beta = 5"),
        (lambda: mixed.subtract_bubble(chi.sortby("n_boson", False), g), "n_boson"),
        (lambda: mixed.to_matsubara(chi.isel(n_boson=0), [1]), "dimensions"),
        (lambda: mixed.to_matsubara(chi, [0]), "parity"),
        (lambda: mixed.from_matsubara(values), "2 frequencies cannot fix 12"),
        (lambda: mixed.from_matsubara(values.values), "give the frequencies"),
        (lambda: accumulator.add([1, 2], [1, 2, 3], [1, 2]), "tau34 has shape"),
        (lambda: accumulator.add(1, 1, 5), "tau14 = 5.0 is out of range"),
        (lambda: accumulator.add_configurations(line), "list of configurations"),
        (lambda: accumulator.add_configurations([line], [line, line]), "both flavours"),
        (lambda: accumulator.add_configurations([line], signs=[1, 1]), "signs has shape"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
