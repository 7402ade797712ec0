"""Running independent jobs on joblib's processes or on a Dask cluster, so that a worker's death loses no other job."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import joblib
import numpy as np
from joblib.externals.loky.process_executor import TerminatedWorkerError
from joblib.parallel import ParallelBackendBase, get_active_backend
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from gwbayes.data.errors import InputError

Result = TypeVar("Result")
_Calls = dict[int, Callable[[], Result]]  # By the number of the job.


@dataclass(frozen=True)
class Lost:
    """Stands in for the result of a job whose worker died, even when that job ran alone."""

    cause: str

    @property
    def reason(self) -> str:
        """What happened and what to do about it, in words for the user."""
        return (
            f"The worker process died ({self.cause}), and did so again with this job alone. It may have run out of "
            "memory: use fewer draws, or a smaller k."
        )


def run_jobs(
    function: Callable[..., Result],
    jobs: Iterable[tuple[object, ...]],
    *,
    n_jobs: int | None,
    progressbar: bool,
    description: str,
) -> list[Result | Lost]:
    """Return ``[function(*job) for job in jobs]``, in order, and show progress on standard error.

    `n_jobs` is joblib's. Inside ``joblib.parallel_config(backend="dask")`` the jobs go to the cluster, but with
    ``n_jobs=1`` they always stay in this process. A job that needs random numbers must carry its own seed, so that
    the workers cannot change the result.

    A worker that dies takes other jobs down with its own, and nothing tells which was to blame. So the first few that
    did not finish are run one at a time, and then the rest together again.
    """
    workers = _checked_workers(n_jobs)
    waiting: _Calls[Result] = {number: partial(function, *job) for number, job in enumerate(jobs)}
    results: dict[int, Result | Lost] = {}
    suspects = 0
    with progress_bar(description, len(waiting), progressbar) as advance:
        while waiting:
            numbers = [min(waiting)] if suspects else list(waiting)
            calls = {number: waiting[number] for number in numbers}
            for number, result in _as_completed(calls, workers):
                if isinstance(result, Lost) and len(calls) > 1:
                    continue
                results[number] = result
                del waiting[number]
                advance(1)
            if suspects:
                suspects -= 1
            elif waiting:
                suspects = joblib.effective_n_jobs(workers)
    return [results[number] for number in sorted(results)]


def _checked_workers(n_jobs: int | None) -> int:
    """Return `n_jobs`, or in place of None what joblib is configured for. Refuse what cannot run the jobs."""
    backend, configured = get_active_backend()
    if n_jobs is None:
        n_jobs = backend.default_n_jobs if configured is None else configured
    if not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise InputError(f"n_jobs must be a number of processes, or -1 for one a core, but is {n_jobs!r}.")
    if n_jobs != 1 and not (_is_dask(backend) or backend.supports_return_generator):
        raise InputError(
            f"joblib's {type(backend).__name__} cannot hand back each job as it finishes, so one worker's death "
            "would lose them all. Use the back end 'loky', which is joblib's default and also has processes, or 'dask'."
        )
    return int(n_jobs)


def _is_dask(backend: ParallelBackendBase) -> bool:
    return hasattr(backend, "client")


def _as_completed(calls: _Calls[Result], workers: int) -> Iterator[tuple[int, Result | Lost]]:
    """Yield the number and the result of each call, which is `Lost` if a worker's death kept it from finishing."""
    if workers == 1:
        return (_numbered(number, call) for number, call in calls.items())
    backend, _ = get_active_backend()
    if _is_dask(backend):
        return _on_cluster(calls, backend)
    return _on_joblib(calls, workers)


def _numbered(number: int, call: Callable[[], Result]) -> tuple[int, Result]:
    return number, call()


def _on_joblib(calls: _Calls[Result], workers: int) -> Iterator[tuple[int, Result | Lost]]:
    unfinished = set(calls)
    parallel = joblib.Parallel(n_jobs=workers, return_as="generator_unordered")
    tasks = (joblib.delayed(_numbered)(number, call) for number, call in calls.items())
    try:
        for number, result in parallel(tasks):
            unfinished.remove(number)
            yield number, result
    except TerminatedWorkerError:
        for number in unfinished:
            yield number, Lost("TerminatedWorkerError")


def _on_cluster(calls: _Calls[Result], backend: ParallelBackendBase) -> Iterator[tuple[int, Result | Lost]]:
    """Run the calls through Dask's own client, since joblib never hears of a `KilledWorker`, and waits for ever."""
    from distributed import KilledWorker, as_completed

    client = backend.client
    options = backend.submit_kwargs | {"pure": False}
    number_of = {client.submit(call, **options): number for number, call in calls.items()}
    try:
        for future in as_completed(number_of, loop=client.loop):
            try:
                yield number_of[future], future.result()
            except KilledWorker:
                yield number_of[future], Lost("KilledWorker")
    finally:
        client.cancel(list(number_of))


@contextmanager
def progress_bar(
    description: str, total: int, shown: bool, counted: bool = True
) -> Iterator[Callable[[float], None]]:
    """Show a bar on standard error. Call what is yielded with the work that was done since the last call."""
    if not shown:
        yield lambda done: None
        return
    columns = list(Progress.get_default_columns())
    if counted:
        columns.append(MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as progress:
        task = progress.add_task(description, total=total)
        yield partial(progress.advance, task)
        progress.update(task, completed=total)
