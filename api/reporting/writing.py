"""From a template to a file."""

from typing import Any

import jinja2

from gwbayes import __version__
from gwbayes.atomic import FilePath, replacing


def write_page(
    path: FilePath, template: str, *, seed: int | None = None, pymc_version: str | None = None, **content: Any
) -> None:
    """Fill a template that extends frame.html, and write it whole or not at all."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gwbayes.reporting", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = templates.get_template(f"{template}.html").render(
        seed=seed, version=__version__, pymc_version=pymc_version, **content
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
