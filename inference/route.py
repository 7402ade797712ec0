"""Which way the draws of a model are made. This is the one place that chooses, and that refuses a combination."""

import copy
from collections.abc import Callable, Iterator
from enum import Enum
from typing import Any

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import NO_DELAY
from gwbayes.data.daily.thin_reports import too_few, too_old
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.typed import Typed, TypedCases, TypedTotals
from gwbayes.inference.imputation.learned_sampler import LearnedSampler
from gwbayes.inference.imputation.sampler import conjugate_sampler
from gwbayes.inference.imputation.urn_sampler import UrnSampler
from gwbayes.inference.latent_gaussian.case_targets import DatedTarget, TracedTarget
from gwbayes.inference.latent_gaussian.exact_target import ExactTarget
from gwbayes.inference.latent_gaussian.missed_target import MissedTarget
from gwbayes.inference.latent_gaussian.reported_target import ReportedTarget
from gwbayes.inference.latent_gaussian.sampler import LatentGaussianSampler
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.surrogate.families.family import FAMILIES
from gwbayes.inference.surrogate.sampler import SurrogateSampler
from gwbayes.inference.surrogate.typed.samplers import TypedCasesSampler, TypedTotalsSampler
from gwbayes.models.builder import as_prior, as_varying
from gwbayes.models.limits import check_limits
from gwbayes.models.observation.daily.daily_model import DailyModel, daily_model
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.priors import Heyde, LearnedDP
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.record import Record
from gwbayes.models.varying.binding import bound
from gwbayes.models.varying.case_regression import CaseRegression, DatedRegression
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.split import has_time

_TYPED: dict[type, type[SurrogateSampler]] = {TypedCases: TypedCasesSampler, TypedTotals: TypedTotalsSampler}


class Route(Enum):
    """A way to make draws."""

    CLOSED_FORM = "closed form"
    GRID = "grid"
    IMPUTATION = "imputation"
    SURROGATE = "surrogate"
    LATENT_GAUSSIAN = "latent Gaussian"
    PYMC = "PyMC"


def checked_record(data: Any, prior: Any, varying: Any = None, method: str = "auto") -> Record:
    """Check the data, the prior and the change, each alone and all together. It chooses nothing: see `choosing`."""
    data = as_data(data)
    prior = as_prior(prior)
    varying = as_varying(varying, data)
    check_limits(data, isinstance(prior, ParametricPrior))
    route_of(data, prior, varying := bound(varying, data), method)
    varying = varying.resolve(data)
    return Record(data, prior.resolve(data), varying)


def route_of(data: Data, prior: Prior, varying: Varying, method: str = "auto", direct: bool = True) -> Route:
    """The quickest way to draw from this model; without `direct`, the quickest that is a Markov chain.

    Raises
    ------
    InputError
        If the parts do not go together. It names the nearest model that does.
    """
    for refusal in refusals(data, prior, varying, method):
        raise InputError(refusal)
    sufficient, kind, linear = data.sufficient, _kind(prior), isinstance(varying, Linear)
    if daily := daily_model(sufficient):
        others = (
            len(sufficient.parents)
            or len(sufficient.unfinished)
            or sufficient.traced.any()
            or sufficient.missed
        )
        alone = not others and len(daily.parts) == len(sufficient.other)
        return Route.LATENT_GAUSSIAN if alone and linear else Route.PYMC
    if isinstance(varying, CaseRegression) and kind is ParametricPrior:
        return Route.LATENT_GAUSSIAN
    if not (varying.dimension or sufficient.missed):
        if (
            direct
            and method == "auto"
            and (kind is Heyde or (kind is ConjugatePrior and sufficient.complete))
        ):
            return Route.CLOSED_FORM
        if kind is ParametricPrior:
            return Route.GRID if direct else Route.PYMC
        small = sufficient.plain and not sufficient.mostly_large
        near_prior = small or sufficient.mostly_unfinished
        if (kind is ConjugatePrior or (kind is LearnedDP and near_prior)) and not sufficient.other:
            return Route.IMPUTATION
    own_priors = getattr(prior, "has_own_priors", False) and not has_hidden_counts(data)
    return (
        Route.SURROGATE
        if kind in FAMILIES and linear and not (sufficient.other or own_priors)
        else Route.PYMC
    )


def goes_together(data: Data, prior: Prior, varying: Varying, method: str = "auto") -> bool:
    """Whether there is a route for these parts."""
    try:
        route_of(data, prior, varying, method)
    except InputError:
        return False
    return True


def has_hidden_counts(data: Data) -> bool:
    """Whether the model has counts that no likelihood sums out, so that NUTS cannot take it."""
    return bool(data.sufficient.missed) or isinstance(data, TypedTotals)


def check_change(prior: Prior, varying: Varying) -> None:
    """Refuse a change that the prior cannot take, whatever the data are."""
    if varying.dimension and not prior.can_change:
        raise InputError(
            f"{prior!r} is a prior for one constant law, so it cannot take {varying!r}. "
            "Use gw.priors.Poisson() (--prior poisson), or another proper prior."
        )


