"""Start the command without running code that happens to lie in the current folder."""

import os
import sys

if __name__ == "__main__":
    # `python -m` and spawned workers look there first, even for signal.py or statistics.py.
    os.environ["PYTHONSAFEPATH"] = "1"
    installed_in = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120
    if not sys.flags.safe_path and sys.path[0] != installed_in:
        del sys.path[0]

    from ._command import main

    sys.exit(main())
