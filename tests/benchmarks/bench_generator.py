"""The time to compute, check and write one table, on one core."""

import subprocess
import sys
import tempfile
from pathlib import Path

TIMED = """
import sys, time
path, kernel, lambda_, *blocked = sys.argv[1:]
sys.modules.update(dict.fromkeys(blocked))
from irbasis_generator import write_table
start = time.perf_counter()
write_table(path, kernel, float(lambda_))
print(time.perf_counter() - start)
"""


def seconds(kernel, lambda_, *blocked):
    with tempfile.TemporaryDirectory() as folder:
        arguments = [Path(folder) / "table.h5", kernel, str(lambda_), *blocked]
        return float(subprocess.check_output([sys.executable, "-c", TIMED, *arguments]))


if __name__ == "__main__":
    print("\n| kernel | Λ | seconds for one table | on mpmath alone |\n|---|---|---|---|")
    for kernel in "FB":
        for lambda_ in (10, 1e4, 1e7):
            alone = f"{seconds(kernel, lambda_, 'gmpy2', 'flint'):.1f}" if lambda_ <= 1e4 else ""
            print(f"| {kernel} | {lambda_:g} | {seconds(kernel, lambda_):.1f} | {alone} |")
