"""The manual as a site. Its source is the repository's root, so that pages and notebooks link as they do there."""

import inspect
import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import gwbayes

project, release = "gwbayes", gwbayes.__version__
copyright = "2026, the gwbayes developers"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
]

root_doc = "docs/index"
include_patterns = ["CHANGELOG.md", "docs/**.md", "docs/reference/generated/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "output"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode, nb_merge_streams = "off", True  # `make notebooks` runs the notebooks.
nb_execution_in_temp = nb_execution_raise_on_error = nb_execution_show_tb = True
nb_execution_timeout, nb_output_stderr = 900, "remove"

templates_path = [str(Path(__file__).with_name("templates"))]
default_role = "code"
autodoc_typehints, autodoc_inherit_docstrings, autodoc_member_order = "none", False, "bysource"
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


def with_sections(app, what, name, value, options, lines):
    """The sections of a NumPy-style docstring, as definition lists. Napoleon would take some of our words for types."""
    text = re.sub(r"(?m)^([A-Z][a-z]+)\n-{4,}$", r".. rubric:: \1\n", "\n".join(lines))
    lines[:] = re.sub(r"(?m)^([\w*][\w*, ]*)(?=\n {4}\S)", r"``\1``", text).split("\n")


_RUN = f"""---
file_format: mystnb
kernelspec: {{name: python3, display_name: Python}}
mystnb: {{execution_mode: force}}
---

```{{code-cell}} python
:tags: [remove-cell]
import shutil
import subprocess
from functools import partial

import gwbayes as gw

for name in "fit", "fit_many", "study", "detection_sensitivity":
    setattr(gw, name, partial(getattr(gw, name), progressbar=False))
shutil.copytree({str(Path(__file__).parents[1] / "examples")!r}, ".", dirs_exist_ok=True)
%config InlineBackend.figure_format = "retina"
```

"""


def with_output(block):
    """A block of commands, and then an unseen cell that prints what they do."""
    run = f"print(subprocess.check_output(['sh', '-ec', {block[1]!r}], text=True), end='')"
    return f"{block[0]}\n\n```{{code-cell}} python\n:tags: [remove-input]\n{run}\n```"


def with_results(app, name, source):
    """Make a guide a notebook, run beside the example files. A semicolon hides the axes that a plot returns."""
    if name.startswith("docs/guides/") and re.search(r"```(python|sh)\n", source[0]):
        text = re.sub(r"(?m)^(gw\.plots\..*\))\n```", r"\1;\n```", source[0])
        text = re.sub(r"(?ms)^```sh\n(.*?)^```", with_output, text)
        source[0] = _RUN + text.replace("```python", "```{code-cell} python")


def setup(app):
    app.connect("source-read", with_results)
    app.connect("autodoc-process-docstring", with_sections)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("autodoc-process-signature", as_called)
