"""TRIQS archives."""

import h5py
import numpy as np
import pytest

import irbasis_loader as ir
from tests.exact import pole_in_tau
from tests.loader.readers.triqs_archives import LAYOUTS, add_block_gf, add_gf, add_mesh, tag

RNG = np.random.default_rng(0)
MATRICES = RNG.normal(size=(6, 2, 2)) + 1j * RNG.normal(size=(6, 2, 2))


@pytest.fixture
def archive():
    with h5py.File("a.h5", "w") as file:
        yield file


def read(**options):
    return ir.read_measured("a.h5", **options)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("kind", "statistics", "mesh", "dim", "points"),
    [
        ("ImTime", "F", {}, "tau", [0, 2, 4, 6, 8, 10]),
        ("ImTime", "B", {"kind": 0}, "tau", [1, 3, 5, 7, 9]),
        ("ImTime", "F", {"kind": 1}, "tau", [0, 5, 10]),
        ("ImTime", "F", {"kind": 2}, "tau", [0, 2, 4, 6, 8]),
        ("ImFreq", "F", {"positive_freq_only": 0}, "n", [-5, -3, -1, 1, 3, 5]),
        ("ImFreq", "B", {"positive_freq_only": 0}, "n", [-4, -2, 0, 2, 4]),
        ("ImFreq", "F", {"positive_freq_only": 1}, "n", [1, 3, 5, 7]),
        ("ImFreq", "B", {"start_at_0": 1}, "n", [0, 2, 4]),
        ("ImFreq", "F", {"min": 0.314}, "n", [1, 3, 5, 7]),
        ("Legendre", "F", {}, "legendre", [0, 1, 2, 3]),
    ],
)
def test_meshes(archive, layout, kind, statistics, mesh, dim, points):
    values = MATRICES[: len(points)]
    add_gf(archive, "run/G", kind, values, layout, statistics=statistics, mesh=mesh)
    for dataset in ("run/G", "/run/G/data", "run", None):
        data = read(dataset=dataset)
        assert (data.statistics, data.beta, data.values.dims) == (statistics, 10, (dim, "i", "j"))
        np.testing.assert_array_equal(data.values[dim], points)
        np.testing.assert_array_equal(data.values, values)


def test_dlr_meshes(archive):
    times = {"w_max": 4.0, "dlr_it/it": [0.1, 0.5, -0.25]}
    add_gf(archive, "t", "DLRImTime", MATRICES[:3], mesh=times)
    add_gf(archive, "w", "DLRImFreq", MATRICES[:3], mesh={"dlr_if/if": [-9, 0, 4]})
    add_gf(archive, "c", "DLR", np.array([0.25, 0.75]) + 0j, mesh={"dlr_freq": [-30.0, 2.0]})
    assert read(dataset="t").values.tau.values.tolist() == [1, 5, 7.5]
    assert read(dataset="t").wmax == 4
    assert read(dataset="w").values.n.values.tolist() == [-17, 1, 9]
    g = read(dataset="c").values
    tau = g.tau.values
    exact = 0.25 * pole_in_tau(tau, 10, -3) + 0.75 * pole_in_tau(tau, 10, 0.2)
    np.testing.assert_allclose(g, exact, rtol=0, atol=1e-14)


def test_a_product_of_meshes(archive):
    gf = add_gf(archive, "G", "Product", MATRICES[:, :, 0].T)
    del gf["mesh"]
    tag(gf.create_group("mesh/MeshComponent0"), "MeshBrillouinZone", 3)
    add_mesh(gf.create_group("mesh/MeshComponent1"), "ImFreq", 3, 10, "F", size=6)
    np.testing.assert_array_equal(read().values, MATRICES[:, :, 0])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_blocks_keep_their_names_and_order(archive, layout):
    group = add_block_gf(archive, "G", "ImTime", {"up": MATRICES, "dn": -MATRICES}, layout)
    for block in ("up", "dn"):
        group[f"{block}/indices/left"] = group[f"{block}/indices/right"] = [b"xy", b"xz"]
    values = read(dataset="G").values
    assert values.block.values.tolist() == ["up", "dn"]
    np.testing.assert_array_equal(values.sel(block="dn", i="xy", j="xz"), -MATRICES[:, 0, 1])
    np.testing.assert_array_equal(read(dataset="G/dn").values, -MATRICES)
    np.testing.assert_array_equal(read(dataset="G", column="dn").values[:, 0], -MATRICES)
    np.testing.assert_array_equal(read(column="G/dn/data", mesh="uniform").values, -MATRICES)


