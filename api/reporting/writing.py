"""From a template to a file."""

import jinja2

from gwbayes import __version__
from gwbayes.atomic import FilePath, replacing


def write_page(path: FilePath, template: str, **content: object) -> None:
    """Fill a template that extends frame.html, and write it whole or not at all."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gwbayes.reporting", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    footer = {"version": __version__, "pymc_version": None, "seed": None}
    page = templates.get_template(f"{template}.html").render({**footer, **content})
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
