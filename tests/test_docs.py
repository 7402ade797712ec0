import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import gwbayes as gw

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
# These need the public files, or take many minutes.
MEASUREMENTS = "published.md", "paper.md", "priors-compared.md"
INSTALL = "pip install .\n"  # `make package` does this, in an environment of its own.


def blocks(page):
    return re.findall(r"^```(\S+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def test_the_reference_has_every_public_name():
    listed, public = (
        set(re.findall(r"^   ([\w.]+)$", (DOCS / "reference/api.md").read_text(), re.MULTILINE)),
        set(),
    )
    for name in gw.__all__:
        value = getattr(gw, name)
        public |= {f"{name}.{inner}" for inner in value.__all__} if inspect.ismodule(value) else {name}
    assert listed == public


def test_the_links_of_the_readme_lead_somewhere():
    targets = re.findall(r"\]\(([^)#\s]+)", (ROOT / "README.md").read_text())
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_no_code_block_is_in_a_language_that_is_not_run():
    languages = {language for page in PAGES for language, _ in blocks(page) if not language.startswith("{")}
    assert languages == {"python", "sh", "text"}


def test_the_table_of_what_works_with_what_is_that_of_the_router():
    routes = runpy.run_path(DOCS / "guides/routes.py")
    assert routes["PAGE"].read_text(encoding="utf-8") == routes["updated"](), "Run docs/guides/routes.py."
    assert "latent Gaussian | - |" in routes["updated"]()


def test_the_code_of_the_guides_fits_the_page():
    guides = [
        code
        for page in (DOCS / "guides").glob("*.md")
        for language, code in blocks(page)
        if language == "python"
    ]
    assert [line for code in guides for line in code.splitlines() if len(line) > 80] == []


def test_the_citation_is_of_this_version():
    assert f"\nversion: {gw.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.manual
@pytest.mark.parametrize(
    "page",  # `make docs` runs the guides.
    [
        page
        for page in PAGES
        if blocks(page) and page.name not in MEASUREMENTS and page.parent.name != "guides"
    ],
    ids=lambda page: page.stem,
)
def test_the_code_of_a_page_runs_in_order_beside_the_example_files(page, tmp_path, monkeypatch):
    shutil.copytree(DOCS / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            done = subprocess.run(["sh", "-ec", code.removeprefix(INSTALL)], capture_output=True, text=True)
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
    plt.close("all")
