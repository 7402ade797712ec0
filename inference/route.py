"""Which way the draws of a model are made. This is the one place that chooses."""

import copy
from collections.abc import Callable
from enum import Enum

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedCases, TypedTotals
from gwbayes.inference.checks import convergence
from gwbayes.inference.imputation.learned_sampler import LearnedSampler
from gwbayes.inference.imputation.sampler import conjugate_sampler
from gwbayes.inference.imputation.urn_sampler import UrnSampler
from gwbayes.inference.latent_gaussian.case_targets import DatedTarget, TracedTarget
from gwbayes.inference.latent_gaussian.exact_target import ExactTarget
from gwbayes.inference.latent_gaussian.import_targets import (
    MarkedTarget,
    OpenExactTarget,
    OpenReportedTarget,
    shear_of,
)
from gwbayes.inference.latent_gaussian.joint_target import JointReportedTarget
from gwbayes.inference.latent_gaussian.marked_imports import MarkedImportsSampler
from gwbayes.inference.latent_gaussian.missed_target import MissedTarget
from gwbayes.inference.latent_gaussian.reported_target import ReportedTarget
from gwbayes.inference.latent_gaussian.ridge import RidgeSampler, windows_of
from gwbayes.inference.latent_gaussian.sampler import LatentGaussianSampler
from gwbayes.inference.latent_gaussian.streamed_target import StreamedTarget
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.latent_gaussian.unlinked_targets import UnlinkedRegressionTarget, UnlinkedTarget
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.refusals import family_of, refusals
from gwbayes.inference.surrogate.families.family import FAMILIES
from gwbayes.inference.surrogate.sampler import SurrogateSampler
from gwbayes.inference.surrogate.typed.samplers import TypedCasesSampler, TypedTotalsSampler
from gwbayes.models.builder import as_prior, as_varying
from gwbayes.models.limits import check_limits
from gwbayes.models.observation.daily.daily_model import DailyModel, daily_model
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.observation.daily.linked import LinkedDays
from gwbayes.models.observation.daily.reported import ReportedDays
from gwbayes.models.observation.daily.streamed import StreamedDays
from gwbayes.models.priors import Heyde, LearnedDP
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.record import Record
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.binding import bound
from gwbayes.models.varying.case_regression import CaseRegression, DatedRegression
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.shared_path import as_they_enter

_TYPED: dict[type, type[SurrogateSampler]] = {TypedCases: TypedCasesSampler, TypedTotals: TypedTotalsSampler}


class Route(Enum):
    """A way to make draws."""

    CLOSED_FORM = convergence.CLOSED_FORM
    GRID = convergence.GRID
    IMPUTATION = "imputation"
    SURROGATE = "surrogate"
    LATENT_GAUSSIAN = "latent Gaussian"
    PYMC = "PyMC"


def checked_record(data: object, prior: object, varying: object = None, method: str = "auto") -> Record:
    """Check the data, the prior and the change, each alone and all together. It chooses nothing: see `choosing`."""
    data = as_data(data)
    prior = as_prior(prior)
    varying = as_varying(varying, data)
    check_limits(data, isinstance(prior, ParametricPrior))
    data = as_they_enter(data, varying)
    varying = bound(varying, data)
    route_of(data, prior, varying, method)
    varying = varying.resolve(data)
    return Record(data, prior.resolve(data), varying)


def route_of(data: Data, prior: Prior, varying: Varying, method: str = "auto", direct: bool = True) -> Route:
    """Return the quickest way to draw from this model; without `direct`, the quickest that is a Markov chain.

    Raises
    ------
    InputError
        If the parts do not go together. It names the nearest model that does.
    """
    if refusal := next(refusals(data, prior, varying, method), None):
        raise InputError(refusal)
    sufficient = data.sufficient
    family = family_of(prior)
    is_linear = isinstance(varying, Linear)
    if not process_of(data).plain:
        return Route.PYMC
    if daily := daily_model(sufficient):
        return Route.LATENT_GAUSSIAN if is_linear and _sees_all(daily, sufficient) else Route.PYMC
    if varying.part(CaseRegression) and family is ParametricPrior:
        return Route.LATENT_GAUSSIAN
    is_one_plain_law = not (varying.axes or sufficient.hides_counts)
    if is_one_plain_law and (route := _of_one_law(sufficient, family, method, direct)):
        return route
    suits_nuts = getattr(prior, "has_own_priors", False) and not has_hidden_counts(data)
    if family in FAMILIES and is_linear and not (sufficient.other or suits_nuts):
        return Route.SURROGATE
    return Route.PYMC


