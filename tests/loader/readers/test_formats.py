import h5py

from irbasis_loader._readers.formats import open_columns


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