def refusals(data: Data, prior: Prior, varying: Varying, method: str = "auto") -> Iterator[str]:
    """Why the parts do not go together, each with the nearest model that does."""
    sufficient, kind = data.sufficient, _kind(prior)
    daily = (
        [observation for observation in observation_models(sufficient) if isinstance(observation, DailyModel)]
        if sufficient.other
        else []
    )
    if len(daily) > 1:
        yield (
            "Surveillance reports, exact daily counts and dated traced cases cannot share one fit. "
            "Fit each sort on its own."
        )
    if daily and daily[0].misses and sufficient.series:
        yield "Generation totals and cases by day cannot both miss cases in one fit. Fit each on its own."
    if daily and not isinstance(prior, ParametricPrior):
        nearest = "Poisson() (--prior poisson)" if kind is Heyde else "NegativeBinomial(), the default"
        yield (
            f"Cases by day take the Poisson, geometric or negative binomial law, and not {prior!r}. Use "
            f"gw.priors.{nearest}. To keep this prior, group the days with gw.read(..., generation_time=...)."
        )
    for observation in daily:
        yield from _real_time_refusals(observation.parts)
        yield from _thin_refusals(observation.parts, varying)
    check_change(prior, varying)
    if isinstance(data, Typed) or isinstance(varying, CaseRegression):
        yield from _structured_refusals(data, prior)
    if kind is Heyde and not sufficient.plain:
        what = "missed cases" if sufficient.missed else "unfinished or selected chains"
        yield (
            f"With {what}, Heyde's posterior may be improper. Use a proper prior, such as Poisson() or "
            "DirichletProcess()."
        )
    if varying.dimension == "time":
        if isinstance(data, MixedData) and daily and not isinstance(data, GroupedData):
            yield (
                "Daily counts can share a constant m with other data, but not a path. Use gw.varying.Constant(), or "
                "fit each series on its own."
            )
        if isinstance(data, GroupedData):
            yield (
                "One fit lets m change over time or between groups, and not both. For a path in each group, "
                "use gw.fit_many(groups, varying=...)."
            )
        for part in (part for part in getattr(data, "parts", [data]) if not has_time(part)):
            yield (
                f"The {part.describe()} have no time, so m cannot change over it. Give generation totals or "
                "offspring by generation; or split the data, and fit {'before': ..., 'after': ...} with "
                "gw.varying.Groups()."
            )
    if method == "accept-reject" and sufficient.missed:
        yield "The accept-reject sampler needs the true sizes, so it cannot miss cases. Leave method out."
    if method == "accept-reject" and (kind is not ConjugatePrior or sufficient.other or varying.dimension):
        yield (
            f"The accept-reject sampler needs a Dirichlet or DP prior and a constant m, not {prior!r} with "
            f"{varying!r}. Leave method out."
        )


def _structured_refusals(data: Data, prior: Prior) -> Iterator[str]:
    if _kind(prior) not in (ParametricPrior, ConjugatePrior, LearnedDP):
        yield (
            f"Types, and covariates of each case, take a parametric law, a Dirichlet or a DP, and not {prior!r}. The "
            "nearest are gw.priors.NegativeBinomial() (--prior negative-binomial) and LearnedDP()."
        )
    if data.misses:
        yield (
            "A regression on traced cases cannot allow for missed cases. Leave detection out: if all kinds of case "
            "miss the same share, the ratios of a parametric law stay as they are, and m is that share of the truth."
        )


def _thin_refusals(parts: list[Incidence], varying: Varying) -> Iterator[str]:
    for part in parts:
        if part.exact:
            continue
        if varying.goes_on and (reason := too_old(part)):
            yield reason
        if reason := too_few(part):
            yield reason


def _real_time_refusals(parts: list[Incidence]) -> Iterator[str]:
    for part in (part for part in parts if part.exact):
        if part.delay != NO_DELAY or not part.completeness.whole:
            yield (
                "Exact counts take no delay and no completeness. Leave exact out (--exact), to take the counts as "
                "surveillance reports."
            )
        if part.generation_interval.uncertain:
            yield (
                "Exact counts and dated traced cases need a known generation interval. Give one number for its mean "
                "and one for its sd, and compare fits at the ends of their ranges. Surveillance reports take ranges."
            )
    for laws in {part.generation_interval for part in parts}, {part.delay for part in parts}:
        if len(laws) > 1 and any(law.uncertain for law in laws):
            yield (
                f"The series of one fit can share an uncertain {laws.pop().noun}, but not have different ones. "
                "Give all the same, or use gw.fit_many."
            )


def _kind(prior: Prior) -> type | None:
    """The class by which the routes know a prior; None for a subclass with its own model, which they would ignore."""
    for base in type(prior).__mro__:
        if base is Heyde or base in FAMILIES:
            return base
        if not {"law", "build"}.isdisjoint(vars(base)):
            break
    return None


def engine(
    route: Route, record: Record, effort: float, max_tries: int | None = None
) -> Callable[[np.random.Generator], Sampler]:
    """What makes a chain of one of the three engines. With `max_tries` it is the paper's accept-reject."""
    prior, sufficient = record.prior, record.data.sufficient
    if route is Route.SURROGATE:
        chain = _TYPED.get(type(record.data), SurrogateSampler)
        return lambda rng: chain(rng, record, FAMILIES[_kind(prior) or Prior], effort)
    if route is Route.LATENT_GAUSSIAN:
        target = _latent_target(record)
        return lambda rng: LatentGaussianSampler(rng, copy.copy(target), effort)
    if isinstance(prior, LearnedDP):
        sampler = UrnSampler if sufficient.plain else LearnedSampler
        return lambda rng: sampler(rng, prior, sufficient, effort)
    assert isinstance(prior, ConjugatePrior)
    return lambda rng: conjugate_sampler(rng, prior, sufficient, effort, max_tries)


def _latent_target(record: Record) -> Target:
    observation: Any = daily_model(record.data.sufficient)
    if observation is None:
        return TracedTarget(record)
    if isinstance(record.varying, DatedRegression):
        return DatedTarget(record, observation)
    if not observation.parts[0].exact:
        return ReportedTarget(record, observation)
    return (MissedTarget if observation.misses else ExactTarget)(record, observation)
