"""What the prior says of the present m, and how much of each answer is the prior's."""

from collections.abc import Mapping

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.model_draws import prior_laws
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.layouts.law_draws import LawDraws
from gwbayes.models.priors.prior import variance_left
from gwbayes.models.record import Record
from gwbayes.models.varying.regression import EFFECT, BoundRegression
from gwbayes.models.varying.types import Types

# The prior decides a quantity if it has more of the weight, or more of its variance is left.
HEAVY_PRIOR = 1 / 3
_HEAVY_IN_MIXING = 0.2  # Lower, since totals may fix one weighted sum of a column and leave the rest open.
_DRAWS = 2_000
_DRAWS_FOR_A_CHANCE = 4_000


def _prior_laws(record: Record, draws: int) -> LawDraws | None:
    rng = np.random.default_rng(0)
    reference = record.prior.draw(rng, draws)
    return None if reference is None else prior_laws(record, rng, reference)


def prior_m(record: Record, draws: int) -> Floats | None:
    """Draw the present m from the prior. Return None if the prior is improper or unknown."""
    laws = _prior_laws(record, draws)
    return None if laws is None else laws.m


def prior_p_supercritical(record: Record) -> float | None:
    """Return P(m > 1) before the data."""
    if not record.varying.axes:
        return record.prior.p_supercritical()
    m = prior_m(record, _DRAWS_FOR_A_CHANCE)
    return None if m is None else float(np.mean(m > 1))


def prior_weight(posterior: Posterior, record: Record) -> float | None:
    """Return the prior's share in the estimate of m. If m changes, it is the share left of the variance of log m."""
    if not record.varying.axes:
        return record.prior.weight(record.data.sufficient, posterior.laws)
    before = prior_m(record, _DRAWS)
    return None if before is None else variance_left(before, posterior.m)


def undecided_groups(record: Record, m_by_group: Mapping[str, Floats]) -> list[str]:
    """Return the groups whose m is largely the prior's."""
    before = prior_m(record, _DRAWS)
    if before is None:
        return []
    return [name for name, m in m_by_group.items() if variance_left(before, m) > HEAVY_PRIOR]


def undecided_effects(posterior: Posterior) -> list[str]:
    """Return the terms of a regression whose effect is largely the prior's."""
    varying = posterior.varying.part(BoundRegression)
    if varying is None:
        return []
    prior_precisions = (varying.design.scales / varying.sd) ** 2
    shares_left = posterior.draws[EFFECT].var(axis=0) * prior_precisions
    return [term for term, left in zip(varying.design.terms, shares_left, strict=True) if left > HEAVY_PRIOR]


def undecided_types(posterior: Posterior) -> list[str]:
    """Return the types whose row of the matrix is largely the prior's: in its sum, or in how that is shared out."""
    record = posterior.record
    after = posterior.multitype
    if record is None or after is None or not isinstance(record.varying, Types):
        return []
    prior = _prior_laws(record, _DRAWS)
    assert prior is not None
    assert prior.multitype is not None
    before = prior.multitype

    heavy_in_mixing = _HEAVY_IN_MIXING if record.data.hides_transmissions else HEAVY_PRIOR
    open_sum = _variance_of_log_sums(after) > HEAVY_PRIOR * _variance_of_log_sums(before)
    open_mixing = _variance_of_mixing(after) > heavy_in_mixing * _variance_of_mixing(before)
    undecided = open_sum | open_mixing
    return [
        name for name, is_undecided in zip(record.varying.data.names, undecided, strict=True) if is_undecided
    ]


def _variance_of_log_sums(types: Multitype) -> Floats:
    """Return, for each type of parent, the variance of the log of its mean number of children."""
    return np.log(types.matrix.sum(axis=2) + 1e-9).var(axis=0)


def _variance_of_mixing(types: Multitype) -> Floats:
    """Return, for each type of parent, the total variance of the shares of its children's types."""
    return types.mixing.var(axis=0).sum(axis=1)
