"""`python -m irbasis_loader` is the `irbasis-data` command."""

import os
import sys
from contextlib import suppress

if __name__ == "__main__":
    # -m puts the current folder first on the path, where a signal.py would pass for Python's own.
    with suppress(OSError):
        if sys.path[0] == os.getcwd():  # noqa: PTH109
            sys.path.append(sys.path.pop(0))
    from ._cli.main import main

    raise SystemExit(main())
