"""A Sphinx extension that gives the page explorer.md its scripts, style and data."""

import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import explorer_data

# In the order in which they use each other.
_SCRIPTS = (
    "download",
    "tables",
    "data/index",
    "legendre",
    "expansion",
    "settings",
    "axes",
    "plot",
    "basis-view",
    "peaks",
    "spectrum-view",
    "main",
)


def _write_data(app: Sphinx) -> None:
    if app.builder.format == "html":
        folder = Path(app.outdir) / "_static" / "explorer" / "data"
        shutil.rmtree(folder, ignore_errors=True)
        explorer_data.write(folder)


def _add_assets(app: Sphinx, page: str, *_: Any) -> None:
    if page == "explorer":
        app.add_css_file("explorer/explorer.css")
        for script in _SCRIPTS:
            app.add_js_file(f"explorer/{script}.js")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write_data)
    app.connect("html-page-context", _add_assets)
