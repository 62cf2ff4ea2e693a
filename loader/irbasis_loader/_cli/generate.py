"""Compute a table in high precision (needs mpmath, or the extra `generator`)."""

import os
import subprocess
import sys
from typing import NoReturn

from .._common.generator_process import generator_command


def hand_over(arguments: list[str]) -> NoReturn:
    command = generator_command(arguments)
    if os.name == "posix":
        # Become the generator, so that a signal to this process reaches it.
        os.execv(sys.executable, command)
    raise SystemExit(subprocess.call(command))
