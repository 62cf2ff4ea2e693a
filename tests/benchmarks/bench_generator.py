"""The time to compute, check and write one table, on one core."""

import tempfile
import time
from pathlib import Path

from irbasis_generator import write_table

if __name__ == "__main__":
    print("\n| kernel | Λ | seconds for one table |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kernel in "FB":
            for lambda_ in (10, 1e4, 1e7):
                start = time.perf_counter()
                write_table(Path(folder) / f"{kernel}{lambda_}.h5", kernel, lambda_)
                print(f"| {kernel} | {lambda_:g} | {time.perf_counter() - start:.1f} |")
