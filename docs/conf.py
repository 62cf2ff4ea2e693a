"""Sphinx configuration. The site needs no network, neither to build nor to read."""

import re
from importlib import import_module, metadata

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

project = "irbasis-data"
author = "The irbasis-data developers"
release = metadata.version(project)

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["conf.py", "**/.ipynb_checkpoints", "**/*.ipynb"]

myst_heading_anchors = 3
smartquotes = False  # it would turn --option into a dash

nb_custom_formats = {".py": ["jupytext.reads", {"fmt": "py:percent"}]}
nb_execution_mode = "force"
nb_execution_timeout = 300
nb_execution_show_tb = True
nb_merge_streams = True
nb_output_stderr = "warn"
nb_code_prompt_show = "Show the solution"
nb_code_prompt_hide = "Hide the solution"

default_role = "py:obj"
autodoc_default_options = {"members": True, "inherited-members": "BaseException,Warning"}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["custom.css"]
html_show_copyright = False

_PUBLIC_MODULES = (
    "irbasis_loader",
    "irbasis_loader.augment",
    "irbasis_loader.compat.irbasis",
    "irbasis_loader.dlr",
    "irbasis_generator",
)
_CODE_OR_BAR = re.compile(
    r"(::\n\n(?: .*\n|\n)*"  # a literal block
    r"|^>>>.*\n(?:.+\n)*"  # a doctest
    r"|``.*?``)"
    r"|\|",
    re.MULTILINE,
)


def _escape_absolute_values(
    app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    """Docstrings write |x| for an absolute value, which reStructuredText takes for a macro."""
    text = "\n".join(lines) + "\n"
    lines[:] = _CODE_OR_BAR.sub(lambda match: match[1] or r"\|", text).splitlines()


def _require_every_public_name(app: Sphinx, env: BuildEnvironment) -> None:
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(import_module, _PUBLIC_MODULES)
        for name in module.__all__
    }
    documented = [public[name] for name in env.domaindata["py"]["objects"] if name in public]
    for name, value in public.items():
        if value not in documented:
            logging.getLogger(__name__).warning(f"{name} is missing from api.md")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _escape_absolute_values)
    app.connect("env-check-consistency", _require_every_public_name)
