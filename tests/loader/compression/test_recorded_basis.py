"""A compressed file finds the table of one's own that it was made with."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import irbasis_loader as ir
from irbasis_loader._store.catalogue import PACKAGE_FOLDER
from tests.exact import pole_in_tau

TAU = np.linspace(0, 10, 201)
G = pole_in_tau(TAU, 10, 0.5)


def own_table(path, published="F_table_1e1.h5"):
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(PACKAGE_FOLDER / "v1" / published, path)
    with h5py.File(path, "r+") as file:
        file.attrs["data_version"] = "user"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """project/out/g.h5, made in project/ with tables/table.h5, and now seen from elsewhere."""
    project = tmp_path / "project"
    own_table(project / "tables/table.h5")
    (project / "out").mkdir()
    monkeypatch.chdir(project)
    basis = ir.FiniteTempBasis("F", 10, 1, path="tables/table.h5")
    monkeypatch.chdir(tmp_path)
    ir.compress(basis, G, tau=TAU).save(project / "out/g.h5")
    return project / "out/g.h5"


def assert_opens(path):
    np.testing.assert_allclose(ir.Compressed.open(path).evaluate_tau(TAU), G)


def test_a_relative_path_is_recorded_in_full(saved, tmp_path):
    assert_opens(saved.rename(tmp_path / "g.h5"))


def test_the_project_can_move(saved, tmp_path):
    assert_opens((tmp_path / "project").rename(tmp_path / "renamed") / "out/g.h5")


@pytest.mark.parametrize(
    "recorded",
    [
        "tables/table.h5",
        "../tables/table.h5",
        "~/tables/table.h5",
        r"tables\table.h5",
        r"C:\Users\someone\project\tables\table.h5",
    ],
)
def test_paths_as_any_release_and_system_records_them(saved, recorded):
    with h5py.File(saved, "r+") as file:
        file.attrs["basis_file"] = recorded
    assert_opens(saved)
    Path("project/tables/table.h5").rename(saved.with_name("table.h5"))
    assert_opens(saved)


def test_namesakes_are_passed_over(saved):
    own_table(saved.with_name("table.h5"), "F_table_1e2.h5")
    Path("project/table.h5").write_text("not even a table")
    assert_opens(saved)
    original = Path("project/tables/table.h5").rename("table.h5")
    own_table(Path("project/tables/table.h5"), "B_table_1e1.h5")
    assert_opens(saved)
    original.unlink()
    with pytest.raises(ValueError, match=r"was made with .*, but .* has .*--table"):
        ir.Compressed.open(saved)
