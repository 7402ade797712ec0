"""What the prior says of the present m, and how much of the answer that is."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.posterior import Posterior
from gwbayes.models.priors.prior import variance_left
from gwbayes.models.record import Record


def prior_m(record: Record, draws: int) -> Floats | None:
    """Draws of the present m under the prior; None if that is improper or unknown."""
    rng = np.random.default_rng(0)
    if (reference := record.prior.draw(rng, draws)) is None:
        return None
    drawn = record.varying.prior_draws(rng, record.prior, reference, record.data)
    return None if drawn is None else record.varying.present_m(reference, drawn)


def prior_p_supercritical(record: Record) -> float | None:
    """P(m > 1) before the data."""
    if not record.varying.dimension:
        return record.prior.p_supercritical()
    m = prior_m(record, 4_000)
    return None if m is None else float(np.mean(m > 1))


def prior_weight(posterior: Posterior, record: Record) -> float | None:
    """The prior's share in the estimate of m. If m changes, the share of its variance of log m that is left."""
    if not record.varying.dimension:
        return record.prior.weight(record.data.sufficient, posterior.laws)
    before = prior_m(record, 2_000)
    return None if before is None else variance_left(before, posterior.m)
