"""From a record to a PyMC model: the one place where the law, the predictor, the process and the observation meet."""

import pymc as pm

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.layouts.layout import REFERENCE
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.shares import share_variables
from gwbayes.models.placing import placed_observations
from gwbayes.models.priors import DirichletProcess, Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.crowding import CROWDING, BoundCrowding


def model_of(record: Record, store_counts: bool | None) -> pm.Model:
    """Return the model of a record that has been checked."""
    layout = record.layout
    sufficient = record.data.sufficient
    if sufficient.hides_counts:
        store_counts = False  # Z is drawn afterwards, given the hidden sizes.
    with pm.Model(model=None, coords=layout.coords) as model:
        law = _reference_law(record)
        shift = record.varying.shifts(record.prior, law, len(layout.split.periods))
        shares = share_variables(sufficient)
        if sufficient.series and (crowding := record.varying.part(BoundCrowding)):
            shift += crowding.correction(model[CROWDING], HiddenTotals(sufficient, shares).true_sizes(law))
        variables = record.process.variables() | layout.scales_graph()
        for observation, periods, scope in placed_observations(layout, shares, variables):
            with pm.Model(scope):
                observation.observe(layout.shifted(law, shift[periods]), store_counts)
        layout.describe(law, shift)
    record.attach(model)
    return model


def _reference_law(record: Record) -> ModelLaw:
    """Add the prior's variables. If its law is shifted, only its scalar parameters keep their own names."""
    if not record.varying.axes:
        return record.prior.law()
    with pm.Model(REFERENCE) as own:
        law = record.prior.law()
    for name in record.prior.parameters:
        pm.Deterministic(name, own[name])
    return law


def as_prior(prior: object) -> Prior:
    """Return `prior` if it is one, and for None the paper's, which the closed forms take by default."""
    if prior is None:
        return DirichletProcess()
    if not isinstance(prior, Prior):
        hint = _hint("gw.priors", prior) or "Choose one from gw.priors."
        raise InputError(
            f"prior must be a prior, such as gw.priors.DirichletProcess(), but is {prior!r}. {hint}"
        )
    return prior


def as_varying(varying: object, data: Data | type[Data] = Data) -> Varying:
    """Return `varying` if it is one, and for None the default of the data."""
    if varying is None:
        return Varying.classes[data.default_varying]()
    if not isinstance(varying, Varying):
        hint = _hint("gw.varying", varying) or "Choose from gw.varying."
        raise InputError(f"varying must be such as gw.varying.Walk(), but is {varying!r}. {hint}")
    return varying


def _hint(module: str, given: object) -> str | None:
    """Say what to do, if a class was given in place of a value."""
    return f"Call it: {module}.{given.__name__}()." if isinstance(given, type) else None
