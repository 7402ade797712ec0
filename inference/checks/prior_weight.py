"""What the prior says of the present m, and how much of the answer that is."""

import numpy as np

from gwbayes.inference.posterior import Posterior
from gwbayes.models.estimators.prior import variance_left
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.record import Record


def present_prior(record: Record, draws: int) -> Ensemble | None:
    """Present laws under the prior; None if that is improper or unknown."""
    rng = np.random.default_rng(0)
    if (reference := record.prior.draw(rng, draws)) is None or not record.varying.dimension:
        return reference
    drawn = record.varying.draw(rng, record.prior, reference, len(record.varying.split(record.data).periods))
    return None if drawn is None else reference.shifted(drawn["shift"][:, -1])


def prior_p_supercritical(record: Record) -> float | None:
    """P(m > 1) before the data."""
    if not record.varying.dimension:
        return record.prior.p_supercritical()
    laws = present_prior(record, 4_000)
    return None if laws is None else float(np.mean(laws.supercritical))


def prior_weight(posterior: Posterior, record: Record) -> float | None:
    """The prior's share in the estimate of m. If m changes, the share of its variance of log m that is left."""
    if not record.varying.dimension:
        return record.prior.weight(record.data.sufficient, posterior.laws)
    before = present_prior(record, 2_000)
    return None if before is None else variance_left(before, posterior.laws)
