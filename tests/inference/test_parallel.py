"""Workers that really die, as when the system kills one for its memory."""

import os
import threading
from dataclasses import dataclass
from pathlib import Path

import joblib
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.parallel import Lost, run_jobs

QUIET = {"n_jobs": 2, "progressbar": False}


@dataclass(frozen=True)
class Fatal:
    """Kills the worker that receives it."""

    def __reduce__(self):
        return os._exit, (9,)


def square_in_a_worker(folder):
    """A local function travels by value, so a worker need not import this file."""

    def square(x):
        with open(Path(folder, str(x)), "a") as tries:
            first = not tries.tell()
            tries.write(".")
        if x == 4 or (x == 0 and first):  # Only the first job is sure to start before it is run alone.
            os._exit(9)
        return x * x

    return square


def assert_only_the_fatal_job_is_lost(folder, cause):
    results = run_jobs(square_in_a_worker(folder), [(x,) for x in range(10)], description="", **QUIET)
    assert isinstance(results[4], Lost)
    assert cause in results[4].reason
    assert results[:4] + results[5:] == [x * x for x in range(10) if x != 4]


def test_a_job_that_kills_its_process_is_marked_and_one_that_was_killed_once_is_run_again(tmp_path):
    assert_only_the_fatal_job_is_lost(tmp_path, "TerminatedWorkerError")


@pytest.mark.slow
def test_a_dask_worker_that_dies_neither_hangs_the_run_nor_loses_other_jobs(tmp_path):
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.Client(**local),
        joblib.parallel_config(backend="dask"),
    ):
        assert_only_the_fatal_job_is_lost(tmp_path, "KilledWorker")


@pytest.mark.parametrize(("configured", "n_jobs"), [({}, 1), ({"n_jobs": 1}, None)])
def test_one_job_at_a_time_stays_in_this_thread_under_dask(configured, n_jobs):
    distributed = pytest.importorskip("distributed")
    in_process = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.Client(**in_process), joblib.parallel_config(backend="dask", **configured):
        threads = run_jobs(threading.get_ident, [(), ()], n_jobs=n_jobs, progressbar=False, description="")
    assert threads == [threading.get_ident()] * 2


def test_the_multiprocessing_back_end_is_refused_unless_there_is_nothing_for_it_to_do():
    with joblib.parallel_config(backend="multiprocessing"):
        with pytest.raises(gw.InputError, match="Use the back end 'loky'"):
            gw.fit_many({"a": [1, 2]}, **QUIET)
        assert run_jobs(abs, [(-1,)], n_jobs=None, progressbar=False, description="") == [1]


def test_the_threading_back_end_works():
    with joblib.parallel_config(backend="threading"):
        assert run_jobs(abs, [(-1,), (-2,)], description="", **QUIET) == [1, 2]


def test_a_jobs_own_error_still_comes_through():
    with pytest.raises(ZeroDivisionError):
        run_jobs(divmod, [(1, 1), (1, 0)], description="", **QUIET)


@pytest.mark.slow
def test_fit_many_keeps_every_series_but_the_one_that_kills_its_worker():
    groups = {"north": [2, 3, 5], "fatal": Fatal(), "south": [4, 3, 1], "east": [1, 2]}
    with pytest.warns(gw.ReliabilityWarning, match="Of 4 groups, 1 failed"):
        table = gw.fit_many(groups, gw.priors.Heyde(), random_seed=1, **QUIET).set_index("group")
    assert "worker process died" in table.loc["fatal", "error"]
    assert table["m_mean"].drop("fatal").tolist() == pytest.approx([8 / 5, 4 / 7, 2], rel=0.05)


@pytest.fixture
def lose_first_job(monkeypatch):
    def losing(module):
        def run(*arguments, **options):
            return [Lost("exit code 9"), *run_jobs(*arguments, **options)[1:]]

        monkeypatch.setattr(f"gwbayes.inference.{module}.run_jobs", run)

    return losing


def test_the_command_line_prints_the_other_groups_and_the_cause(lose_first_job, tmp_path):
    lose_first_job("many")
    (tmp_path / "two.csv").write_text("site,generation,cases\na,0,2\na,1,3\nb,0,4\nb,1,2\n")
    result = CliRunner().invoke(
        main, ["fit", str(tmp_path / "two.csv"), "--by", "site", "--prior", "poisson"]
    )
    assert "1 of 2 groups converged, and 1 failed" in result.stdout
    assert "Error (a): The worker process died (exit code 9)" in result.stdout


def test_a_study_leaves_out_a_lost_data_set_and_says_so(lose_first_job):
    lose_first_job("studies.simulation_study")
    with pytest.warns(gw.ReliabilityWarning, match="worker process died"):
        table = gw.study(gw.laws.Poisson(1.2), "mle", repetitions=20, random_seed=1, progressbar=False)
    assert ((table["n"] + table["refused"] == 20) & (table["refused"] > 0)).all()


def test_early_detection_marks_a_lost_row(lose_first_job):
    lose_first_job("studies.early_detection")
    table = gw.early_detection([1, 2, 4], "mle", progressbar=False)
    assert table["m"].isna().tolist() == table["note"].str.contains("died").tolist() == [True, False]


def test_detection_sensitivity_marks_a_lost_share(lose_first_job):
    lose_first_job("sensitivity")
    data = gw.OffspringCounts.from_individuals([0, 0, 1, 2])
    with pytest.warns(gw.ReliabilityWarning, match="detection of 0.5"):
        table = gw.detection_sensitivity(data, gw.priors.Poisson(), shares=[0.5, 1], progressbar=False)
    assert table["m_mean"].isna().tolist() == table["error"].str.contains("died").tolist() == [True, False]
