import subprocess
import sys

import h5py
import pytest

from irbasis_loader._readers.formats import open_columns, open_hdf5


def test_hdf5_opens_on_a_file_system_without_locks(tmp_path, monkeypatch):
    """Cluster file systems answer flock with ENOSYS, which only best-effort locking forgives."""
    path = tmp_path / "g.h5"
    with h5py.File(path, "w") as file:
        file["g"] = [[0.0, 1.0], [2.0, 3.0]]
    open_file = h5py.File

    def without_locks(*arguments, locking=None, **options):
        if locking not in ("best-effort", False):
            raise OSError(38, "unable to lock file")
        return open_file(*arguments, locking=locking, **options)

    monkeypatch.setattr(h5py, "File", without_locks)
    with open_columns(path, "g") as columns:
        assert columns.read([1])[0].tolist() == [1.0, 3.0]


@pytest.mark.parametrize("mode", ["r", "r+"])
@pytest.mark.parametrize("locking", [None, True, False])
def test_a_file_that_this_process_has_open(tmp_path, mode, locking):
    with h5py.File(tmp_path / "g.h5", "w") as file:
        file["g"] = [1.0, 3.0]
    with h5py.File(tmp_path / "g.h5", mode, locking=locking), open_columns(tmp_path / "g.h5") as g:
        assert g.read([0])[0].tolist() == [1.0, 3.0]


@pytest.mark.parametrize("libver", ["earliest", "latest"])
def test_a_file_that_another_process_is_writing(tmp_path, libver):
    script = f"import h5py; f = h5py.File('g.h5', 'w', libver={libver!r}); f.flush(); input('!')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as writer:
        writer.stdout.read(1)
        with pytest.raises(OSError, match="open for writing in another program"):
            open_hdf5(tmp_path / "g.h5")
        writer.communicate(b"\n")
