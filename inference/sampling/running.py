"""Running our samplers without PyMC around them. A seed gives the draws that it gives under `pm.sample`."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwbayes.inference.parallel import progress_bar
from gwbayes.inference.sampling.interrupts import check_interrupt
from gwbayes.inference.sampling.samplers.sampler import Sampler

Arrays = dict[str, NDArray[Any]]
_REPORTED = 50  # The draws between two updates of the progress bar.


class Run(NamedTuple):
    """Variables and sampler statistics, each with (chains, draws) as its first axes."""

    values: Arrays
    statistics: Arrays


def run_chains(
    make: Callable[[np.random.Generator], Sampler],
    seed: int,
    shape: tuple[int, int],
    tune: int,
    cores: int,
    with_counts: bool,
    progressbar: bool,
) -> Run:
    """Run `shape[0]` chains. The kernels release Python's lock, so threads serve for `cores`."""
    (chains, draws), run = shape, Run({}, {})
    allocating, stopped = threading.Lock(), threading.Event()

    def keep(arrays: Arrays, found: dict[str, Any], chain: int, draw: int) -> None:
        for name, value in found.items():
            if name not in arrays:
                with allocating:
                    arrays.setdefault(name, np.empty((*shape, *np.shape(value)), np.asarray(value).dtype))
            arrays[name][chain, draw] = value

    def run_one(chain: int, rng: np.random.Generator) -> None:
        rng.integers(2**30)  # PyMC takes a seed for the initial point here.
        sampler = make(rng)
        for draw in range(-tune, draws):
            check_interrupt()
            if stopped.is_set():
                return
            if draw == 0:
                sampler.stop_tuning()
            sampler.advance()
            if draw >= 0:
                counts = sampler.Z if with_counts else None
                keep(run.values, sampler.values() | ({} if counts is None else {"Z": counts}), chain, draw)
                keep(run.statistics, sampler.statistics(), chain, draw)
            if (draws - 1 - draw) % _REPORTED == 0:
                report(min(_REPORTED, draw + tune + 1))

    jobs = range(chains), np.random.default_rng(seed).spawn(chains)
    with progress_bar("Sampling", chains * (tune + draws), progressbar) as report:
        if min(cores, chains) == 1:
            list(map(run_one, *jobs))
            return run
        pool = ThreadPoolExecutor(cores)
        try:
            list(pool.map(run_one, *jobs))
        finally:
            stopped.set()
            pool.shutdown(wait=False, cancel_futures=True)
    return run
