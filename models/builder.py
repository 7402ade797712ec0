"""From data and a prior to a PyMC model."""

from typing import Any

import pymc as pm

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.limits import check_limits
from gwbayes.models.record import Record
from gwbayes.models.varying.change import Varying
from gwbayes.models.views.daily.view import daily_view


def as_prior(prior: Any, data: Data | type[Data] = Data) -> Prior:
    """Return `prior` if it is one, and for None the default of the data."""
    if prior is None:
        return Prior.classes[data.default_prior]()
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


def as_varying(varying: Any, prior: Prior | None = None, data: Data | type[Data] = Data) -> Varying:
    """Return `varying` if it is one, and for None the default of the data. Refuse a prior that it cannot go with."""
    if varying is None:
        return Varying.classes[data.default_varying]()
    if not isinstance(varying, Varying):
        hint = (
            f"Call it: gw.varying.{varying.__name__}()."
            if isinstance(varying, type)
            else "Choose from gw.varying."
        )
        raise InputError(f"varying must be such as gw.varying.Walk(), but is {varying!r}. {hint}")
    if varying.dimension and prior is not None and not prior.can_change:
        raise InputError(
            f"{prior!r} is a prior for one constant law, so it cannot take {varying!r}. "
            "Use gw.priors.Poisson() (--prior poisson), or another proper prior."
        )
    return varying


def checked_record(data: Any, prior: Any, varying: Any = None) -> Record:
    """Check the data, the prior and the change, each alone and all together."""
    prior = as_prior(prior, data := as_data(data))
    check_limits(data, isinstance(prior, ParametricPrior))
    if daily_view(data.evidence) and not isinstance(prior, ParametricPrior):
        nearest = (
            "Poisson() (--prior poisson)" if prior.label == "heyde" else "NegativeBinomial(), the default"
        )
        raise InputError(
            f"Cases by day take the Poisson, geometric or negative binomial law, and not {prior!r}. Use "
            f"gw.priors.{nearest}. To keep this prior, group the days with gw.read(..., generation_time=...)."
        )
    varying = as_varying(varying, prior, data).resolve(data)
    return Record(data, prior.resolve(data), varying)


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
        One of `gw.varying`: how the law changes over time or between groups. By default it does not, but for an
        `Incidence` it walks.
    store_counts
        Whether the imputed counts Z are a variable. By default they are, up to 10,000 entries. Without them
        the model is the marginal one, which PyMC's own samplers can take.
    """
    return model_of(checked_record(data, prior, varying), store_counts)


def model_of(record: Record, store_counts: bool | None) -> pm.Model:
    """The model of a record that has been checked."""
    with pm.Model(model=None) as model:
        record.varying.build(record.prior, record.data, store_counts)
    record.attach(model)
    return model
