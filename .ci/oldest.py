"""Print each dependency pinned to the oldest release that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = [one for one in project["dependencies"] if "python_version >=" not in one]
print(*(re.sub(r">=([\d.]+).*", r"==\1", one) for one in requirements))
