"""Sphinx settings. book.py adds the course's title."""

from mclab import __version__

project = "mclab"
release = __version__
language = "en"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",  # the site needs no network, and draws maths as JupyterLab does
    "mclab.publishing.extension",
]

nb_execution_mode = "off"  # the saved outputs are the ones that nbval checks
nb_render_markdown_format = "myst"
myst_enable_extensions = ["amsmath", "dollarmath", "html_image", "strikethrough"]
myst_dmath_double_inline = True
myst_dmath_allow_labels = False
myst_heading_anchors = 6
# JupyterLab accepts a heading that skips a level, and code that cannot be coloured.
suppress_warnings = ["myst.header", "misc.highlighting_failure"]

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "furo"
templates_path = ["templates"]
html_static_path = ["static"]
html_css_files = ["course.css"]
html_copy_source = False
html_use_index = False
html_show_copyright = False
pygments_dark_style = "github-dark"  # the default underlines module names, as if they were links
html_favicon = "static/icon.svg"

copybutton_selector = "div:not(.output) > div.highlight > pre"  # code, and not what it printed
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