def _sees_all(daily: DailyModel, sufficient: SufficientStatistics) -> bool:
    """Return whether the data hold nothing but these cases by day."""
    by_generation = len(sufficient.parents) or len(sufficient.unfinished) or sufficient.traced.any()
    return not (by_generation or sufficient.hides_counts) and len(daily.parts) == len(sufficient.other)


def _of_one_law(
    sufficient: SufficientStatistics, family: type | None, method: str, direct: bool
) -> Route | None:
    """Return a route that only a constant law with no missed cases has, if one suits."""
    has_closed_form = family is Heyde or (family is ConjugatePrior and sufficient.complete)
    if has_closed_form and direct and method == "auto":
        return Route.CLOSED_FORM
    if family is ParametricPrior:
        return Route.GRID if direct else Route.PYMC
    are_small = sufficient.plain and not sufficient.mostly_large
    stays_near_prior = are_small or sufficient.mostly_unfinished
    imputes = family is ConjugatePrior or (family is LearnedDP and stays_near_prior)
    return Route.IMPUTATION if imputes and not sufficient.other else None


def goes_together(data: Data, prior: Prior, varying: Varying, method: str = "auto") -> bool:
    """Return whether there is a route for these parts."""
    try:
        route_of(data, prior, varying, method)
    except InputError:
        return False
    return True


def has_hidden_counts(data: Data) -> bool:
    """Return whether the model has counts that no likelihood sums out, so that NUTS cannot take it."""
    return data.sufficient.hides_counts or data.hides_transmissions


def engine(
    route: Route, record: Record, effort: float, max_tries: int | None = None
) -> Callable[[np.random.Generator], Sampler]:
    """Return what makes a chain of one of the three engines. With `max_tries` it is the paper's accept-reject."""
    prior = record.prior
    sufficient = record.data.sufficient
    if route is Route.SURROGATE:
        chain = _TYPED.get(type(record.data), SurrogateSampler)
        return lambda rng: chain(rng, record, FAMILIES[family_of(prior) or Prior], effort)
    if route is Route.LATENT_GAUSSIAN:
        return _latent_chain(record, effort)
    if isinstance(prior, LearnedDP):
        sampler = UrnSampler if sufficient.plain else LearnedSampler
        return lambda rng: sampler(rng, prior, sufficient, effort)
    assert isinstance(prior, ConjugatePrior)
    return lambda rng: conjugate_sampler(rng, prior, sufficient, effort, max_tries)


def _latent_chain(record: Record, effort: float) -> Callable[[np.random.Generator], Sampler]:
    target = _latent_target(record)
    observation = daily_model(record.data.sufficient)
    if observation and observation.imports.any_marked:
        marked = MarkedTarget(record, observation)
        return lambda rng: MarkedImportsSampler(rng, copy.copy(target), copy.copy(marked), effort)
    if isinstance(target, OpenReportedTarget | OpenExactTarget) and not record.varying.axes:
        windows = windows_of(target.prior.mean_prior, shear_of(record, target.observation.parts[0]))
        if len(windows) > 1:
            return lambda rng: RidgeSampler(rng, target, windows, effort)
    return lambda rng: LatentGaussianSampler(rng, copy.copy(target), effort)


def _latent_target(record: Record) -> Target:
    observation = daily_model(record.data.sufficient)
    if observation is None:
        return TracedTarget(record)
    if isinstance(observation, StreamedDays):
        return StreamedTarget(record, observation)
    is_open = observation.imports.any_unknown
    if isinstance(observation, ReportedDays):
        if is_open:
            return OpenReportedTarget(record, observation)
        return (JointReportedTarget if observation.is_joint else ReportedTarget)(record, observation)
    if isinstance(observation, ExactDays):
        if is_open:
            return OpenExactTarget(record, observation)
        return MissedTarget(record, observation) if observation.misses else ExactTarget(record, observation)
    assert isinstance(observation, LinkedDays)
    has_regression = record.varying.part(DatedRegression) is not None
    if observation.lacks_links:
        return (UnlinkedRegressionTarget if has_regression else UnlinkedTarget)(record, observation)
    if has_regression:
        return DatedTarget(record, observation)
    return ExactTarget(record, observation)
