"""`irbasis-data generate` and `verify`, in real processes."""

import json
import re
import shutil
import subprocess
import sys
import time
from unittest import mock

import h5py
import psutil
import pytest
from distributed import LocalCluster

import irbasis_loader as ir
from irbasis_generator import _executors
from irbasis_generator._writing import differing_arrays
from irbasis_loader._cli.main import main
from irbasis_loader._store.catalogue import PACKAGE_FOLDER

COMMAND = [sys.executable, "-m", "irbasis_loader"]


def run(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)


def assert_rebuilt(folder, name):
    rebuilt, published = ((root / "v1" / name).read_bytes() for root in (folder, PACKAGE_FOLDER))
    assert differing_arrays(published, rebuilt, name) == []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_generate_then_verify_then_catch_a_changed_bit(tmp_path):
    path = tmp_path / "table.h5"
    generated = run("generate", "boson", 12.5, "-o", path)
    assert generated.returncode == 0, generated.stderr
    assert "3/3" in generated.stderr
    assert ir.load("B", 12.5, path=path).size == ir.load("B", 12.5).size

    changed = shutil.copy(path, tmp_path / "changed.h5")
    with h5py.File(changed, "r+") as file:
        file["v"][3, 5] += 2.0**-53
    verified = run("verify", "--regenerate", "--jobs", 1, path, changed, "F_table_1e2.h5")
    assert verified.returncode == 1
    assert "table.h5: regenerated, identical arrays" in verified.stdout
    assert "F_table_1e2.h5: regenerated, identical arrays" in verified.stdout
    assert "changed.h5: regenerated, DIFFERS in v" in verified.stdout


def test_killed_run_resumes_and_leaves_no_workers(tmp_path):
    arguments = ["generate", "--only", "B_panel_01", "--jobs", "2", "-o", str(tmp_path)]
    first = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL)
    wait_until(lambda: len(list(tmp_path.glob(".checkpoints/solve-*.npz"))) >= 6)
    workers = psutil.Process(first.pid).children()
    first.kill()
    first.wait()
    wait_until(lambda: not any(map(is_alive, workers)))
    assert not (tmp_path / "v1").exists()
    finished = list(tmp_path.glob(".checkpoints/solve-*.npz"))
    finished[0].write_bytes(finished[0].read_bytes()[:100])

    second = run(*arguments)
    assert second.returncode == 0, second.stderr
    assert int(re.search(r"(\d+)/\d+ ", second.stderr)[1]) == len(finished) - 1
    assert_rebuilt(tmp_path, "B_panel_01.h5")
    assert {path.name for path in tmp_path.iterdir()} == {"v1", "catalogue.json", "registry.txt"}
    (row,) = json.loads((tmp_path / "catalogue.json").read_text())["versions"]["v1"]
    assert row["bytes"] == (tmp_path / row["file"]).stat().st_size


def test_dask_cluster_gives_identical_arrays(tmp_path):
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        result = run("generate", "--only", "F_panel_00", "--scheduler", address, "-o", tmp_path)
        assert cluster.scheduler.n_tasks >= 14
    assert result.returncode == 0, result.stderr
    assert_rebuilt(tmp_path, "F_panel_00.h5")


def test_a_lost_scheduler_is_reported_in_one_line(tmp_path):
    with LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        arguments = ["--only", "F_panel_00", "--scheduler", cluster.scheduler_address, "--quiet"]
        process = subprocess.Popen(
            [*COMMAND, "generate", *arguments, "-o", tmp_path], stderr=subprocess.PIPE, text=True
        )
        wait_until(lambda: cluster.scheduler.tasks)
    (line,) = process.communicate(timeout=120)[1].splitlines()
    assert process.returncode == 1
    assert re.match("error: the dask scheduler at .* was lost; restart it", line)


def test_modules_in_the_current_folder_are_not_run(tmp_path):
    for name in ("signal", "statistics", "typing", "argparse", "pickle", "flint", "numpy"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w').close()")
    arguments = ["--only", "F_table_1e0", "--jobs", "1", "-o", "out"]
    subprocess.run(
        [sys.executable, "-m", "irbasis_generator", *arguments], cwd=tmp_path, check=True
    )
    assert not (tmp_path / "ran").exists()
    assert_rebuilt(tmp_path / "out", "F_table_1e0.h5")


@pytest.mark.parametrize(
    ("platform", "jobs", "workers"),
    [("win32", None, 61), ("win32", 62, 61), ("win32", 5, 5), ("linux", None, 128)],
)
def test_windows_gets_at_most_61_workers(platform, jobs, workers):
    with (
        mock.patch.object(_executors, "sys", platform=platform),
        mock.patch.object(_executors, "_usable_cores", return_value=128),
        mock.patch.object(_executors, "ProcessPoolExecutor") as pool,
        _executors.open_executor(jobs),
    ):
        assert pool.call_args.args[0] == workers


def test_generate_refuses_an_impossible_lambda(tmp_path):
    result = run("generate", "F", "1e20", "-o", tmp_path / "table.h5")
    assert result.returncode == 1
    assert result.stderr.startswith("error: tables can be generated for Lambda from")


def test_every_published_file_verifies(capsys):
    assert main(["verify"]) == 0
    assert "52 of 52 files passed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("version", "message"), [("v1", "hash is not in the registry"), ("user", "orthonormality")]
)
def test_verify_fails_on_wrong_numbers(tmp_path, capsys, version, message):
    path = shutil.copy(PACKAGE_FOLDER / "v1/F_table_1e1.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["u"][2, 0] += 1e-9
        file.attrs["data_version"] = version
    assert main(["verify", path]) == 1
    assert message in capsys.readouterr().out
