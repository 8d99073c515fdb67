"""Sphinx's settings. `make docs` builds the site."""

import hybrid_design

project, release = "hybrid-design", hybrid_design.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
exclude_patterns = ["_build"]
html_theme, html_title, html_show_copyright = "furo", project, False
myst_heading_anchors = 3
autodoc_typehints = "none"
napoleon_use_param = False  # so that parameters with one description stay together
smartquotes = False  # which would turn the -- of a flag into a dash
