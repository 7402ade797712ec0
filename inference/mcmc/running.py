"""Running our samplers without PyMC around them. A seed gives the draws that it gives under `pm.sample`."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from gwbayes.inference.mcmc.interrupts import check_interrupt
from gwbayes.inference.mcmc.sampler import Arrays, Sampler
from gwbayes.inference.parallel import progress_bar
from gwbayes.models.layouts.layout import REFERENCE
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.observation.typed import FREE, TRANSMISSIONS
from gwbayes.models.processes.typed import MIXING
from gwbayes.models.record import Record
from gwbayes.models.varying.linear import Linear

Report = Callable[[float], object]  # Takes the share of one chain's work that is about to be done.


class Run(NamedTuple):
    """Variables and sampler statistics, each with (chains, draws) as its first axes."""

    values: Arrays
    statistics: Arrays


def run_chains(
    make: Callable[[np.random.Generator], Sampler],
    seed: int,
    shape: tuple[int, int],
    tune: int | None,
    cores: int,
    with_counts: bool,
    progressbar: bool,
) -> Iterator[tuple[Run, int]]:
    """Yield the draws, of the shape (chains, draws), and how many tuned each chain.

    Each further item overwrites the one before: the same chains have run on to twice the length, with twice the sweeps
    between two draws.
    """
    chains = _Chains(make, seed, shape, tune, with_counts)
    with progress_bar("Sampling", chains.number, progressbar, counted=False) as report:
        chains.for_each(chains.begin, cores, report)
    while True:
        yield chains.run, chains.tuning_draws
        with progress_bar("Running on", chains.number, progressbar, counted=False) as report:
            chains.for_each(chains.double, cores, report)


class _Chains:
    """The chains of one fit, and the arrays that they fill together."""

    def __init__(
        self,
        make: Callable[[np.random.Generator], Sampler],
        seed: int,
        shape: tuple[int, int],
        tune: int | None,
        with_counts: bool,
    ) -> None:
        self.number, self.draws = shape
        self.run = Run(values={}, statistics={})
        self._make = make
        self._tune = tune
        self._with_counts = with_counts
        self._rngs = np.random.default_rng(seed).spawn(self.number)
        self._samplers: dict[int, Sampler] = {}
        self._tuned = [0] * self.number
        self._allocating = threading.Lock()
        self._stopped = threading.Event()

    @property
    def tuning_draws(self) -> int:
        """The most draws that tuned any chain."""
        return max(self._tuned)

    def for_each(self, job: Callable[[int, Report], None], cores: int, report: Report) -> None:
        """Do a job for each chain. The kernels release Python's lock, so threads serve for `cores`.

        If one job fails or the user interrupts, the others stop at their next draw.
        """
        pool = ThreadPoolExecutor(cores)
        try:
            if min(cores, self.number) > 1:
                list(pool.map(lambda chain: job(chain, report), range(self.number)))
            else:
                for chain in range(self.number):
                    job(chain, report)
        except BaseException:
            self._stopped.set()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def begin(self, chain: int, report: Report) -> None:
        """Make a chain, tune it, and fill its draws."""
        rng = self._rngs[chain]
        rng.integers(2**30)  # PyMC takes a seed for the initial point here.
        sampler = self._make(rng)
        self._samplers[chain] = sampler
        tune = sampler.default_tune if self._tune is None else self._tune
        self._tuned[chain] = tune
        work = tune + self.draws
        for _ in range(tune):
            if self._must_stop():
                return
            report(1 / work)
            sampler.advance()
        sampler.stop_tuning()
        self._fill(chain, 0, work, report)

    def double(self, chain: int, report: Report) -> None:
        """Keep every second draw of a chain, up to its last, and fill the rest with draws that are as far apart."""
        kept = self.draws // 2
        every_second = slice(1 + self.draws % 2, None, 2)
        for arrays in self.run:
            for array in arrays.values():
                array[chain, :kept] = array[chain, every_second]
        self._samplers[chain].sweeps *= 2
        self.run.statistics["sweeps"][chain] *= 2
        self._fill(chain, kept, self.draws - kept, report)

    def _fill(self, chain: int, first: int, work: int, report: Report) -> None:
        """Make the draws from `first` on. `work` is the number of draws in the whole job."""
        sampler = self._samplers[chain]
        for start in range(first, self.draws, sampler.block):
            if self._must_stop():
                return
            number = min(sampler.block, self.draws - start)
            report(number / work)
            values, statistics = sampler.next_draws(number, self._with_counts)
            self._store(self.run.values, values, chain, start)
            self._store(self.run.statistics, statistics, chain, start)

    def _store(self, arrays: Arrays, blocks: Arrays, chain: int, start: int) -> None:
        for name, block in blocks.items():
            with self._allocating:
                if name not in arrays:
                    arrays[name] = np.empty((self.number, self.draws, *block.shape[1:]), block.dtype)
            arrays[name][chain, start : start + len(block)] = block

    def _must_stop(self) -> bool:
        check_interrupt()
        return self._stopped.is_set()


def model_values(record: Record, drawn: Arrays) -> Arrays:
    """Turn an engine's draws into the free variables of the record's model, `shift` and the prior's parameters."""
    prior = record.prior
    varying = record.varying
    of_law = dict(drawn)
    of_predictor = _taken_out(of_law, ["coefficients", "sds", *varying.parameters])
    of_law.pop("log_pi", None)  # Only PyMC's coordinates need it.
    if not (varying.axes and isinstance(varying, Linear)):
        return of_law

    of_data = _taken_out(of_law, _names_of_data_variables(record))
    periods = len(record.layout.split.periods)
    change = varying.model_values(prior, prior.laws(of_law), of_predictor, periods)
    values = {f"{REFERENCE}::{name}": draws for name, draws in of_law.items()}
    values |= record.layout.by_entry(change)
    values |= {name: of_law[name] for name in prior.parameters}
    return record.layout.fed_back(values | of_data)


def _names_of_data_variables(record: Record) -> list[str]:
    """Return the names of the variables that may belong to the process or the observation, and not to the law."""
    sufficient = record.data.sufficient
    names = ["Z", MIXING, TRANSMISSIONS, FREE, *sufficient.shares.values()]
    for observation in observation_models(sufficient):
        names += [*observation.dims, *observation.optional_dims, *observation.parameters]
    return names


def _taken_out(arrays: Arrays, names: list[str]) -> Arrays:
    """Remove from `arrays` those of `names` that it has, and return them."""
    return {name: arrays.pop(name) for name in names if name in arrays}
