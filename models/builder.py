"""From a record to a PyMC model, and the defaults of its parts."""

from typing import Any

import pymc as pm

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.models.priors import DirichletProcess, Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.change import Varying


def as_prior(prior: Any) -> Prior:
    """Return `prior` if it is one, and for None the paper's, which the closed forms take by default."""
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


def as_varying(varying: Any, data: Data | type[Data] = Data) -> Varying:
    """Return `varying` if it is one, and for None the default of the data."""
    if varying is None:
        return Varying.classes[data.default_varying]()
    if not isinstance(varying, Varying):
        hint = (
            f"Call it: gw.varying.{varying.__name__}()."
            if isinstance(varying, type)
            else "Choose from gw.varying."
        )
        raise InputError(f"varying must be such as gw.varying.Walk(), but is {varying!r}. {hint}")
    return varying


def model_of(record: Record, store_counts: bool | None) -> pm.Model:
    """The model of a record that has been checked."""
    with pm.Model(model=None) as model:
        record.varying.build(record.prior, record.data, store_counts)
    record.attach(model)
    return model
