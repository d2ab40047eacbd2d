"""Sphinx settings: ``sphinx-build -W -b html docs site``."""

from qiskit_sfq import __version__

project = "qiskit-sfq"
author = copyright = "The qiskit-sfq developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
html_theme_options = {"page_width": "1150px", "body_max_width": "none"}
