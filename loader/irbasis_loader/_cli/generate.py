"""Compute a table in high precision (needs the extra `generator`)."""

import os
import subprocess
import sys
from importlib.util import find_spec
from typing import NoReturn

_NEEDED = ("flint", "gmpy2", "mpmath", "scipy", "tqdm")


def generator_command(arguments: list[str]) -> list[str]:
    """The generator runs as a program of its own, because the loader never imports it."""
    missing = [name for name in _NEEDED if find_spec(name) is None]
    if missing:
        raise ImportError(
            f"the generator needs {', '.join(missing)}; install the extra `generator`, "
            'with `pip install ".[generator]"` in a clone'
        )
    # -P keeps the current folder, and a signal.py in it, off the path; workers inherit the flag.
    return [sys.executable, "-P", "-m", "irbasis_generator", *arguments]


def hand_over(arguments: list[str]) -> NoReturn:
    command = generator_command(arguments)
    if os.name == "posix":
        # Become the generator, so that a signal to this process reaches it.
        os.execv(sys.executable, command)
    raise SystemExit(subprocess.call(command))
