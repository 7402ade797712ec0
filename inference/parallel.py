"""Running independent jobs through joblib, and so on processes or on a Dask cluster."""

from collections.abc import Callable, Iterable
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
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(
        *columns, console=Console(stderr=True), disable=not progressbar, redirect_stdout=False
    ) as progress:
        return list(progress.track(results, total=len(calls), description=description))
