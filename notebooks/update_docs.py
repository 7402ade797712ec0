"""Copy the named tables in the notebooks' outputs into the manual: python notebooks/update_docs.py"""

import json
import re
from pathlib import Path

NOTEBOOKS = Path(__file__).parent
PAGES = [NOTEBOOKS.parent / "docs/methods" / name for name in ("paper.md", "priors-compared.md")]

_NAMED_TABLE = re.compile(r"<!-- ([\w-]+) -->(?:\n\n\|.*(?:\n\|.*)*)?")


def notebook_tables() -> dict[str, str]:
    """Each table that `side_by_side.show` made, by its name."""
    tables = {}
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            for output in cell.get("outputs", []):
                text = "".join(output.get("data", {}).get("text/markdown", []))
                tables |= {match[1]: match[0] for match in _NAMED_TABLE.finditer(text)}
    return tables


def updated(page: Path) -> str:
    """The text of `page`, with the notebooks' present tables."""
    tables = notebook_tables()
    return _NAMED_TABLE.sub(lambda match: tables[match[1]], page.read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page), encoding="utf-8")
