"""The shape of the source: its layers, its folders and its package list."""

import ast
import graphlib
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = {
    "data": "gwbayes.data",
    "models": "gwbayes.models",
    "inference": "gwbayes.inference",
    "api": "gwbayes",
}


def dotted(path):
    layer, *rest = path.relative_to(ROOT).with_suffix("").parts
    return ".".join([LAYERS[layer], *rest]).removesuffix(".__init__")


FILES = {dotted(path): path for layer in LAYERS for path in sorted((ROOT / layer).rglob("*.py"))}


def imported(source):
    """The modules of ours that `source` imports, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "A relative import would escape these checks."
            for alias in node.names:
                yield from [name for name in (f"{node.module}.{alias.name}", node.module) if name in FILES][
                    :1
                ]


IMPORTS = {name: set(imported(path.read_text())) for name, path in FILES.items()}


def importers(source, *targets):
    return [(a, b) for a in IMPORTS if a.startswith(source) for b in IMPORTS[a] if b.startswith(targets)]


def test_an_import_inside_a_function_is_seen():
    assert list(imported("def f():\n    from gwbayes.models import record")) == ["gwbayes.models.record"]


def test_there_is_no_import_cycle():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_each_layer_imports_only_from_those_before_it():
    rank = {name: list(LAYERS).index(path.relative_to(ROOT).parts[0]) for name, path in FILES.items()}
    assert [(a, b) for a in IMPORTS for b in IMPORTS[a] if rank[b] > rank[a]] == []


def test_no_data_class_imports_the_readers():
    outside = {a for a, _ in importers("gwbayes.data", "gwbayes.data.reading") if ".reading" not in a}
    assert outside == {"gwbayes.data.intake"}


@pytest.mark.parametrize("folder", ["questions", "forecast", "summary", "checks"])
def test_answers_and_checks_never_start_a_fit(folder):
    starters = [f"gwbayes.inference.{name}" for name in ("fitting", "sampling", "many", "route", "studies")]
    assert importers(f"gwbayes.inference.{folder}", *starters) == []


def test_every_folder_is_a_package_of_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    assert set(listed) == {dotted(path.with_name("__init__.py")) for path in FILES.values()}


def imports_in(path):
    """(module, name) for each name that the file imports."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)


def test_the_project_declares_what_it_imports_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in project["dependencies"]}
    tops = {module.split(".")[0] for path in FILES.values() for module, _ in imports_in(path)}
    optional, owners = {"distributed"}, packages_distributions()
    used = {
        owners[top][0].lower().replace("_", "-")
        for top in tops - {"gwbayes", *sys.stdlib_module_names, *optional}
    }
    loaded_by_xarray = {"h5netcdf", "h5py", "netcdf4"}
    assert declared == used | loaded_by_xarray


def test_only_one_file_touches_what_is_private_to_another_library():
    hooks = re.compile(r"\b(_print_name|_state_class|_numba_type_|_nrt|_cache)\b")
    private = re.compile(r"^(ctypes|llvmlite|numba\.core)|\._[a-z]")
    found = {
        name
        for name, path in FILES.items()
        if hooks.search(path.read_text())
        or any(private.search(".".join(one)) for one in imports_in(path) if not one[0].startswith("gwbayes"))
    }
    assert found == {"gwbayes.models.compat"}
