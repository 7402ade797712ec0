"""The posteriors of negative binomial regressions on the covariates of traced and of dated cases.

The part of the likelihood that holds m is linear in the parents and the children, so like cases are summed.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.scales import DISPERSION, Variances
from gwbayes.inference.latent_gaussian.target import Rows, Target
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.observation.daily.linked import LinkedDays
from gwbayes.models.observation.traced import Traced
from gwbayes.models.record import Record
from gwbayes.models.sums.katz import log_rising_ratio
from gwbayes.models.sums.parentage import Sources, due_by_day, pressure_by_day
from gwbayes.models.varying.case_regression import DatedRegression, TracedRegression
from gwbayes.models.varying.predictor import Predictor


class TracedKinds(NamedTuple):
    """The parents and the children of each kind of case, and the cases with each number of offspring."""

    parents: Floats
    children: Floats
    frequencies: Ints


class DatedKinds(NamedTuple):
    """A source for the cases of each day and kind, with its children and its kind; and `frequencies` as above."""

    sources: Sources
    children: Floats
    kinds: Ints
    frequencies: Ints


@compiled
def _log_ways(frequencies: Ints, dispersion: float) -> float:
    total = 0.0
    for offspring, cases in enumerate(frequencies):
        if cases:
            total += cases * log_rising_ratio(dispersion, float(offspring))
    return total


@inlined
def _log_restraint(parents: float, children: float, mean: float, dispersion: float) -> float:
    if dispersion == np.inf:
        return -parents * mean
    return -(parents * dispersion + children) * np.log1p(mean / dispersion)


@compiled
def traced_log_likelihood(
    data: TracedKinds,
    log_m: Floats,
    own: Floats,
    scales: Floats,
    valued: bool,
    by_log_m: Floats,
    by_own: Floats,
) -> float:
    """As `moves.log_likelihood` describes it, with a log m for each kind."""
    dispersion = np.exp(scales[DISPERSION])
    total = _log_ways(data.frequencies, dispersion) if valued else 0.0
    for i in range(len(log_m)):
        m, parents, children = np.exp(log_m[i]), data.parents[i], data.children[i]
        by_log_m[i] += (children - parents * m) / (1 + m / dispersion)
        if valued:
            total += children * log_m[i] + _log_restraint(parents, children, m, dispersion)
    return total


@compiled
def dated_log_likelihood(
    data: DatedKinds,
    log_m: Floats,
    own: Floats,
    scales: Floats,
    valued: bool,
    by_log_m: Floats,
    by_own: Floats,
) -> float:
    """As `moves.log_likelihood` describes it, with a log m for each day, then for each kind, and last the reference's.

    A kind's log m less the reference's is added to that of each day on which its cases infect.
    """
    sources, days, dispersion = data.sources, len(data.sources.local), np.exp(scales[DISPERSION])
    m, rates, total = np.exp(log_m[:days]), np.zeros(days), _log_ways(data.frequencies, dispersion)
    due = due_by_day(sources, m)
    for i, day in enumerate(sources.day):
        shift, children = log_m[days + data.kinds[i]] - log_m[-1], data.children[i]
        scale = np.exp(shift)
        rate = scale * (sources.size[i] + children / dispersion) / (1 + scale * due[day] / dispersion)
        rates[day] += rate
        by_log_m[days + data.kinds[i]] += children - rate * due[day]
        by_log_m[-1] -= children - rate * due[day]
        total += children * shift + _log_restraint(sources.size[i], children, scale * due[day], dispersion)
    pressure = pressure_by_day(sources, rates)
    for day in range(days):
        total += sources.local[day] * log_m[day]
        by_log_m[day] += sources.local[day] - m[day] * pressure[day]
    return total


def _sums(places: Ints, values: Any = None, length: int = 0) -> Floats:
    return np.bincount(places, values, length).astype(float)


def _scoring_rows(jacobian: sparse.csr_array, observed: Floats, means: Floats, m: Floats) -> Rows:
    """Fisher scoring's rows for some counts, whose log `means` have this `jacobian`."""
    kept = np.flatnonzero(means > 1e-9)
    variances = Variances.of(len(kept), cases=means[kept], m=m[kept])
    return Rows(sparse.csr_array(jacobian)[kept], 1 - observed[kept] / means[kept], variances)


class TracedTarget(Target):
    """`u` holds the reference law's log m, and the effects."""

    def __init__(self, record: Record) -> None:
        varying = record.varying
        assert isinstance(varying, TracedRegression)
        super().__init__(record, Traced(record.data.sufficient))
        kinds = varying.period_of(record.data)
        self.data = TracedKinds(_sums(kinds), _sums(kinds, varying.offspring), np.bincount(varying.offspring))
        self.sweep_cost = 150 + 0.02 * self.design.nnz

    def layout(self, record: Record) -> tuple[Predictor, Ints]:
        kinds = len(record.varying.split(record.data).periods)
        return record.varying.predictor(kinds), 1 + np.arange(kinds)

    def data_rows(self, log_m: Floats, own: Floats) -> Rows:
        m = np.exp(log_m)
        return _scoring_rows(sparse.identity(len(m)), self.data.children, self.data.parents * m, m)


class DatedTarget(Target):
    """The approximation takes the days to tell of the mean shift alone, and the kinds of what they differ by."""

    def __init__(self, record: Record, observation: LinkedDays) -> None:
        varying = record.varying
        assert isinstance(varying, DatedRegression)
        super().__init__(record, observation)
        offspring = observation.joined("offspring")
        (days, kinds), which = np.unique(
            [observation.case_days, varying.design.distinct[1]], axis=1, return_inverse=True
        )
        sources = observation.sources._replace(day=days.copy(), size=_sums(which.ravel()))
        self.data = DatedKinds(sources, _sums(which.ravel(), offspring), kinds.copy(), np.bincount(offspring))
        self.sweep_cost = 400 + 2 * observation.days + 0.02 * self.design.nnz

    def layout(self, record: Record) -> tuple[Predictor, Ints]:
        varying = record.varying
        assert isinstance(varying, DatedRegression)
        split = varying.split(record.data)
        predictor = varying.with_kinds(periods := len(split.periods))
        return predictor, np.concatenate([1 + split.of_day, 1 + np.arange(periods, predictor.periods), [0]])

    def data_rows(self, log_m: Floats, own: Floats) -> Rows:
        (sources, children, kinds, _), days = self.data, self.observation.days
        m, scales = np.exp(log_m[:days]), np.exp(log_m[days + kinds] - log_m[-1])
        each, nodes = (
            scales * due_by_day(sources, m)[sources.day],
            sparse.csr_array(sparse.identity(len(log_m))),
        )
        expected = m * pressure_by_day(sources, _sums(sources.day, sources.size * scales, days))
        differs = np.abs(self.design[days + kinds]).sum(axis=1) > 1  # The reference's own entry is that 1.
        by_kind = nodes[days + kinds] - nodes[np.full(len(kinds), len(log_m) - 1)]
        return Rows.stacked(
            _scoring_rows(nodes[:days], sources.local, expected, m),
            _scoring_rows(by_kind, children, differs * sources.size * each, each),
        )
