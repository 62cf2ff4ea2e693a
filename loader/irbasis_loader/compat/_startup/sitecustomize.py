"""Run at start-up by every Python under `irbasis-data run`, which puts this folder on PYTHONPATH.

Any interpreter may read this file, even Python 2, hence the type comments and the plain syntax.
It imports nothing new until a program asks for a peer.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

_PEERS = ("sparse_ir", "irbasis")


class _DeferredFinder:
    def find_spec(self, name, path=None, target=None):
        # type: (str, object, object) -> Any
        return self._finder(name).find_spec(name) if name in _PEERS else None

    def find_module(self, name, path=None):
        # type: (str, object) -> Any
        """Python 2 calls this for every import."""
        return self.find_spec(name)

    def find_distributions(self, context=None):
        # type: (object) -> Any
        name = (getattr(context, "name", None) or "").lower().replace("-", "_").replace(".", "_")
        return self._finder(name).find_distributions(context) if name in _PEERS else []

    def _finder(self, name):
        # type: (str) -> Any
        try:
            from irbasis_loader.compat._serving import PeerFinder
        except (ImportError, SyntaxError) as cause:
            # Falling back on an installed peer would silently mix two libraries in one job.
            raise ImportError(  # noqa: B904
                "irbasis-data is to serve {}, but {} cannot import it ({}); install the same "  # noqa: UP032
                "irbasis-data for that Python".format(name, sys.executable, cause)
            )
        return PeerFinder


def _run_the_hidden_sitecustomize():
    # type: () -> None
    here = os.path.dirname(os.path.abspath(__file__))  # noqa: PTH100, PTH120
    ours = [entry for entry in sys.path if os.path.abspath(entry) == here]  # noqa: PTH100
    position = sys.path.index(ours[0])
    sys.path[:] = [entry for entry in sys.path if entry not in ours]
    # Python 2 empties a module that nothing refers to.
    sys.modules["_irbasis_data_startup"] = this = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if getattr(error, "name", __name__) != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, this)
        # Programs that build their children's PYTHONPATH from sys.path must pass it on.
        sys.path.insert(position, here)


sys.meta_path.insert(0, _DeferredFinder())
_run_the_hidden_sitecustomize()
