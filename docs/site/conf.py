"""Sphinx's settings for scripts/docs. The source folder is the repository, and the README is home.

The site loads nothing from the network, so it also works from a folder on a testbed's computer.
"""

import re
from typing import Any

from gnuradio import onebitpsk

project = "gr-onebitpsk"
release = onebitpsk.__version__
copyright = "The gr-onebitpsk contributors"

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build*"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only, as quotes in the docstrings are Python's

default_role = "code"
add_module_names = False
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False  # which leaves out the methods that only GNU Radio calls
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their shapes
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["wide.css"]
html_copy_source = False


def add_menu(_: Any, page: str, source: list[str]) -> None:
    """Make the site's menu from the README's tables of pages, with a group for each table."""
    if page != root_doc:
        return
    tables = re.findall(r"^\| (.*) \| What it covers \|\n((?:\|.*\n)+)", source[0], re.MULTILINE)
    groups = {caption: re.findall(r"\]\((docs/.*)\.md\)", rows) for caption, rows in tables}
    groups["Reference"].append("CONTRIBUTING")
    for caption, pages in groups.items():
        lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n".join(lines)


def setup(app: Any) -> None:
    app.connect("source-read", add_menu)