def test_blocks_of_different_shapes(archive):
    add_block_gf(archive, "G", "ImFreq", {"t2g": MATRICES, "s": MATRICES[:, :1, :1]})
    values = read().values
    assert values.element.values.tolist() == ["t2g_0_0", "t2g_0_1", "t2g_1_0", "t2g_1_1", "s_0_0"]
    np.testing.assert_array_equal(values.sel(element="t2g_1_0"), MATRICES[:, 1, 0])


def test_blocks_with_two_names(archive):
    group = add_block_gf(archive, "G", "ImTime", {"a_x": MATRICES, "b_x": MATRICES})
    del group["block_names"]
    group.update({"block_names1": [b"b", b"a"], "block_names2": [b"x"]})
    tag(group, "Block2Gf", 3)
    assert read().values.block.values.tolist() == ["b_x", "a_x"]


def test_a_real_function_is_read_as_one(archive):
    add_gf(archive, "G", "ImTime", MATRICES.real + 0j)
    assert read().values.dtype == float


def test_options_that_agree_are_accepted(archive):
    add_gf(archive, "G", "ImTime", MATRICES, beta=10 / 3)
    assert read(beta=3.33333, statistics="fermion", mesh="uniform", axis=0).beta == 10 / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"it holds\n  G_iw: ImFreq, shape \(6, 2, 2\), blocks up\n  G_tau: ImTime.*\n  G_w"),
        ({"dataset": "G"}, r"no dataset or group 'G'; it holds\n  G_iw"),
        ({"dataset": "G_w"}, "lives on the mesh ReFreq"),
        ({"dataset": "G_tau", "beta": 10.01}, "says beta = 10, but --beta is 10.01"),
        ({"dataset": "G_tau/data", "beta": 9}, "says beta = 10"),
        ({"column": "G_tau/data", "beta": 9}, "says beta = 10"),
        ({"column": "G_tau,G_iw/up"}, "differ in their mesh"),
        ({"dataset": "G_tau", "statistics": "B"}, "says statistics F"),
        ({"dataset": "G_tau", "matsubara": True}, "--matsubara contradicts"),
        ({"dataset": "G_tau", "legendre": True}, "--legendre contradicts"),
        ({"dataset": "G_tau", "mesh": "periodic"}, "--mesh periodic contradicts"),
        ({"dataset": "G_iw", "mesh": "uniform"}, "--mesh uniform contradicts"),
        ({"dataset": "G_iw", "mesh": "tau"}, "--mesh tau contradicts"),
        ({"dataset": "G_tau", "axis": 1}, "along axis 0"),
    ],
)
def test_refusals(archive, options, message):
    add_block_gf(archive, "G_iw", "ImFreq", {"up": MATRICES})
    add_gf(archive, "G_tau", "ImTime", MATRICES)
    add_gf(archive, "G_w", "ReFreq", MATRICES)
    with pytest.raises(ValueError, match=message):
        read(**options)


@pytest.mark.parametrize("lost", ["up", "up/mesh/beta", "up/mesh"])
def test_an_incomplete_archive(archive, lost):
    del add_block_gf(archive, "G", "ImTime", {"up": MATRICES})[lost]
    with pytest.raises(ValueError, match="damaged"):
        read(dataset="G")


def test_a_mesh_that_does_not_match_its_data(archive):
    add_gf(archive, "a", "ImTime", MATRICES, mesh={"n_tau": 7})
    add_gf(archive, "b", "ImFreq", MATRICES[:5])
    for name, message in {"a": "mesh has 7 points", "b": "evenly around zero"}.items():
        with pytest.raises(ValueError, match=message):
            read(dataset=name)
