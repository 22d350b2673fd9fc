"""Sphinx's settings for `make docs`."""

import sys
from pathlib import Path

import grsaa

sys.path.insert(0, str(Path(__file__).parent / "_site"))

project, release = "grsaa", grsaa.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
extensions += ["docstrings", "mathml", "plain_markdown"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# Dashes only, so that a quoted value in a docstring can be copied.
smartquotes_action = "D"

# In a docstring, a name in backticks links to its entry if it has one.
default_role = "py:obj"
autodoc_default_options = {"special-members": "__call__"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"grsaa {release}"
html_math_renderer = "mathml"
html_static_path = ["_site/style.css"]
html_css_files = ["style.css"]
# A page that is opened as a file may not fetch the excerpts.
html_show_search_summary = False
html_show_copyright = html_show_sourcelink = False
