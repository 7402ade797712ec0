"""A predictive check of whether the data are more uneven than the prior can explain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedTotals
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.typed import TYPE_CHILDREN, type_replicates
from gwbayes.models.record import Record
from gwbayes.models.varying.case_regression import TracedRegression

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
    if isinstance(varying, TracedRegression):
        return _by_case(posterior, varying.offspring, rng)
    if isinstance(record.data, TypedTotals):
        return _by_type(posterior, record.data, rng)
    units = [_units(sufficient, rng) for sufficient in varying.split(record.data).periods]
    used = [i for i, (parents, *_) in enumerate(units) if len(parents) > 1]
    if sum(len(units[i][0]) - 1 for i in used) < 2 or not any(units[i][1].any() for i in used):
        return None
    observed = sum(_pearson(units[i][0], units[i][1][:, None]) for i in used)
    before: Sequence[Ensemble] = []
    if (reference := record.prior.draw(rng, _REPLICATES)) is not None and (
        drawn := varying.prior_draws(rng, record.prior, reference, record.data)
    ) is not None:
        before = varying.period_laws(reference, drawn, record.data)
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
    variance = expected.mean + expected.mean**2 / expected.size
    return _as_far(expected.observed, expected.replicates(rng), expected.mean, variance)


def _by_case(posterior: Posterior, offspring: Ints, rng: np.random.Generator) -> float:
    """The same for the cases of a regression, or a sample of them."""
    chosen = rng.integers(len(posterior.reference), size=_REPLICATES)
    cases = rng.permutation(len(offspring))[:_MOST_UNITS]
    each = [posterior.laws_at(case).take(chosen) for case in cases]
    means = np.column_stack([laws.mean for laws in each])
    replicates = np.column_stack([laws.draw_children(rng, np.ones(_REPLICATES, np.int64)) for laws in each])
    return _as_far(offspring[cases], replicates, means, means)


def _by_type(posterior: Posterior, data: TypedTotals, rng: np.random.Generator) -> float:
    """The same for the totals of each type."""
    assert posterior.process
    process = posterior.process.take(rng.integers(len(posterior.reference), size=_REPLICATES))
    (observed, replicates), means = (
        type_replicates(rng, data, process)[TYPE_CHILDREN],
        data.counts[:-1] @ process.matrix,
    )
    means = means.reshape(_REPLICATES, -1)
    return _as_far(observed.ravel(), replicates.reshape(means.shape), means, means)


def _as_far(observed: Ints, replicates: Ints, means: Floats, variances: Floats) -> float:
    # The 1 keeps a single case where few were expected from deciding.
    seen, replicated = (
        ((counts - means) ** 2 / (1 + variances)).sum(axis=1) for counts in (observed, replicates)
    )
    return float(np.mean(replicated >= seen))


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
