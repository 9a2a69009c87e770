"""Sphinx settings. `make site` lays out the sources (tools/build_site.py) and builds them."""

import re

from docutils import nodes
from pygments.formatters import HtmlFormatter
from sphinx.highlighting import PygmentsBridge
from sphinx.util import logging

import mclab

project = "mclab"
release = mclab.__version__
language = "en"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",  # the site needs no network, and draws maths as JupyterLab does
]

nb_execution_mode = "off"  # the saved outputs are the ones that nbval checks
nb_render_markdown_format = "myst"
myst_enable_extensions = ["amsmath", "dollarmath", "html_image", "strikethrough"]
myst_dmath_double_inline = True
myst_dmath_allow_labels = False
myst_heading_anchors = 6

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
html_title = "Monte Carlo integration"
html_static_path = ["static"]
html_css_files = ["course.css"]
html_copy_source = False
html_show_copyright = False
pygments_dark_style = "github-dark"  # the default underlines module names, as if they were links
html_favicon = "static/icon.svg"

copybutton_selector = "div:not(.output) > div.highlight > pre"  # code, and not what it printed
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True


class LinesWithIndents(HtmlFormatter):
    """Tells the style sheet each line's indentation, so that a long line can wrap under it."""

    def wrap(self, source):
        def mark(line):
            text = re.sub(r"<[^>]*>", "", line)
            indent = len(text) - len(text.lstrip(" "))
            return f'<span class="line" style="--indent: {indent}ch">{line}</span>'

        return super().wrap((is_code, mark(line) if is_code else line) for is_code, line in source)


def warn_of_raw_tex(app, doctree):
    """A TeX command in running text means that a formula's dollar signs were not understood."""
    verbatim = (nodes.math, nodes.literal, nodes.FixedTextElement)
    for text in doctree.findall(nodes.Text):
        ancestor = text.parent
        while ancestor is not None and not isinstance(ancestor, verbatim):
            ancestor = ancestor.parent
        if ancestor is None and re.search(r"\$\$|\\[a-zA-Z]{2,}", text.astext()):
            message = f"maths that will not render: {text.astext()[:80]!r}"
            logging.getLogger(__name__).warning(message, location=text.parent)


def hide_private_parameters(app, what, name, member, options, signature, returns):
    return signature and re.sub(r", _\w+=[^,)]*", "", signature), returns


def setup(app):
    PygmentsBridge.html_formatter = LinesWithIndents
    app.connect("autodoc-process-signature", hide_private_parameters)
    app.connect("doctree-read", warn_of_raw_tex)
