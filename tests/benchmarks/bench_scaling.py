"""Time and peak memory of evaluation, against the number of points."""

import timeit
import tracemalloc
from functools import partial

import numpy as np

import irbasis_loader as ir
from irbasis_loader._dimensionless.loading import _published

LAMBDA = 9e6


def points_for(name, count):
    rng = np.random.default_rng(0)
    if name == "uhat":
        return 2 * (10 ** rng.uniform(0, 11, count)).astype(int) + 1
    return rng.uniform(-1, 1, count)


def main():
    print(f"\nΛ = {LAMBDA:g}, eps = 1e-15; memory includes loading the basis\n")
    print("| function | points | µs a point | output, MB | peak, MB |\n|---|---|---|---|---|")
    for name in ("u", "v", "uhat"):
        for count in (10**4, 10**5, 10**6):
            points = points_for(name, count)
            _published.cache_clear()
            tracemalloc.start()
            functions = getattr(ir.load("F", LAMBDA, 1e-15), name)
            output = functions(points).nbytes / 1e6
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            elapsed = min(timeit.repeat(partial(functions, points), number=1, repeat=3))
            del functions
            verdict = "" if peak < 2 * output + 100 else " MISSED"
            row = f"{1e6 * elapsed / count:.2f} | {output:.0f} | {peak:.0f}{verdict}"
            print(f"| {name} | {count:.0e} | {row} |")


if __name__ == "__main__":
    main()
