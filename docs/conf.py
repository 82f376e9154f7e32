"""Sphinx settings. Build with ``sphinx-build -W docs docs/_build``; no network is used."""

import pivotlpcc

project = "pivotlpcc"
release = version = pivotlpcc.__version__

extensions = ["sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"

html_theme = "alabaster"
html_theme_options = {"page_width": "1100px", "body_max_width": "none"}
html_show_copyright = False
