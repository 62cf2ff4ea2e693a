"""Rebuilding files in a folder laid out like irbasis_data/."""

import hashlib
import json
import shutil

import h5py
import numpy as np
import pytest

import irbasis_loader as ir
from irbasis_generator import _publishing
from irbasis_generator._publishing import fingerprint, publish
from irbasis_generator._validation import CheckFailedError
from irbasis_loader._store.catalogue import PACKAGE_FOLDER
from irbasis_loader.tables import TableFile, encode

NAME = "v1/F_table_1e1.h5"
LISTS = ("catalogue.json", "registry.txt")
RELEASED = (PACKAGE_FOLDER / NAME).read_bytes()
TABLE = TableFile(RELEASED, NAME).read()
FROM_ELSEWHERE = encode(
    TABLE.assign_attrs(error=9e-14, error_u=9e-14, error_tail=1e-12, generator_version="7.7.7")
)
ONE_BIT_OFF = encode(TABLE.assign(s=np.nextafter(TABLE["s"], 1)))

with_the_libraries_of_the_release = pytest.mark.skipif(
    h5py.version.hdf5_version != "2.0.0", reason="other versions of HDF5 write other bytes"
)


@pytest.fixture
def folder(tmp_path):
    """The published lists, with every file missing."""
    for name in LISTS:
        shutil.copy(PACKAGE_FOLDER / name, tmp_path)
    return tmp_path


@pytest.fixture
def other_hdf5(monkeypatch):
    monkeypatch.setattr(_publishing, "encode", lambda table: encode(table) + bytes(16))


def lists(folder):
    return [(folder / name).read_text() for name in LISTS]


@with_the_libraries_of_the_release
def test_a_missing_file_comes_back_byte_for_byte(folder):
    assert publish(folder, NAME, FROM_ELSEWHERE) == "written"
    assert (folder / NAME).read_bytes() == RELEASED
    assert lists(folder) == lists(PACKAGE_FOLDER)


@with_the_libraries_of_the_release
def test_an_empty_folder_gets_the_released_bytes_too(tmp_path):
    assert publish(tmp_path, NAME, FROM_ELSEWHERE) == "written"
    assert (tmp_path / NAME).read_bytes() == RELEASED


def test_other_bytes_never_take_a_registered_name(folder, other_hdf5):
    assert "identical arrays" in publish(folder, NAME, FROM_ELSEWHERE)
    assert not (folder / NAME).exists()
    assert lists(folder) == lists(PACKAGE_FOLDER)
    basis = ir.load("F", 10.0, path=folder / "rebuilt/F_table_1e1.h5")
    assert basis.provenance.data_version == "user"
    assert (basis.s == ir.load("F", 10.0).s).all()


def test_other_bytes_in_a_new_folder_get_their_own_hash(tmp_path, other_hdf5):
    assert "cannot serve in a mirror" in publish(tmp_path, NAME, FROM_ELSEWHERE)
    content = (tmp_path / NAME).read_bytes()
    assert lists(tmp_path)[1] == f"{NAME} sha256:{hashlib.sha256(content).hexdigest()}\n"
    (tmp_path / NAME).unlink()
    publish(tmp_path, NAME, FROM_ELSEWHERE)
    assert (tmp_path / NAME).read_bytes() == content


def test_other_arrays_never_take_a_released_name(folder):
    for target in (folder, folder / "empty"):
        with pytest.raises(CheckFailedError, match="other arrays than the release"):
            publish(target, NAME, ONE_BIT_OFF)
    assert {path.name for path in folder.iterdir()} == set(LISTS)


def test_an_existing_file_is_never_replaced(folder):
    publish(folder, NAME, RELEASED)
    assert publish(folder, NAME, FROM_ELSEWHERE) == "identical arrays, kept"
    with pytest.raises(CheckFailedError, match=r"differs from its rebuild in s\."):
        publish(folder, NAME, ONE_BIT_OFF)
    assert (folder / NAME).read_bytes() == RELEASED
    (folder / NAME).write_bytes(FROM_ELSEWHERE)
    with pytest.raises(CheckFailedError, match="registered with another hash"):
        publish(folder, NAME, RELEASED)
    assert lists(folder) == lists(PACKAGE_FOLDER)


def test_a_registered_file_without_a_fingerprint_needs_its_very_bytes(tmp_path):
    (tmp_path / "registry.txt").write_text("v1/new.h5 sha256:0\n")
    with pytest.raises(CheckFailedError, match="registered with another hash"):
        publish(tmp_path, "v1/new.h5", RELEASED)


def test_a_new_file_joins_the_lists_and_the_mirrors_stay(folder):
    before = json.loads(lists(folder)[0]) | {"mirrors": ["/srv/tables"]}
    (folder / "catalogue.json").write_text(json.dumps(before))
    assert publish(folder, "v1/new.h5", FROM_ELSEWHERE) == "written"
    after = json.loads(lists(folder)[0])
    assert after["versions"]["v1"].pop()["error"] == 9e-14
    assert after["fingerprints"].pop("v1/new.h5")["attributes"]["generator_version"] == "7.7.7"
    assert after == before
    assert lists(folder)[1].startswith(lists(PACKAGE_FOLDER)[1] + "v1/new.h5 sha256:")


def test_the_catalogue_has_the_fingerprint_of_every_file():
    catalogue = json.loads(lists(PACKAGE_FOLDER)[0])
    names = [row["file"] for row in catalogue["versions"]["v1"]]
    found = {name: fingerprint((PACKAGE_FOLDER / name).read_bytes(), name) for name in names}
    assert catalogue["fingerprints"] == found
