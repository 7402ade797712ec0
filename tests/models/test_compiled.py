"""Compiling and its cache, as a user meets them: in new processes, on a copy of the package with two more kernels."""

import inspect
import json
import os
import pickle
import shutil
import subprocess
import sys
import threading
import time
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from released import fit_of

from gwbayes.models import kernel_cache
from gwbayes.models.compiled import compiled
from gwbayes.models.kernel_digest import code_digest
from gwbayes.models.sums.tilting import tilt

ROOT = Path(__file__).parents[2]
IMPORT = "from gwbayes.models.compiled import compiled\n"
HELPER = f'''{IMPORT}FACTOR = 2
@compiled
def scale(x):
    """Double it."""
    return FACTOR * x
'''
OUTER = f"""{IMPORT}from gwbayes.models.helper import scale
@compiled
def outer(x):
    if x < 0:
        raise ValueError("below zero")
    return scale(x) + 1
"""
PROGRAM = """
import json, sys
from numba.core import event
from gwbayes.models import compiled
compiled._MANY = 1
{setup}
from gwbayes.models.outer import outer
with event.install_recorder("numba:compile") as recorder:
    value = outer({argument})
print(json.dumps([value, bool(recorder.buffer)]))
"""


@pytest.fixture
def run(tmp_path):
    """Calls `outer` in a new process, and gives its value, whether it compiled, and what was said."""
    models = tmp_path / "gwbayes" / "models"
    models.mkdir(parents=True)
    for name in "__init__", "compiled", "kernel_cache", "kernel_digest":
        shutil.copy(ROOT / "models" / f"{name}.py", models)
    for name, text in {"../__init__": "", "helper": HELPER, "outer": OUTER}.items():
        (models / f"{name}.py").write_text(text)

    def running(argument=3, setup="", **variables):
        home = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path / "home"))
        own = {"NUMBA_CACHE_DIR": "", "NUMBA_DISABLE_JIT": "0", "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM.format(setup=setup, argument=argument)],
            cwd=tmp_path,
            env=os.environ | home | own | variables,
            text=True,
            capture_output=True,
        )
        return *(json.loads(done.stdout) if done.returncode == 0 else (None, None)), done.stderr

    return running


def test_only_the_first_start_compiles_and_says_so_even_with_a_path_object_in_sys_path(run):
    value, compiling, said = run(setup="import pathlib; sys.path.append(pathlib.Path.cwd())")
    assert (value, compiling, said.count("Compiling")) == (7, True, 1)
    assert run() == (7, False, "")


def test_a_kernels_own_error_comes_through_and_leaves_the_cache(run):
    assert "ValueError: below zero" in run(-1)[2]
    assert run() == (7, False, "")


def test_a_change_to_a_helper_in_another_file_reaches_its_caller_and_the_old_code_is_removed(run, tmp_path):
    assert run()[0] == 7
    before = set(tmp_path.rglob("*.nbc"))
    (tmp_path / "gwbayes" / "models" / "helper.py").write_text(HELPER.replace("2", "5"))
    assert run()[:2] == (16, True)
    assert before
    assert before.isdisjoint(tmp_path.rglob("*.nbc"))


def test_a_docstring_a_comment_and_a_plain_function_compile_nothing_again(run, tmp_path):
    run()
    edited = "# A comment.\ndef plain(): pass\n" + HELPER.replace("Double it.", "Return twice x.")
    (tmp_path / "gwbayes" / "models" / "helper.py").write_text(edited)
    assert run() == (7, False, "")


