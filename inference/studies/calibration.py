"""Simulation-based calibration (Talts et al. 2018).

Draw a law from the prior and data from the law. If the sampler is right, the law's rank among the posterior
draws is uniform. A rule that looks at the data alone may set data sets aside without disturbing that.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.parallel import run_jobs, without_lost
from gwbayes.inference.route import checked_record
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.builder import as_varying
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.missed.shares import Shares, share_draws
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors import Prior
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.split import Split


class Simulated(NamedTuple):
    """Data that miss cases, with the true values of their `parameters` and of their hidden sizes."""

    data: Data
    parameters: dict[str, float]
    true_cases: Ints


# From one law, or from one for each period, to data.
Design = Callable[[Ensemble, np.random.Generator], Any]


def _children(law: Ensemble, rng: np.random.Generator, parents: int) -> int:
    return int(law.draw_children(rng, np.array([parents]))[0])


@dataclass(frozen=True)
class Traced:
    """The offspring of this many cases."""

    cases: int

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        return OffspringCounts.from_individuals(
            law.draw_children(rng, np.ones((self.cases, 1), np.int64))[:, 0]
        )


@dataclass(frozen=True)
class Totals:
    """Outbreaks that are followed for some generations, or until they pass `stop_at`.

    Each generation after the first gets Poisson(`imports`) imported cases.
    """

    ancestors: int
    generations: int
    outbreaks: int = 1
    imports: float = 0.0
    stop_at: int = 10**6

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        totals, imports = [], []
        for _ in range(self.outbreaks):
            sizes, arrivals = [self.ancestors], [0]
            while len(sizes) <= self.generations and sizes[-1] <= self.stop_at:
                arrivals.append(int(rng.poisson(self.imports)))
                now = law.take([min(len(sizes), len(law)) - 1])
                sizes.append(_children(now, rng, sizes[-1]) + arrivals[-1])
            totals.append(sizes)
            imports.append(arrivals)
        return GenerationTotals(totals, imports)


@dataclass(frozen=True)
class Chains:
    """Chains from one or two index cases, seen only from `min_size`, and left unfinished at `stop_at`."""

    chains: int
    min_size: int = 1
    stop_at: int = 12

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        index_cases = 1 + np.arange(self.chains) % 2
        sizes = np.array([self._size(law, rng, start) for start in index_cases.tolist()])
        return ChainSizes(np.minimum(sizes, self.stop_at), index_cases, sizes < self.stop_at, self.min_size)

    def _size(self, law: Ensemble, rng: np.random.Generator, index_cases: int) -> int:
        for batch in np.geomspace(8, 10**7, 8).astype(int):
            active = np.full((batch, 1), index_cases)
            sizes = active.copy()
            while active.any():
                active = law.draw_children(rng, active * (sizes < self.stop_at))
                sizes += active
            if (sizes >= self.min_size).any():
                return int(sizes[sizes >= self.min_size][0])
        raise RuntimeError("This law almost never gives a chain of min_size. Use a prior with more weight.")


@dataclass(frozen=True)
class Mixed:
    """Several designs under one law."""

    designs: tuple[Design, ...]

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        return MixedData(*(design(law, rng) for design in self.designs))


@dataclass(frozen=True)
class Grouped:
    """A design for each group, under its own law."""

    designs: tuple[Design, ...]

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        return GroupedData({i: design(law.take([i]), rng) for i, design in enumerate(self.designs)})


def size_quantities(true_cases: Any) -> dict[str, Floats]:
    """What is ranked of the hidden sizes, which are on the last axis."""
    if not true_cases.shape[-1]:
        return {}
    return {
        "first size": true_cases[..., 0],
        "last size": true_cases[..., -1],
        "all cases": true_cases.sum(axis=-1),
    }


def _quantities(periods: list[Ensemble], split: Split, shares: Shares) -> dict[str, Floats]:
    """The log-likelihood is among them because ranks of parameters alone pass a sampler that ignores the data."""
    laws, pi = periods[-1], np.exp(periods[-1].log_pmf(np.arange(3)))
    found = {"m": laws.mean, "q": laws.extinction(), "offspring_var": laws.variance}
    found |= {f"pi[{j}]": pi[:, j] for j in range(3)} | ({"first m": periods[0].mean} if periods[1:] else {})
    terms = [
        log_likelihood_terms(*period, shares).total for period in zip(periods, split.periods, strict=True)
    ]
    return found | {"log_likelihood": np.sum(terms, axis=0)}


def _true_laws(
    prior: Prior, varying: Varying, design: Any, rng: np.random.Generator
) -> tuple[Ensemble, Draws]:
    """A law from the prior for each parent generation or group of the design, and the parameters of their change."""
    reference = prior.draw(rng, 1)
    assert reference is not None
    if not varying.dimension:
        return reference, {}
    design = getattr(design, "design", design)
    if isinstance(design, Grouped):
        period_of = np.arange(len(design.designs))
    else:
        period_of = varying.period_of(GenerationTotals([1] * (design.generations + 1)))
    drawn = varying.draw(rng, prior, reference, period_of.max() + 1)
    assert drawn is not None
    return reference.take(0 * period_of).shifted(drawn["shift"][0, period_of]), drawn


def _ranks(
    prior: Prior, varying: Varying, design: Design, draws: int, seed: np.random.SeedSequence
) -> dict[str, float]:
    rng, k = np.random.default_rng(seed), getattr(prior, "k", None) or 10**9
    while True:
        truth, change = _true_laws(prior, varying, design, rng)
        found = design(truth, rng)
        data, own, sizes = found if isinstance(found, Simulated) else (found, {}, np.zeros(0))
        sufficient = data.sufficient
        if len(sufficient.traced) <= k + 1 and (sufficient.children <= k * sufficient.parents).all():
            with suppress(InputError):  # The data end before a step, or pass a limit.
                checked_record(data, prior, varying)
                break
    posterior = posterior_of(data, prior, varying=varying, draws=3 * draws, tune=100, random_seed=rng)
    split, thinned = varying.split(data), slice(None, None, 3)
    firsts = np.unique(varying.period_of(data), return_index=True)[1]
    known = {name: np.asarray(x) for name, x in own.items()} | {
        name: change[name] for name in varying.parameters
    }
    true = (
        known
        | size_quantities(sizes)
        | _quantities([truth.take([t]) for t in firsts], split, share_draws(sufficient, known))
    )
    kept = {name: values[thinned] for name, values in posterior.draws.items()}
    periods = [laws.take(thinned) for laws in posterior.period_laws]
    drawn = _quantities(periods, split, share_draws(sufficient, kept)) | {name: kept[name] for name in known}
    drawn |= size_quantities(kept.get("true_cases", np.zeros(0)))
    return ranks_among(drawn, true, rng)


def ranks_among(drawn: Draws, true: Mapping[str, Any], rng: np.random.Generator) -> dict[str, float]:
    """The rank of each true value among its draws, spread at random over its ties and its gap."""
    ranks = {}
    for name, values in drawn.items():
        tied = np.abs(values - true[name]) < 1e-9
        below = np.count_nonzero((values < true[name]) & ~tied)
        ranks[name] = (below + rng.random() * (tied.sum() + 1)) / (len(values) + 1)
    return ranks


def calibration_ranks(
    prior: Prior,
    design: Design,
    repetitions: int,
    *,
    varying: Varying | None = None,
    draws: int = 40,
    random_seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """One row for each repetition: the true law's ranks, spread so as to be uniform on (0, 1) if all is well."""
    jobs = [
        (prior, as_varying(varying), design, draws, seed)
        for seed in np.random.SeedSequence(random_seed).spawn(repetitions)
    ]
    return pd.DataFrame(
        without_lost(run_jobs(_ranks, jobs, n_jobs=n_jobs, progressbar=False, description="Calibrating"))
    )


def uniformity_p_value(ranks: pd.DataFrame) -> float:
    """The smallest p-value of two tests on each column, times the number of tests.

    Kolmogorov-Smirnov sees a posterior in the wrong place. The ranks' squared normal scores have a chi-squared sum
    (Cook, Gelman and Rubin 2006), which sees one of the wrong width.
    """
    place = [stats.kstest(column, "uniform").pvalue for _, column in ranks.items()]
    below = stats.chi2.cdf((stats.norm.ppf(ranks) ** 2).sum(axis=0), len(ranks))
    return float(min(1.0, 2 * ranks.shape[1] * min(*place, *(2 * np.minimum(below, 1 - below)))))
