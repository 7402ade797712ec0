"""Measure `gw.read` on a million rows: its time beside `pandas.read_csv`, and its growth from 100,000 rows.

Linear growth is a ratio of 10.

Usage: python benchmarks/reading.py
"""

import multiprocessing
import resource
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import timed

from gwbayes import read

SMALL = 100_000
LARGE = 1_000_000
FIRST_DAY = np.datetime64("2020-01-01")

Columns = dict[str, np.ndarray]


def dated_counts(rows: int, rng: np.random.Generator) -> Columns:
    places, days = np.divmod(rng.permutation(rows), 1000)
    return {"date": FIRST_DAY + days, "place": places, "cases": rng.poisson(20, rows)}


def line_list(rows: int, rng: np.random.Generator) -> Columns:
    return {"id": np.arange(rows), "onset": FIRST_DAY + rng.integers(1000, size=rows)}


def pairs(rows: int, rng: np.random.Generator) -> Columns:
    cases = rng.permutation(rows) + 1
    return {"from": rng.integers(cases), "to": cases}


def chain_sizes(rows: int, rng: np.random.Generator) -> Columns:
    return {"chain_size": rng.geometric(0.3, rows)}


class Shape(NamedTuple):
    """A kind of file: how its columns are simulated, and the options that it is read with."""

    simulate: Callable[[int, np.random.Generator], Columns]
    options: dict[str, object]

    @property
    def name(self) -> str:
        return self.simulate.__name__

    def write(self, path: Path, rows: int) -> None:
        columns = self.simulate(rows, np.random.default_rng(1))
        pd.DataFrame(columns).to_csv(path, index=False)


class Cost(NamedTuple):
    """The CPU time of one reading, and what it adds to the peak memory of the process."""

    seconds: float
    megabytes: float


SHAPES = [
    Shape(dated_counts, {"repeated": "sum", "generation_time": 5}),
    Shape(line_list, {"generation_time": 5}),
    Shape(pairs, {}),
    Shape(chain_sizes, {}),
]


def peak_megabytes() -> float:
    units_in_a_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_in_a_megabyte


def cost_of_reading(path: Path, shape: Shape) -> Cost:
    before = peak_megabytes()
    seconds = timed(read, path, **shape.options).seconds
    return Cost(seconds, peak_megabytes() - before)


def beside_pandas(path: Path, shape: Shape) -> tuple[float, float]:
    """Return the seconds of `read`, and of `pandas.read_csv` with the dates parsed. Each is the least of five."""
    dates = [name for name in pd.read_csv(path, nrows=1) if name in ("date", "onset")]
    ours = []
    theirs = []
    for _ in range(5):
        ours.append(timed(read, path, **shape.options).seconds)
        theirs.append(timed(pd.read_csv, path, parse_dates=dates).seconds)
    return min(ours), min(theirs)


def main() -> None:
    # Each task has a fresh process, so that none inherits the peak of another.
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    table = {}
    with tempfile.TemporaryDirectory() as folder, fresh:
        path = Path(folder, "table.csv")
        for shape in SHAPES:
            costs = {}
            for rows in SMALL, LARGE:
                fresh.submit(shape.write, path, rows).result()
                costs[rows] = fresh.submit(cost_of_reading, path, shape).result()
            ours, theirs = fresh.submit(beside_pandas, path, shape).result()
            time_growth, memory_growth = np.divide(costs[LARGE], costs[SMALL])
            table[shape.name] = {
                "seconds": ours,
                "pandas": theirs,
                "growth of time": time_growth,
                "MB": costs[LARGE].megabytes,
                "growth of memory": memory_growth,
            }
    print(pd.DataFrame(table).T.round(2).to_string())


if __name__ == "__main__":
    main()
