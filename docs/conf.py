"""Sphinx's settings. `make docs` builds the site in out/docs."""

import re

from sphinx.application import Sphinx

import willmore_axi

project = "willmore_axi"
release = willmore_axi.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # as GitHub names them, so that a link to a heading works in both places

autodoc_default_options = {"members": True}
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True  # otherwise an attribute that is also a property is listed twice
napoleon_use_rtype = False
default_role = "literal"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False


def add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    """Give each section of index.md a toctree of the pages that it lists, so that the index stays plain Markdown."""
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        pages = re.findall(r"^- \[[^]]+\]\(([\w/-]+)\.(?:md|rst)\)", section, re.MULTILINE)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])


def setup(app: Sphinx) -> None:
    """Register the hook above."""
    app.connect("source-read", add_toctrees)
