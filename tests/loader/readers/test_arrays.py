""".npy and HDF5 files as tables."""

import h5py
import numpy as np
import pytest

from irbasis_loader._readers.formats import open_columns

MATRIX = np.arange(12.0).reshape(6, 2)
RECORDS = np.rec.fromarrays(MATRIX.T, names="tau,G")


def read(path, columns, dataset=None):
    with open_columns(path, dataset) as table:
        return np.array(table.read([table.find(key) for key in columns])).T


def hdf5(path, **datasets):
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name.replace("__", "/")] = values
    return path


@pytest.mark.parametrize(
    "array", [MATRIX, MATRIX.astype(">f4"), MATRIX.astype(int), np.asfortranarray(MATRIX), RECORDS]
)
def test_one_array(tmp_path, array):
    np.save(tmp_path / "g.npy", array)
    for path in (tmp_path / "g.npy", hdf5(tmp_path / "any.name", run__g=array, beta=10.0)):
        np.testing.assert_array_equal(read(path, ["1", "2"]), MATRIX)


def test_names_and_groups(tmp_path):
    path = hdf5(tmp_path / "g.h5", a__tau=MATRIX[:, 0], a__G=MATRIX[:, 1], b=RECORDS, c=[1.0])
    np.testing.assert_array_equal(read(path, ["/a/tau", "a/G"]), MATRIX)
    np.testing.assert_array_equal(read(path, ["tau", "G"], "a"), MATRIX)
    np.testing.assert_array_equal(read(path, ["tau", "G"], "b"), MATRIX)
    for columns, dataset, message in [
        (["2"], None, "its datasets are b, c, a/G, a/tau"),
        (["1"], "d", "no dataset or group 'd'"),
        (["a/tau", "c"], None, "first axis must run over the points"),
        (["b"], None, "name it with --dataset"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(path, columns, dataset)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.where(MATRIX == 8, np.nan, MATRIX), "row 5: nan in column 1"),
        (np.zeros((2, 100)), "save the transpose"),
        (np.zeros((0, 2)), "holds no values"),
        (np.float64(1), "single value"),
        (np.array(["a", "b"]), "not numbers"),
        (np.array([{}, 1.0]), "not an array of numbers"),
    ],
)
def test_unfit_arrays(tmp_path, array, message):
    np.save(tmp_path / "g.npy", array)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "g.npy", ["1"])


def test_truncated_files(tmp_path):
    np.save(tmp_path / "g.npy", MATRIX)
    for path in (tmp_path / "g.npy", hdf5(tmp_path / "g.h5", g=MATRIX)):
        for end in (-10, 40):
            path.write_bytes(path.read_bytes()[:end])
            with pytest.raises((ValueError, OSError), match="damaged"):
                read(path, ["1"])


@pytest.mark.parametrize("shape", [(10**12, 2), (1000, 10**5, 10**5)])
def test_declared_size_is_checked_before_reading(tmp_path, shape):
    with h5py.File(tmp_path / "g.h5", "w") as file:
        file.create_dataset("g", shape, float, chunks=True)
    with pytest.raises(ValueError, match="the limit is"):
        read(tmp_path / "g.h5", ["1"])
