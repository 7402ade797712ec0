"""Running independent jobs on joblib's processes or on a Dask cluster, so that a worker's death loses no other job."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError
from joblib.parallel import get_active_backend
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from gwbayes.data.errors import ReliabilityWarning

Result = TypeVar("Result")
_Calls = dict[int, Callable[[], Any]]


@dataclass(frozen=True)
class Lost:
    """In place of the result of a job whose worker died, even when that job ran alone."""

    cause: str

    @property
    def reason(self) -> str:
        """For the user."""
        return (
            f"The worker process died ({self.cause}), and did so again with this job alone. It may have run out of "
            "memory: use fewer draws, or a smaller k."
        )


def run_jobs(
    function: Callable[..., Result],
    jobs: Iterable[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    progressbar: bool,
    description: str,
) -> list[Result | Lost]:
    """``[function(*job) for job in jobs]``, in order, with progress on standard error.

    `n_jobs` is joblib's. Inside ``joblib.parallel_config(backend="dask")`` the jobs go to the cluster. A job
    that needs random numbers must carry its own seed, so that the workers cannot change the result.

    A worker that dies takes other jobs down with its own, and nothing tells which was to blame. So the first few that
    did not finish are run one at a time, and then the rest together again.
    """
    waiting: _Calls = {i: partial(function, *job) for i, job in enumerate(jobs)}
    results: dict[int, Result | Lost] = {}
    suspects = 0
    with progress_bar(description, len(waiting), progressbar) as report:
        while waiting:
            calls = dict([next(iter(waiting.items()))] if suspects else waiting)
            for i, result in _as_completed(calls, n_jobs):
                if len(calls) == 1 or not isinstance(result, Lost):
                    results[i] = result
                    del waiting[i]
                    report(1)
            if waiting:
                suspects = suspects - 1 if suspects else joblib.effective_n_jobs(n_jobs)
    return [results[i] for i in sorted(results)]


def without_lost(results: list[Result | Lost]) -> list[Result]:
    """The results of `run_jobs` that were not lost, with a warning of any that were."""
    if lost := [result for result in results if isinstance(result, Lost)]:
        message = f"{len(lost):,} of {len(results):,} jobs are left out. {lost[0].reason}"
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    return [result for result in results if not isinstance(result, Lost)]


def _as_completed(calls: _Calls, n_jobs: int | None) -> Iterator[tuple[int, Any]]:
    """The number and the result of each call, which is `Lost` if a worker's death kept it from finishing."""
    backend, _ = get_active_backend()
    if hasattr(backend, "client") and n_jobs != 1:
        yield from _on_cluster(calls, backend.client, backend.submit_kwargs)
        return
    unfinished, numbered = set(calls), (joblib.delayed(_numbered)(*item) for item in calls.items())
    try:
        for i, result in joblib.Parallel(n_jobs=n_jobs, return_as="generator_unordered")(numbered):
            unfinished.remove(i)
            yield i, result
    except TerminatedWorkerError as error:
        codes = "".join(f", exit code {code}" for code in re.findall(r"exit codes .*\{(.+)\}", str(error)))
        yield from ((i, Lost(f"TerminatedWorkerError{codes}")) for i in unfinished)


def _numbered(i: int, call: Callable[[], Result]) -> tuple[int, Result]:
    return i, call()


def _on_cluster(calls: _Calls, client: Any, options: dict[str, Any]) -> Iterator[tuple[int, Any]]:
    """Through Dask's own client, since joblib never hears of a `KilledWorker`, and waits for ever."""
    from distributed import KilledWorker, as_completed

    futures = {client.submit(call, **options | {"pure": False}): i for i, call in calls.items()}
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except KilledWorker:
                yield futures[future], Lost("KilledWorker")
    finally:
        client.cancel(list(futures))


@contextmanager
def progress_bar(
    description: str, total: int, shown: bool, counted: bool = True
) -> Iterator[Callable[[float], None]]:
    """A bar on standard error. Call what is yielded with the work that was done since the last call."""
    if not shown:
        yield lambda done: None
        return
    columns = *Progress.get_default_columns(), *[MofNCompleteColumn()] * counted
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task(description, total=total)
        yield partial(progress.advance, task)
        progress.update(task, completed=total)
