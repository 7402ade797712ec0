"""A predictive check of whether the data are more uneven than the prior can explain."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.record import Record

_REPLICATES = 500
_MOST_UNITS = 200
_LEAST_ALIVE = 0.25


def dispersion_p_value(posterior: Posterior, record: Record) -> float | None:
    """The chance that replicated data have as large a variance-to-mean ratio; None if there is too little data.

    It is the smaller of the prior and the posterior predictive chance. A DP's posterior copies traced cases,
    so only its prior can be caught out; a parametric prior is vague about m, so only its posterior can.
    Chain sizes take no part. If m changes, the ratio is that within the periods.
    """
    rng, varying = np.random.default_rng(0), record.varying
    if posterior.daily:
        return _by_day(posterior, rng)
    units = [_units(sufficient, rng) for sufficient in varying.split(record.data).periods]
    used = [i for i, (parents, *_) in enumerate(units) if len(parents) > 1]
    if sum(len(units[i][0]) - 1 for i in used) < 2 or not any(units[i][1].any() for i in used):
        return None
    observed = sum(_pearson(units[i][0], units[i][1][:, None]) for i in used)
    before: list[Ensemble] = []
    if (reference := record.prior.draw(rng, _REPLICATES)) is not None:
        drawn = varying.draw(rng, record.prior, reference, len(units))
        before = (
            list(map(reference.shifted, drawn["shift"].T))
            if drawn
            else []
            if varying.dimension
            else [reference]
        )
    chosen = rng.integers(len(posterior.reference), size=_REPLICATES)
    chances = []
    for laws in filter(None, [before, [laws.take(chosen) for laws in posterior.period_laws]]):
        replicates = [_replicates(rng, laws[i], units[i]) for i in used]
        # A vague prior gives mostly data with no children at all, which say nothing about their unevenness.
        if np.vstack(replicates).any(axis=0).mean() > _LEAST_ALIVE:
            statistic = sum(_pearson(units[i][0], one) for i, one in zip(used, replicates, strict=True))
            chances.append(np.mean(statistic >= observed * (1 - 1e-10) - 1e-9))
    return float(min(chances)) if chances else None


def _by_day(posterior: Posterior, rng: np.random.Generator) -> float:
    """The posterior predictive chance of as large a Pearson statistic, given the hidden variables."""
    assert posterior.daily
    chosen = rng.integers(len(posterior.reference), size=_REPLICATES)
    expected = posterior.daily.expected(*posterior.daily_draws(chosen))
    # The 1 keeps a single case on a day with little pressure from deciding.
    variance = 1 + expected.mean + expected.mean**2 / expected.size
    observed, replicated = (
        ((counts - expected.mean) ** 2 / variance).sum(axis=1)
        for counts in (expected.observed, expected.replicates(rng))
    )
    return float(np.mean(replicated >= observed))


class _Units(NamedTuple):
    """Seen parents and children, with the share that was seen of each."""

    parents: Ints
    children: Ints
    parent_shares: Floats
    shares: Floats


def _units(sufficient: SufficientStatistics, rng: np.random.Generator) -> _Units:
    """The traced cases and generations, or a sample of them. A traced case counts as one parent."""
    parts = [(sufficient, 1.0, 1.0)] + [
        (part.seen.only_pairs(part.complete_pairs), part.share.typical, part.share.typical)
        if part.outbreaks
        else (part.seen, 1.0, part.share.typical)
        for part in sufficient.missed
    ]
    each = [np.broadcast_arrays(*_pairs(seen, rng), *shares) for seen, *shares in parts]
    return _Units(*map(np.concatenate, zip(*each, strict=True)))


def _replicates(rng: np.random.Generator, laws: Ensemble, units: _Units) -> Ints:
    """Seen children, with a column for each of `laws`. Hidden parents are drawn from their own count alone."""
    parents = np.repeat(units.parents[:, None], _REPLICATES, axis=1)
    if units.shares.min() == 1:
        return laws.draw_children(rng, parents)
    parents += rng.negative_binomial(parents, units.parent_shares[:, None])
    return rng.binomial(laws.draw_children(rng, parents), units.shares[:, None])


def _pairs(sufficient: SufficientStatistics, rng: np.random.Generator) -> tuple[Ints, Ints]:
    generations = np.flatnonzero((sufficient.index_cases == 0) & (sufficient.parents > 0))[:_MOST_UNITS]
    traced = sufficient.traced
    if traced.sum() > _MOST_UNITS:
        traced = rng.multinomial(_MOST_UNITS, traced / traced.sum())
    offspring = np.repeat(np.arange(len(traced)), traced)
    parents = np.concatenate([np.ones_like(offspring), sufficient.parents[generations]])
    return parents, np.concatenate([offspring, sufficient.children[generations]])


def _pearson(parents: Ints, children: Ints) -> Floats:
    """Pearson's statistic under Poisson offspring, for each column of `children`."""
    expected = np.outer(parents, children.sum(axis=0, dtype=float) / parents.sum())
    return ((children - expected) ** 2 / np.maximum(expected, 1e-300)).sum(axis=0)
