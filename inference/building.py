"""`build_model`: the PyMC model of some data, for a user's own sampling."""

from typing import Any

import pymc as pm

from gwbayes.inference.route import checked_record
from gwbayes.inference.steps.marks import mark_steps
from gwbayes.models.builder import model_of
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.predictors.change import Varying


def build_model(
    data: Any, prior: Prior | None = None, *, varying: Varying | None = None, store_counts: bool | None = None
) -> pm.Model:
    """Build the PyMC model. ``with model: pm.sample()`` picks the right step by itself.

    Parameters
    ----------
    data
        A data object, or plain counts, which are read as generation totals.
    prior
        One of `gw.priors`. By default the paper's Dirichlet process, or for cases by day the negative binomial.
    varying
        One of `gw.varying`: how the law changes over time or between groups. By default it does not, but an
        `Incidence` has `Waves`.
    store_counts
        Whether the imputed counts Z are a variable. By default they are, up to 10,000 entries. Without them
        the model is the marginal one, which PyMC's own samplers can take.
    """
    record = checked_record(data, prior, varying)
    return mark_steps(model_of(record, store_counts), record)
