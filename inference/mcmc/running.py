"""Running our samplers without PyMC around them. A seed gives the draws that it gives under `pm.sample`."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwbayes.inference.mcmc.interrupts import check_interrupt
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.parallel import progress_bar
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.observation.typed import FREE, MIXING, TRANSMISSIONS
from gwbayes.models.record import Record
from gwbayes.models.varying.change import REFERENCE
from gwbayes.models.varying.linear import Linear

Arrays = dict[str, NDArray[Any]]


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
    """The draws, and how many tuned each chain. The kernels release Python's lock, so threads serve for `cores`.

    Each further item overwrites the one before: the same chains have run on to twice the length, with twice the sweeps
    between two draws.
    """
    (chains, draws), run = shape, Run({}, {})
    samplers, tuned = dict[int, Sampler](), [0] * chains
    allocating, stopped, rngs = threading.Lock(), threading.Event(), np.random.default_rng(seed).spawn(chains)

    def keep(arrays: Arrays, found: dict[str, Any], chain: int, start: int) -> None:
        for name, block in found.items():
            if name not in arrays:
                with allocating:
                    arrays.setdefault(name, np.empty((*shape, *block.shape[1:]), block.dtype))
            arrays[name][chain, start : start + len(block)] = block

    def going(share: float) -> bool:
        check_interrupt()
        report(share)
        return not stopped.is_set()

    def fill(chain: int, first: int, work: int) -> None:
        sampler = samplers[chain]
        for start in range(first, draws, sampler.block):
            if not going((number := min(sampler.block, draws - start)) / work):
                break
            for arrays, found in zip(run, sampler.next_draws(number, with_counts), strict=True):
                keep(arrays, found, chain, start)

    def begin(chain: int) -> None:
        rngs[chain].integers(2**30)  # PyMC takes a seed for the initial point here.
        sampler = samplers[chain] = make(rngs[chain])
        steps = tuned[chain] = sampler.default_tune if tune is None else tune
        for _ in range(steps):
            if not going(1 / (steps + draws)):
                return
            sampler.advance()
        sampler.stop_tuning()
        fill(chain, 0, steps + draws)

    def double(chain: int) -> None:
        for x in *run.values.values(), *run.statistics.values():
            x[chain, : draws // 2] = x[chain, 1 + draws % 2 :: 2]
        samplers[chain].sweeps *= 2
        run.statistics["sweeps"][chain] *= 2
        fill(chain, draws // 2, draws - draws // 2)

    while True:
        job, description = (double, "Running on") if samplers else (begin, "Sampling")
        with progress_bar(description, chains, progressbar, counted=False) as report:
            _for_each_chain(job, chains, cores, stopped)
        yield run, max(tuned)


def _for_each_chain(job: Callable[[int], None], chains: int, cores: int, stopped: threading.Event) -> None:
    """If one fails or the user interrupts, `stopped` tells the others."""
    pool = ThreadPoolExecutor(cores)
    try:
        list((pool.map if min(cores, chains) > 1 else map)(job, range(chains)))
    except BaseException:
        stopped.set()
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def model_values(record: Record, drawn: Arrays) -> Arrays:
    """The free variables of the record's model, with `shift` and the prior's parameters, from an engine's draws."""
    prior, varying, sufficient, law = record.prior, record.varying, record.data.sufficient, dict(drawn)
    of_predictor = {
        name: law.pop(name) for name in ("coefficients", "sds", *varying.parameters) if name in law
    }
    law.pop("log_pi", None)  # Only PyMC's coordinates need it.
    if not (varying.dimension and isinstance(varying, Linear)):
        return law
    names = [
        *("Z", MIXING, TRANSMISSIONS, FREE),
        *sufficient.shares.values(),
        *(
            name
            for observation in observation_models(sufficient)
            for name in [*observation.dims, *observation.parameters]
        ),
    ]
    values = {name: law.pop(name) for name in names if name in law}
    change = varying.model_values(
        prior, prior.laws(law), of_predictor, len(varying.split(record.data).periods)
    )
    reference = {f"{REFERENCE}::{name}": x for name, x in law.items()}
    return (
        reference
        | varying.spread(change, record.data)
        | {name: law[name] for name in prior.parameters}
        | values
    )
