"""Compiling, in processes of their own and on a small module of kernels, as it goes for the real ones."""

import json
import os
import subprocess
import sys

import pytest

KERNELS = """
import numpy as np
from gwbayes.models.compiled import compiled, on_demand, separate

@separate
def fill(values, value) -> None:
    if value < 0:
        raise ValueError("below zero")
    values.fill(value)

@on_demand
def total(values) -> float:
    return values.sum()

@on_demand
def mistyped(values) -> float:
    return len(values)

@compiled
def outer(value, branch):
    values = np.empty(4)
    fill(values, value)
    return total(values) if branch == 1 else mistyped(values) if branch == 2 else values[0]
"""

PROGRAM = """
import json, sys
from numba.core import event
from gwbayes.models import compiled, linking
compiled._PATIENCE = 0.0
linking.AHEAD.allowed = True
{setup}
import kernels
with event.install_recorder("numba:compile") as recorder:
    value = kernels.outer(*map(int, sys.argv[1:]))
functions = {{one.data["dispatcher"].py_func for _, one in recorder.buffer}}
print(json.dumps([value, sorted(one.__name__ for one in functions if one.__module__ == "kernels")]))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)

    def started(value, branch, setup="", **variables):
        environment = {
            name: text for name, text in os.environ.items() if name != "NUMBA_CACHE_DIR"
        } | variables
        line = [sys.executable, "-c", PROGRAM.format(setup=setup), str(value), str(branch)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(line, cwd=tmp_path, env=environment, text=True, **pipes)

    return started


def result(process):
    printed, said = process.communicate()
    assert process.returncode == 0, said
    return *json.loads(printed), said


def test_each_kernel_is_compiled_once_and_only_if_it_may_be_needed(start):
    value, names, said = result(start(2, 0))
    assert (value, names) == (2, ["outer"])  # The second process compiled `fill`.
    assert said.count("Compiling") == 1
    assert result(start(2, 1))[:2] == (8, ["total"])
    assert result(start(3, 1)) == (12, [], "")
    assert "ValueError: below zero" in start(-1, 0).communicate()[1]
    assert "TypeError: mistyped returns int64" in start(1, 2).communicate()[1]


def test_the_first_process_does_all_the_work_if_the_second_one_dies(start):
    setup = (
        "import kernels, numpy, functools as f; "
        "calls = [f.partial(kernels.total, numpy.ones((1,) * axes)) for axes in (2, 3, 4)]; "
        "sys.executable = 'true'; compiled.prepare(f.partial(kernels.outer, 1, 0), calls); "
        "print(len(kernels.total.entry.overloads), file=sys.stderr)"
    )
    value, _, said = result(start(2, 0, setup))
    assert (value, said.split()[-1]) == (2, "3")


def test_an_early_start_is_made_only_on_what_is_not_on_the_disk(start):
    setup = (
        "import kernels, numpy, functools as f; compiled.begin(f.partial(kernels.total, numpy.ones(1))); "
        "print(len(linking.AHEAD.requests), file=sys.stderr)"
    )
    _, names, said = result(start(2, 1, setup))
    assert (said[0], "total" in names) == ("1", False)
    assert result(start(2, 1, setup)) == (8, [], "0\n")


def test_a_head_start_is_given_only_while_there_is_compiling_to_do(start):
    setup = (
        "import kernels, numpy, functools as f; linking.AHEAD.add = lambda r, kept: print(r.name, file=sys.stderr); "
        "compiled.prepare(f.partial(kernels.outer, 1, 0), [f.partial(kernels.total, numpy.ones(1))])"
    )
    said = result(start(2, 0, setup))[2]
    assert said.index("total") < said.index("fill")
    assert result(start(2, 0, setup))[2] == ""


def test_two_first_runs_at_once_both_work_and_one_may_lose_its_second_process(start):
    both = start(2, 1), start(3, 1, setup="sys.executable = '/no/such/python'")
    assert [result(one)[0] for one in both] == [8, 12]
    assert result(start(1, 1)) == (4, [], "")


def test_with_no_folder_to_write_to_and_no_home_it_works_and_says_how_to_keep_the_code(start, tmp_path):
    (tmp_path / "__pycache__").write_text("A file in the way stops root too.")
    nowhere = str(tmp_path / "__pycache__" / "home")
    value, names, said = result(start(2, 1, HOME=nowhere, XDG_CACHE_HOME=nowhere))
    assert (value, names) == (8, ["fill", "outer", "total"])
    assert "NUMBA_CACHE_DIR" in said
