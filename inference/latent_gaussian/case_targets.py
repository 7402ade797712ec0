"""The posteriors of negative binomial regressions on the covariates of traced and of dated cases.

The part of the likelihood that holds m is linear in the parents and the children, so the cases of one *kind*, who have
the same covariates, are summed.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.density import Gradient, Inputs
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, scoring_rows
from gwbayes.inference.latent_gaussian.scales import DISPERSION
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.predictor import predictor_of
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.observation.daily.linked import LinkedDays
from gwbayes.models.observation.traced import Traced
from gwbayes.models.record import Record
from gwbayes.models.sums.katz import log_rising_ratio
from gwbayes.models.sums.parentage import Sources, due_by_day, pressure_by_day
from gwbayes.models.varying.case_regression import DatedRegression, TracedRegression
from gwbayes.models.varying.predictor import Predictor

_REFERENCE = -1  # The place of the reference law's log m among those that `DatedKinds` takes.


class TracedKinds(NamedTuple):
    """The `Likelihood` of traced cases, which takes a log m for each kind.

    It has the parents and the children of each kind, and the `frequencies` of each number of offspring.
    """

    parents: Floats
    children: Floats
    frequencies: Ints

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        dispersion = np.exp(inputs.scales[DISPERSION])
        total = _log_ways(self.frequencies, dispersion) if valued else 0.0
        for kind, log_m in enumerate(inputs.log_m):
            m = np.exp(log_m)
            parents = self.parents[kind]
            children = self.children[kind]
            gradient.by_log_m[kind] += (children - parents * m) / (1 + m / dispersion)
            if valued:
                total += children * log_m + _log_restraint(parents, children, m, dispersion)
        return total


class DatedKinds(NamedTuple):
    """The `Likelihood` of dated cases, which takes a log m for each day, then for each kind, and last the reference's.

    A kind's log m less the reference's is added to that of each day on which its cases infect.

    Attributes
    ----------
    sources, children, kinds
        A source for the cases of each day and kind, with its children and its kind.
    frequencies
        The cases with each number of offspring.
    """

    sources: Sources
    children: Floats
    kinds: Ints
    frequencies: Ints

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        sources = self.sources
        log_m = inputs.log_m
        by_log_m = gradient.by_log_m
        days = len(sources.local)
        dispersion = np.exp(inputs.scales[DISPERSION])
        m = np.exp(log_m[:days])
        due = due_by_day(sources, m)

        total = _log_ways(self.frequencies, dispersion)
        mean_rates = np.zeros(days)
        for source, day in enumerate(sources.day):
            parents = sources.size[source]
            children = self.children[source]
            place = days + self.kinds[source]
            shift = log_m[place] - log_m[_REFERENCE]
            ratio = np.exp(shift)
            total += children * shift + _log_restraint(parents, children, ratio * due[day], dispersion)

            mean_rate = ratio * (parents + children / dispersion) / (1 + ratio * due[day] / dispersion)
            mean_rates[day] += mean_rate
            by_shift = children - mean_rate * due[day]
            by_log_m[place] += by_shift
            by_log_m[_REFERENCE] -= by_shift

        pressure = pressure_by_day(sources, mean_rates)
        for day in range(days):
            total += sources.local[day] * log_m[day]
            by_log_m[day] += sources.local[day] - m[day] * pressure[day]
        return total


@compiled
def _log_ways(frequencies: Ints, dispersion: float) -> float:
    """Return the part of the log-likelihood that is free of m."""
    total = 0.0
    for offspring, cases in enumerate(frequencies):
        if cases:
            total += cases * log_rising_ratio(dispersion, float(offspring))
    return total


@inlined
def _log_restraint(parents: float, children: float, mean: float, dispersion: float) -> float:
    """Return the part of the log-likelihood that falls as each parent's expected children grow."""
    if dispersion == np.inf:
        return -parents * mean
    return -(parents * dispersion + children) * np.log1p(mean / dispersion)