GENERIC = f"""{IMPORT}from gwbayes.models.compiled import method
value_of = method("value")
@compiled
def evaluate(pair):
    return value_of(pair) + pair.first
"""
PAIR = """from typing import NamedTuple
class Pair(NamedTuple):
    first: int
    second: int
    def value(self):
        return 10 * self.second
"""
CALLER = """from gwbayes.models.engine.generic import evaluate
from gwbayes.models.engine.pair import Pair
def outer(x):
    return evaluate(Pair(first=x, second=1))
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [("10 *", "20 *", 23), ("first: int\n    second: int", "second: int\n    first: int", 13)],
    ids=["a method", "the order of the fields"],
)
def test_a_change_to_a_named_tuple_reaches_a_kernel_that_never_names_it(run, tmp_path, old, new, expected):
    engine = tmp_path / "gwbayes" / "models" / "engine"
    engine.mkdir()
    for name, text in {"__init__": "", "generic": GENERIC, "pair": PAIR, "../outer": CALLER}.items():
        (engine / f"{name}.py").write_text(text)
    assert run()[0] == 13
    (engine / "pair.py").write_text(PAIR.replace(old, new))
    assert run()[:2] == (expected, True)


def test_of_two_processes_that_start_together_only_one_compiles(run):
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(run, [3, 3]))
    assert sorted(compiling for _, compiling, _ in results) == [False, True]


def test_without_a_home_folder_the_kernels_run_and_nothing_is_written(run, tmp_path):
    (tmp_path / "gwbayes" / "models" / "__pycache__").write_text("A file in the way stops root too.")
    homeless = "import os; os.path.expanduser = lambda path: path"
    assert run(setup=homeless, XDG_CACHE_HOME="")[0] == 7
    assert not any(tmp_path.rglob("*.nbc"))


def test_the_order_of_a_set_among_a_kernels_options_does_not_change_its_digest():
    class Backwards(set):
        def __iter__(self):
            return reversed(list(super().__iter__()))

    def double(x):
        return 2 * x

    flags = {"contract", "reassoc"}
    digests = [
        code_digest([compiled(double, fastmath=one)]) for one in (flags, Backwards(flags), {"contract"})
    ]
    assert digests[0] == digests[1] != digests[2]


def test_a_digest_stays_the_same_while_another_thread_adds_to_a_named_tuple():
    point = namedtuple("Point", [f"x{i}" for i in range(200)], module="gwbayes.points")
    point.__annotations__ = {}
    expected = code_digest([point])
    done = threading.Event()

    def annotate():
        while not done.is_set():
            point.__remembered__ = True
            time.sleep(0)
            del point.__remembered__
            time.sleep(0)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    thread = threading.Thread(target=annotate)
    thread.start()
    try:
        digests = {code_digest([point]) for _ in range(500)}
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval)
    assert digests == {expected}


def test_the_cache_adds_few_enough_characters_to_a_path_for_windows():
    fit_of("dp")
    place = kernel_cache.root().parent
    assert 0 < max(len(str(file.relative_to(place))) for file in kernel_cache.root().glob("*/*")) <= 130


@pytest.mark.parametrize(
    ("files", "damage"),
    [("*.nbi", lambda _: b""), ("*.nbc", lambda old: old[: len(old) // 2]), ("*.nb?", lambda old: old[::-1])],
    ids=["empty", "cut short", "scrambled"],
)
@pytest.mark.slow
def test_a_damaged_cache_costs_one_compilation(run, tmp_path, files, damage):
    run()
    for file in tmp_path.rglob(files):
        file.write_bytes(damage(file.read_bytes()))
    assert run()[:2] == (7, True)
    assert run() == (7, False, "")


@pytest.mark.skipif(os.name != "posix", reason="A limit on the size of files stands in for a full disk.")
def test_a_disk_that_fills_while_the_code_is_written_costs_a_compilation(run):
    assert run(setup="import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")[:2] == (
        7,
        True,
    )
    assert run()[:2] == (7, True)


def test_the_cache_goes_to_the_first_place_that_can_be_written_and_with_none_the_user_is_told(run, tmp_path):
    blocked = tmp_path / "gwbayes" / "models" / "__pycache__"
    blocked.write_text("A file in the way stops root too.")
    for place, variables in (
        ("chosen", {"NUMBA_CACHE_DIR": "chosen"}),
        ("home", {"NUMBA_CACHE_DIR": str(blocked)}),
    ):
        assert run(**variables)[:2] == (7, True)
        assert any((tmp_path / place).rglob("*.nbc"))
    value, _, said = run(HOME=str(blocked), XDG_CACHE_HOME=str(blocked), LOCALAPPDATA=str(blocked))
    assert value == 7
    assert "NUMBA_CACHE_DIR" in said


def test_a_kernel_keeps_its_name_docstring_and_signature_and_is_pickled_by_name():
    assert (tilt.__name__, tilt.__module__) == ("tilt", "gwbayes.models.sums.tilting")
    assert tilt.__doc__.startswith("Tilt the law")
    assert list(inspect.signature(tilt).parameters) == ["n", "s", "atoms", "log_pi"]
    assert pickle.loads(pickle.dumps(tilt)) is tilt


# These take minutes as plain Python, and the other kinds have their engines and their laws.
COVERED_BY_OTHERS = {
    "variants",
    "pooled_with_own_noises",
    "custom",
    "walk_dp",
    "walk_dp_mixture",
    "walk_learned_dp",
    "delayed_days",
    "learned_completeness",
    "regression_dp",
    "regression_totals",
    "regression_days",
    "typed_cases",
    "typed_totals",
}


@pytest.mark.slow
def test_every_sampler_runs_as_plain_python_without_the_jit():
    program = (
        f"import json, released; kinds = set(released.KINDS) - {COVERED_BY_OTHERS};"
        "print(json.dumps([released.fit_of(kind).posterior['m'].values.tolist() for kind in kinds]))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT / "tests", env=environment)
    assert all(np.isfinite(m).all() and np.ptp(m) > 0 for m in json.loads(printed))


@pytest.mark.slow
def test_without_the_jit_the_default_sampler_makes_the_draws_that_it_makes_with_it():
    program = "import released; print(released.fit_of('dp').posterior['pi'].values.tolist())"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT / "tests", env=environment)
    np.testing.assert_allclose(json.loads(printed), fit_of("dp").posterior["pi"], atol=1e-6)
