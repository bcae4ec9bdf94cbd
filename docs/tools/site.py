"""A Sphinx extension for what the site needs beyond pages that read well in the repository."""

import re
import shutil

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

from docs.tools.functions_page import public

_API = "reference/api"


def setup(app):
    app.connect("builder-inited", _write_a_page_for_each_name)
    app.connect("source-read", _point_links_into_the_site)
    # MathML needs no script and no network, and a faulty equation then fails the build.
    app.add_html_math_renderer("mathml", (_visit_math, None), (_visit_math, None))
    return {"parallel_read_safe": True}


def _write_a_page_for_each_name(app):
    shutil.rmtree(folder := app.srcdir / _API, ignore_errors=True)
    folder.mkdir()
    for name, value in public().items():
        directive = "autoexception" if isinstance(value, type) else "autofunction"
        text = f"{name}\n{'=' * len(name)}\n\n.. {directive}:: oldest.{name}\n"
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")


def _point_links_into_the_site(app, page, source):
    """In the repository, these two pages link to files outside the docs."""
    if page == "reference/functions":
        source[0] = re.sub(r"\[`(\w+)`\]\(\.\./\.\./src/.*?\)", r"[`\1`](api/\1.rst)", source[0])
    elif page == "reference/changelog":
        source[0] = (app.srcdir.parent / "CHANGELOG.md").read_text(encoding="utf-8").replace("](docs/", "](../")


def _visit_math(translator, node):
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = tex2mathml(node.astext(), as_block=is_block)
    except MathError as error:
        logging.getLogger(__name__).warning("%s in %s", error, node.astext(), location=node)
    else:
        translator.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode
