"""CPU time and peak memory of compressing a million rows, and ten thousand components.

The figures of the commands are those of a whole process, start-up included, with one BLAS thread.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import irbasis_loader as ir

BETA = 100.0
COMPRESS = f"compress --statistics F --beta {BETA} --wmax 4 -o out.h5 --force"
# A child's peak memory starts from its parent's, so a small process stands in between.
MEASURE = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status)
"""


def write_inputs(folder, rows):
    rng = np.random.default_rng(0)
    tau = np.linspace(0, BETA, rows)
    g = -np.exp(-0.5 * tau) / 2 - np.exp(2 * (tau - BETA)) / 2 + 1e-3 * rng.normal(size=rows)
    table = np.column_stack([tau, g, np.full(rows, 1e-3)])
    np.save(folder / "g.npy", table)
    np.savetxt(folder / "g.dat", table, fmt="%.12e")
    np.savetxt(folder / "g.csv", rng.permutation(table), fmt="%.12e", delimiter=";")
    text = (folder / "g.csv").read_text().replace(".", ",").replace("e", "D")
    (folder / "g.csv").write_text("tau;G;error\n" + text, encoding="utf-16", newline="\r\n")
    omega = (2 * np.arange(rows) + 1) * np.pi / BETA
    g_iw = 1 / (1j * omega - 0.5) + 1e-4 * rng.normal(size=(rows, 2)) @ [1, 1j]
    np.savetxt(folder / "iw.dat", np.column_stack([omega, g_iw.real, g_iw.imag]), fmt="%.12e")
    (folder / "long.dat").write_text("0 1\n" * 11_000_000)


def measure(folder, command, status):
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    program = [sys.executable, "-m", "irbasis_loader", *command.split()]
    done = subprocess.run(
        [sys.executable, "-c", MEASURE, *program],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    if done.returncode != status or (done.stderr and not status):
        sys.exit(f"{command} failed: {done.stderr}")
    seconds, memory = map(float, done.stdout.split())
    return seconds, memory / (1e6 if sys.platform == "darwin" else 1e3)


def many_components(count):
    """`ir.compress` alone; its memory is what it allocates on top of its arguments."""
    rng, tau = np.random.default_rng(0), np.linspace(0, BETA, 1001)
    poles = rng.uniform(-3, 3, count)
    exact = -np.exp(-np.outer(tau, poles) - np.logaddexp(0, -BETA * poles))
    basis = ir.FiniteTempBasis("F", BETA, 4)
    ir.compress(basis, exact[:, 0], tau=tau)  # imports and tables
    print(f"{count} components of {tau.size} points, {exact.nbytes / 1e6:.0f} MB of values")
    own = 1e-4 * rng.uniform(1, 2, exact.shape)
    for label, sigma, error in ("own error bars", own, own), ("no error bars", 1e-4, None):
        g = exact + sigma * rng.normal(size=exact.shape)
        start = time.process_time()
        ir.compress(basis, g, tau=tau, error=error)
        seconds = time.process_time() - start
        tracemalloc.start()
        ir.compress(basis, g, tau=tau, error=error)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{label:34}{seconds:6.1f} s{peak / 1e6:7.0f} MB, {peak / g.nbytes:.1f} x the values")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--components", type=int, default=10**4)
    arguments = parser.parse_args()
    rows = arguments.rows
    many_components(arguments.components)
    cases = {
        "text": (f"{COMPRESS} g.dat --error-column 3", 0),
        "shuffled UTF-16, decimal commas": (f"{COMPRESS} g.csv --error-column error", 0),
        ".npy": (f"{COMPRESS} g.npy --error-column 3", 0),
        ".npy, finding wmax": (COMPRESS.replace("--wmax 4 ", "") + " g.npy", 0),
        "text, Matsubara": (f"{COMPRESS} iw.dat --matsubara", 0),
        "expand": (f"expand out.h5 --tau-points {rows}", 0),
        "refusing 11 million rows": (f"{COMPRESS} long.dat", 1),
    }
    print(f"{rows} rows, Lambda = 400, one thread")
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name), rows)
        for label, (command, status) in cases.items():
            seconds, megabytes = measure(name, command, status)
            print(f"{label:34}{seconds:6.1f} s{megabytes:7.0f} MB")


if __name__ == "__main__":
    main()
