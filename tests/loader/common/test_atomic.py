import pytest

from irbasis_loader.tables import atomic_output


def test_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_output(path, overwrite=True) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_symbolic_link_stays_and_its_target_is_replaced(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    link.symlink_to(target)
    with atomic_output(link, overwrite=True) as scratch:
        scratch.write_text("new")
    assert link.is_symlink()
    assert target.read_text() == "new"


def test_a_file_that_appears_during_the_work_is_kept(tmp_path):
    path = tmp_path / "file"
    with pytest.raises(FileExistsError), atomic_output(path) as scratch:
        scratch.write_text("ours")
        path.write_text("theirs")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["theirs"]
