"""`build_model`: the PyMC model of some data, for a user's own sampling."""

import pymc as pm

from gwbayes.inference.choosing import chosen_record
from gwbayes.inference.steps.marks import mark_steps
from gwbayes.models.builder import model_of
from gwbayes.models.priors.prior import Prior
from gwbayes.models.varying.base import Varying


def build_model(
    data: object,
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    store_counts: bool | None = None,
) -> pm.Model:
    """Build the PyMC model. ``with model: pm.sample()`` picks the right step by itself.

    Parameters
    ----------
    data
        A data object, or plain counts, which are read as generation totals.
    prior, varying
        One of `gw.priors`, and one of `gw.varying`. What is left out is chosen from the data, as in `fit`. A learned
        DP keeps its first cut, since only draws can show that it should be higher.
    store_counts
        Whether the imputed counts Z are a variable. By default they are, up to 10,000 entries. Without them
        the model is the marginal one, which PyMC's own samplers can take.
    """
    record = chosen_record(data, prior, varying)
    return mark_steps(model_of(record, store_counts), record)
