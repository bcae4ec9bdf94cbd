"""The site's settings, for `make docs`."""

import sys
from pathlib import Path

from oldest.version import __version__

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

project, release, author = "oldest", __version__, "The oldest maintainers"
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "numpydoc",
    "sphinx_copybutton",
    "sphinx_external_toc",
    "docs.tools.site",
]
exclude_patterns = ["_build", "tools"]
external_toc_path = "contents.yaml"
use_multitoc_numbering = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # it would turn a flag's two dashes into one

default_role = "literal"
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_validation_checks = {"GL06", "GL07", "GL08", "SS01", "PR01", "PR02", "PR03", "PR04", "PR07", "RT03", "EX01"}

copybutton_prompt_text, copybutton_prompt_is_regexp = r">>> |\$ ", True
copybutton_line_continuation_character = "\\"

html_theme = "pydata_sphinx_theme"
html_title = "oldest"
html_math_renderer = "mathml"
html_static_path, html_css_files, html_js_files = ["_static"], ["site.css"], ["site.js"]
html_favicon = "_static/icon.svg"
html_show_sourcelink = html_show_copyright = False
html_context = {"default_mode": "auto"}
html_sidebars = {"index": [], "start": []}
html_theme_options = {"secondary_sidebar_items": ["page-toc"], "footer_start": [], "footer_end": []}
