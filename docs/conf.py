"""Sphinx's settings. `make docs` builds the site in out/docs."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import willmore_axi

project = "willmore_axi"
release = willmore_axi.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # as GitHub names them, so that a link to a heading works in both places

autodoc_default_options = {"members": True, "inherited-members": "object, BaseException, Enum"}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # which lets several names share one description
napoleon_use_rtype = False
default_role = "py:obj"  # `Wall` in a docstring becomes a link
smartquotes_action = "De"  # dashes and ellipses, but not quotes: quoted words are Python strings
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["wide.css"]

PUBLIC_MEMBERS = set(re.findall(r"[`\w]\.(\w+)", Path(__file__).with_name("api.md").read_text(encoding="utf-8")))


def add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    """Give each section of index.md a toctree of the pages that it lists, so that the index stays plain Markdown."""
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = re.findall(r"^- \[[^]]+\]\(([\w/-]+)\.(?:md|rst)\)", section, re.MULTILINE)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])


def skip_internal(app: Sphinx, what: str, name: str, member: object, skip: bool, options: object) -> bool | None:
    """Leave out the methods and properties that api.md does not name, such as those that an obstacle gives a solver."""
    if name == "terms" and member is not willmore_axi.Energy.terms:  # that of an extra or a domain is internal
        return True
    return True if what != "module" and name not in PUBLIC_MEMBERS else None


def setup(app: Sphinx) -> None:
    """Register the hooks above."""
    app.connect("autodoc-skip-member", skip_internal)
    app.connect("source-read", add_toctrees)
