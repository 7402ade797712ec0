"""A predictive check of whether the data are more uneven than the prior can explain."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedTotals
from gwbayes.inference.checks.data_shapes import as_typed_totals
from gwbayes.inference.model_draws import prior_laws
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.typed import TYPE_CHILDREN, TotalsByType
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.record import Record
from gwbayes.models.varying.case_regression import TracedRegression

_REPLICATES = 500
_MOST_UNITS = 200
_LEAST_ALIVE = 0.25  # The share of replicates that must have some children.


class _Units(NamedTuple):
    """Seen parents and children, with the share that was seen of each."""

    parents: Ints
    children: Ints
    parent_shares: Floats
    child_shares: Floats


def dispersion_p_value(posterior: Posterior, record: Record) -> float | None:
    """Return the chance that replicated data have as large a variance-to-mean ratio; None with too little data.

    It is the smaller of the prior and the posterior predictive chance. A DP's posterior copies traced cases,
    so only its prior can be caught out; a parametric prior is vague about m, so only its posterior can.
    Chain sizes take no part. If m changes, the ratio is that within the periods.
    """
    rng = np.random.default_rng(0)
    if posterior.daily:
        return _by_day(posterior, rng)
    if isinstance(record.varying, TracedRegression):
        return _by_case(posterior, record.varying.offspring, rng)
    typed_totals = as_typed_totals(record.data)
    if typed_totals is not None:
        return _by_type(posterior, typed_totals, rng)
    return _by_period(posterior, record, rng)


def _by_day(posterior: Posterior, rng: np.random.Generator) -> float:
    """Check the daily counts against the posterior predictive, given the hidden variables."""
    observation, laws = posterior.model.daily(_some_draws(posterior, rng))
    expected = observation.expected(laws)
    variance = expected.mean + expected.mean**2 / expected.size
    return _chance_as_far(expected.observed, expected.replicates(rng), expected.mean, variance)


def _by_case(posterior: Posterior, offspring: Ints, rng: np.random.Generator) -> float:
    """Check the cases of a regression, or a sample of them, against the posterior predictive."""
    chosen = _some_draws(posterior, rng)
    cases = rng.permutation(len(offspring))[:_MOST_UNITS]
    laws_by_case = [posterior.all_laws.at(case).take(chosen) for case in cases]
    means = np.column_stack([laws.mean for laws in laws_by_case])
    replicates = np.column_stack([PLAIN.draw_children(rng, laws, 1, {}) for laws in laws_by_case])
    return _chance_as_far(offspring[cases], replicates, means, variances=means)


def _by_type(posterior: Posterior, data: TypedTotals, rng: np.random.Generator) -> float:
    """Check the totals of each type against the posterior predictive."""
    assert posterior.multitype
    types = posterior.multitype.take(_some_draws(posterior, rng))
    observed, replicates = TotalsByType(data, types.mixing).replicates(rng, types)[TYPE_CHILDREN]
    means = (data.counts[:-1] @ types.matrix).reshape(_REPLICATES, -1)
    return _chance_as_far(observed.ravel(), replicates.reshape(means.shape), means, variances=means)


def _some_draws(posterior: Posterior, rng: np.random.Generator) -> Ints:
    """Pick the position of a draw for each replicate."""
    return rng.integers(len(posterior.reference), size=_REPLICATES)


def _chance_as_far(observed: Ints, replicates: Ints, means: Floats, variances: Floats) -> float:
    """Return the share of replicates whose Pearson statistic is as large as that of the data."""

    def distance(counts: Ints) -> Floats:
        # The 1 keeps a single case where few were expected from deciding.
        return ((counts - means) ** 2 / (1 + variances)).sum(axis=1)

    return float(np.mean(distance(replicates) >= distance(observed)))


def _by_period(posterior: Posterior, record: Record, rng: np.random.Generator) -> float | None:
    """Check the traced cases and generations of each period against the prior and the posterior predictive."""
    periods = record.layout.split.periods
    all_units = [_units(sufficient, rng) for sufficient in periods]
    compared = {period: units for period, units in enumerate(all_units) if len(units.parents) > 1}
    freedom = sum(len(units.parents) - 1 for units in compared.values())
    has_children = any(units.children.any() for units in compared.values())
    if freedom < 2 or not has_children:
        return None

    before = _prior_laws(record, rng)
    chosen = _some_draws(posterior, rng)
    after = [laws.take(chosen) for laws in posterior.all_laws.of_periods()]
    chances = [_chance_as_uneven(compared, laws, rng) for laws in (before, after) if laws]
    return min((chance for chance in chances if chance is not None), default=None)


def _prior_laws(record: Record, rng: np.random.Generator) -> Sequence[Ensemble]:
    """Draw the laws of each period from the prior; none if that is improper or unknown."""
    reference = record.prior.draw(rng, _REPLICATES)
    if reference is None:
        return []
    laws = prior_laws(record, rng, reference)
    return [] if laws is None else list(laws.of_periods())


def _chance_as_uneven(
    units_by_period: dict[int, _Units], laws: Sequence[Ensemble], rng: np.random.Generator
) -> float | None:
    """Return the share of replicates from `laws` that are as uneven as the data; None if most have no children.

    A vague prior gives mostly data with no children at all, which say nothing about their unevenness.
    """
    observed = np.zeros(1)
    replicated = np.zeros(_REPLICATES)
    alive = np.zeros(_REPLICATES, dtype=bool)
    for period, units in units_by_period.items():
        children = _replicate_children(rng, laws[period], units)
        observed += _pearson(units.parents, units.children[:, None])
        replicated += _pearson(units.parents, children)
        alive |= children.any(axis=0)
    if alive.mean() <= _LEAST_ALIVE:
        return None
    but_for_rounding = observed * (1 - 1e-10) - 1e-9
    return float(np.mean(replicated >= but_for_rounding))


def _units(sufficient: SufficientStatistics, rng: np.random.Generator) -> _Units:
    """Return the traced cases and generations, or a sample of them, from the complete data and the incomplete."""
    parts = [_sample_units(sufficient, rng, parent_share=1.0, child_share=1.0)]
    for missed in sufficient.missed:
        share = missed.share.typical
        if missed.outbreaks:
            seen = missed.seen.only_pairs(missed.complete_pairs)
            parts.append(_sample_units(seen, rng, parent_share=share, child_share=share))
        else:
            parts.append(_sample_units(missed.seen, rng, parent_share=1.0, child_share=share))
    return _Units._make(np.concatenate(field) for field in zip(*parts, strict=True))


def _sample_units(
    seen: SufficientStatistics, rng: np.random.Generator, parent_share: float, child_share: float
) -> _Units:
    """Return at most so many traced cases, and as many generations. A traced case counts as one parent."""
    generations = np.flatnonzero((seen.index_cases == 0) & (seen.parents > 0))[:_MOST_UNITS]
    traced = seen.traced
    if traced.sum() > _MOST_UNITS:
        traced = rng.multinomial(_MOST_UNITS, traced / traced.sum())
    offspring = np.repeat(np.arange(len(traced)), traced)
    parents = np.concatenate([np.ones_like(offspring), seen.parents[generations]])
    children = np.concatenate([offspring, seen.children[generations]])
    return _Units(parents, children, np.full(len(parents), parent_share), np.full(len(parents), child_share))


def _replicate_children(rng: np.random.Generator, laws: Ensemble, units: _Units) -> Ints:
    """Draw seen children, with a column for each of `laws`. Hidden parents are drawn from their own count alone."""
    parents = np.repeat(units.parents[:, None], _REPLICATES, axis=1)
    if units.child_shares.min() == 1:
        return laws.draw_children(rng, parents)
    parents += rng.negative_binomial(parents, units.parent_shares[:, None])
    return rng.binomial(laws.draw_children(rng, parents), units.child_shares[:, None])


def _pearson(parents: Ints, children: Ints) -> Floats:
    """Return Pearson's statistic under Poisson offspring, for each column of `children`."""
    m = children.sum(axis=0, dtype=float) / parents.sum()
    expected = np.outer(parents, m)
    return ((children - expected) ** 2 / np.maximum(expected, 1e-300)).sum(axis=0)
