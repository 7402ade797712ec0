"""From data and a prior to a PyMC model."""

from typing import Any

import pymc as pm

from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.models.estimators.dirichlet_process import DirichletProcess
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.limits import check_limits
from gwbayes.models.record import Record


def as_prior(prior: Any) -> Prior:
    """Return `prior` if it is one, and the paper's DP for None."""
    if prior is None:
        return DirichletProcess()
    if not isinstance(prior, Prior):
        hint = (
            f"Call it: gw.priors.{prior.__name__}()."
            if isinstance(prior, type)
            else "Choose one from gw.priors."
        )
        raise InputError(
            f"prior must be a prior, such as gw.priors.DirichletProcess(), but is {prior!r}. {hint}"
        )
    return prior


def checked_record(data: Any, prior: Any) -> Record:
    """Check the data, the prior and the two together."""
    data, prior = as_data(data), as_prior(prior)
    check_limits(data)
    return Record(data, prior.resolve(data))


def build_model(data: Any, prior: Prior | None = None, *, store_counts: bool | None = None) -> pm.Model:
    """Build the PyMC model. ``with model: pm.sample()`` picks the right step by itself.

    Parameters
    ----------
    data
        A data object, or plain counts, which are read as generation totals.
    prior
        One of `gw.priors`. By default the paper's Dirichlet process.
    store_counts
        Whether the imputed counts Z are a variable. By default they are, up to 10,000 entries. Without them
        the model is the marginal one, which PyMC's own samplers can take.
    """
    return model_of(checked_record(data, prior), store_counts)


def model_of(record: Record, store_counts: bool | None) -> pm.Model:
    """The model of a record that has been checked."""
    with pm.Model(model=None) as model:
        record.prior.build(record.data.evidence, store_counts)
    record.attach(model)
    return model