class TracedTarget(Target):
    """The posterior of a regression on traced cases. The latent vector is the reference's log m, and the effects."""

    likelihood: TracedKinds

    def __init__(self, record: Record) -> None:
        varying = record.varying
        assert isinstance(varying, TracedRegression)
        super().__init__(record, Traced(record.data.sufficient))
        kinds = varying.period_of(record.data)
        self.likelihood = TracedKinds(
            parents=_sums(kinds),
            children=_sums(kinds, varying.offspring),
            frequencies=np.bincount(varying.offspring),
        )
        self.sweep_cost = 150 + 0.02 * self.design.nnz

    def predictor_and_nodes(self, record: Record) -> tuple[Predictor, Ints]:
        kinds = len(record.layout.split.periods)
        return predictor_of(record), 1 + np.arange(kinds)

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        m = np.exp(log_m)
        identity = sparse.csr_array(sparse.identity(len(m)))
        return _rows_where_expected(identity, self.likelihood.children, self.likelihood.parents * m, m)


class DatedTarget(Target):
    """The posterior of a regression on dated cases.

    Its approximation takes the days to tell of the mean shift alone, and the kinds of what they differ by.
    """

    likelihood: DatedKinds

    def __init__(self, record: Record, observation: LinkedDays) -> None:
        regression = record.varying.part(DatedRegression)
        assert regression is not None
        super().__init__(record, observation)
        offspring = observation.joined("offspring")
        case_kinds = regression.kind_of
        distinct, case_sources = np.unique([observation.case_days, case_kinds], axis=1, return_inverse=True)
        case_sources = case_sources.ravel()
        self.case_sources = case_sources
        source_days, source_kinds = np.ascontiguousarray(distinct)
        self.likelihood = DatedKinds(
            sources=observation.sources._replace(day=source_days, size=_sums(case_sources)),
            children=_sums(case_sources, offspring),
            kinds=source_kinds,
            frequencies=np.bincount(offspring),
        )
        self.sweep_cost = 400 + 2 * observation.days + 0.02 * self.design.nnz

    def predictor_and_nodes(self, record: Record) -> tuple[Predictor, Ints]:
        regression = record.varying.part(DatedRegression)
        assert regression is not None
        split = record.layout.split
        periods = len(split.periods)
        predictor = regression.with_kinds(predictor_of(record))
        day_nodes = 1 + split.of_day
        kind_nodes = 1 + np.arange(periods, predictor.periods)
        return predictor, np.concatenate([day_nodes, kind_nodes, [0]])

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        sources = self.likelihood.sources
        days = len(sources.local)
        places = days + self.likelihood.kinds
        m = np.exp(log_m[:days])
        ratios = np.exp(log_m[places] - log_m[_REFERENCE])
        identity = sparse.csr_array(sparse.identity(len(log_m)))

        pressure = pressure_by_day(sources, _sums(sources.day, sources.size * ratios, days))
        day_rows = _rows_where_expected(identity[:days], sources.local, m * pressure, m)

        due = ratios * due_by_day(sources, m)[sources.day]
        differs = np.abs(self.design[places]).sum(axis=1) > 1  # The reference's own entry is that 1.
        shift_jacobian = identity[places] - identity[np.full(len(places), _REFERENCE)]
        means = np.where(differs, sources.size * due, 0.0)
        source_rows = _rows_where_expected(shift_jacobian, self.likelihood.children, means, due)
        return GaussianRows.stacked(day_rows, source_rows)


def _sums(places: Ints, values: np.ndarray | None = None, length: int = 0) -> Floats:
    """Return the sum of the values at each place, or without values the count."""
    return np.bincount(places, values, length).astype(float)


def _rows_where_expected(
    jacobian: sparse.csr_array, counts: np.ndarray, means: Floats, m: Floats
) -> GaussianRows:
    """Return the `scoring_rows` of the counts whose mean is above 0."""
    kept = np.flatnonzero(means > 1e-9)
    return scoring_rows(jacobian[kept], counts[kept], means[kept], m[kept])
