"""Measure how the time and memory of `read` grow from 100,000 rows to 1,000,000. Linear is a ratio of 10.

The last column is its time over that of `pandas.read_csv`.

Usage: python benchmarks/reading.py
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.reading import read

SIZES = (100_000, 1_000_000)
FIRST_DAY = np.datetime64("2020-01-01")


def dated_counts(rows: int, rng: np.random.Generator) -> dict[str, Any]:
    places, days = np.divmod(rng.permutation(rows), 1000)
    return {"date": FIRST_DAY + days, "place": places, "cases": rng.poisson(20, rows)}


def line_list(rows: int, rng: np.random.Generator) -> dict[str, Any]:
    return {"id": np.arange(rows), "onset": FIRST_DAY + rng.integers(1000, size=rows)}


def pairs(rows: int, rng: np.random.Generator) -> dict[str, Any]:
    cases = rng.permutation(rows) + 1
    return {"from": rng.integers(cases), "to": cases}


def chain_sizes(rows: int, rng: np.random.Generator) -> dict[str, Any]:
    return {"chain_size": rng.geometric(0.3, rows)}


TABLES: dict[Callable[[int, np.random.Generator], dict[str, Any]], dict[str, Any]] = {
    dated_counts: {"repeated": "sum", "generation_time": 5},
    line_list: {"generation_time": 5},
    pairs: {},
    chain_sizes: {},
}


def write(path: Path, make: Callable[[int, np.random.Generator], dict[str, Any]], rows: int) -> None:
    pd.DataFrame(make(rows, np.random.default_rng(1))).to_csv(path, index=False)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(path: Path, options: dict[str, Any]) -> tuple[float, float]:
    """The processor seconds of one reading, and what it adds to the peak memory of the process."""
    before, started = peak_megabytes(), time.process_time()
    read(path, **options)
    return time.process_time() - started, peak_megabytes() - before


def against_pandas(path: Path, options: dict[str, Any]) -> float:
    """The time of `read` over that of `pandas.read_csv` with the dates parsed, each the least of five."""
    dates = [name for name in pd.read_csv(path, nrows=1) if name in ("date", "onset")]
    works = partial(read, path, **options), partial(pd.read_csv, path, parse_dates=dates)
    ours, theirs = np.min([[timeit(work) for work in works] for _ in range(5)], axis=0)
    return ours / theirs


def timeit(work: Callable[[], Any]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def main() -> None:
    print(f"{'at 1,000,000 rows':<18}{'seconds':>8}{'ratio':>7}{'MB':>7}{'ratio':>7}{'pandas':>8}")
    # Each task has a fresh process, so that none inherits the peak of another.
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        path = Path(folder, "table.csv")
        for make, options in TABLES.items():
            results = []
            for rows in SIZES:
                fresh.submit(write, path, make, rows).result()
                results.append(fresh.submit(measure, path, options).result())
            (seconds, megabytes), (slower, larger) = results[1], np.divide(results[1], results[0])
            times = fresh.submit(against_pandas, path, options).result()
            print(
                f"{make.__name__:<18}{seconds:>8.1f}{slower:>7.1f}{megabytes:>7.0f}{larger:>7.1f}{times:>8.1f}"
            )


if __name__ == "__main__":
    main()
