"""The manual as a site. Its source is the repository's root, so that pages and notebooks link as they do there."""

import inspect

from docutils import nodes
from latex2mathml.converter import convert

import gwbayes

project, release = "gwbayes", gwbayes.__version__
copyright = "2026, the gwbayes developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]

root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/generated/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "output"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_merge_streams = "off", True  # `make notebooks` runs them.

templates_path = ["templates"]
default_role = "code"
autodoc_typehints, autodoc_inherit_docstrings, autodoc_member_order = "none", False, "bysource"
napoleon_google_docstring, napoleon_use_ivar, napoleon_use_rtype = False, True, False
toc_object_entries = False

html_theme, html_title = "pydata_sphinx_theme", "gwbayes"
html_theme_options = {"secondary_sidebar_items": ["page-toc"], "footer_end": []}
html_sidebars = {root_doc: []}
html_static_path, html_css_files, html_extra_path = ["static"], ["manual.css"], ["extra"]
html_copy_source, html_math_renderer = False, "mathml"


def typeset(writer, node):
    """As MathML, which browsers draw themselves, so the site needs no script from elsewhere."""
    block = isinstance(node, nodes.math_block)
    markup = convert(node.astext().strip(), display="block" if block else "inline")
    writer.body.append(f'<div class="formula">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def as_called(app, what, name, value, options, signature, returns):
    """A PyMC distribution takes a name, and then the arguments of its `dist`."""
    if what == "class" and hasattr(value, "rv_op"):
        parameters = [
            one.replace(annotation=one.empty) for one in inspect.signature(value.dist).parameters.values()
        ]
        return str(inspect.Signature(parameters)).replace("(", "(name, ", 1), None
    return None


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("autodoc-process-signature", as_called)
