"""Running independent jobs through joblib, and so on processes or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import joblib
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Result = TypeVar("Result")


def run_jobs(
    function: Callable[..., Result],
    jobs: Iterable[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    progressbar: bool,
    description: str,
) -> list[Result]:
    """``[function(*job) for job in jobs]``, in order, with progress on standard error.

    `n_jobs` is joblib's. Inside ``joblib.parallel_config(backend="dask")`` the jobs go to the cluster. A job
    that needs random numbers must carry its own seed, so that the workers cannot change the result.
    """
    calls = [joblib.delayed(function)(*job) for job in jobs]
    results = joblib.Parallel(n_jobs=n_jobs, return_as="generator")(calls)
    finished = []
    with progress_bar(description, len(calls), progressbar) as report:
        for result in results:
            finished.append(result)
            report(1)
    return finished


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
