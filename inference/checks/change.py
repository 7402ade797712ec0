"""The evidence that m changed in a series, or that unmarked imports only make it seem so."""

import math
from functools import singledispatch
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import lag_within
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.mixed import MixedData
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.checks.gradual_change import log_walk_factor
from gwbayes.inference.checks.outside import log_imports_factor, log_room_for_none
from gwbayes.models.distributions.parameter_priors import LOG_MEAN_SD
from gwbayes.models.processes.of_data import process_of

LEAST_BAYES_FACTOR = 5.0
LEAST_FOR_IMPORTS = 15.0  # A closed outbreak with m near 1 often keeps to a level by luck.
# Fewer generations show no level, and imports would only explain a large first brood.
_FEWEST_FOR_IMPORTS = 8
_LOG_DISPERSIONS = np.arange(-8.0, 8.1, 0.4)
# Uneven spread gets the benefit of the doubt. Under the fit's own prior, steady outbreaks with a dispersion of 0.1
# would be called changing twice as often.
_LOG_PRIOR = -0.5 * ((_LOG_DISPERSIONS + 2) / 1.5) ** 2
_MOST_STEPS = 3
_MOST_PERIODS = 200  # Of a longer series, only steps are weighed.
_MOST_PLACES = 16  # Of a longer series, evenly spaced generations are tried.
_NEWTON_STEPS = 5
_LONGEST_NEWTON_STEP = 1.5


class Change(NamedTuple):
    """The likeliest steps, and the evidence for there being any change.

    Attributes
    ----------
    at, labels
        The first parent generation or day after each step, and its date if it has one.
    means
        The children per parent in each stretch between them.
    """

    at: list[int]
    labels: list[str]
    means: list[float]
    log_bayes_factor: float
    unit: str = "generation"

    @property
    def when(self) -> str:
        """The places of the steps, in words."""
        unit = f"{self.unit}s" if len(self.at) > 1 else self.unit
        places = f"{unit} {', '.join(map(str, self.at))}"
        return f"{places} ({', '.join(self.labels)})" if self.labels else places

    @property
    def how(self) -> str:
        """The m of each stretch, in words."""
        return "from " + " to ".join(f"{m:.2g}" for m in self.means)


class _Generations(NamedTuple):
    """The parents and children of each generation, with its time. Several outbreaks may share a time."""

    time: Ints
    parents: Floats
    children: Floats


def odds_in_words(log_bayes_factor: float) -> str:
    """Return a Bayes factor to the digits that it can bear."""
    if log_bayes_factor > math.log(1_000):
        return "over 1,000"
    odds = math.exp(log_bayes_factor)
    if odds >= 10:
        return f"{odds:.0f}"
    if odds >= 0.1:
        return f"{odds:.1f}"
    return "under 0.1"


def find_change(data: Data) -> Change | None:
    """Return the steps in the series among `data`, if their Bayes factor is above `LEAST_BAYES_FACTOR`."""
    change = strongest_change(data)
    if change and change.log_bayes_factor > np.log(LEAST_BAYES_FACTOR):
        return change
    return None


@singledispatch
def strongest_change(data: Data) -> Change | None:
    """Return the likeliest steps in any series among `data`; None if no series has room for one.

    Their Bayes factor is the larger of two: that of sudden steps, and that of a gradual walk.
    """
    return None


@strongest_change.register
def _in_any_part(data: MixedData) -> Change | None:
    changes = filter(None, map(strongest_change, data.parts))
    return max(changes, key=lambda change: change.log_bayes_factor, default=None)


@strongest_change.register
def _in_totals(data: GenerationTotals) -> Change | None:
    if not process_of(data).plain:  # Its growth may change while m does not.
        return None
    time = np.concatenate([np.arange(len(sizes) - 1) for sizes in data.outbreaks])
    seen = data.sufficient.face_value
    kept = (seen.parents > 0) | (seen.children == 0)
    for part in data.sufficient.missed:
        kept &= part.complete_pairs
    generations = _Generations(
        time[kept], seen.parents[kept].astype(float), seen.children[kept].astype(float)
    )
    change = _sudden_or_gradual(generations, data)
    if change and data.sufficient.with_imports:
        # A changing m with next to no imports must then beat a constant one with any number of them.
        log_factor = change.log_bayes_factor + log_room_for_none(data) - log_imports_factor(data)
        return change._replace(log_bayes_factor=log_factor)
    return change


def find_imports(data: Data, least: float = LEAST_FOR_IMPORTS) -> float | None:
    """Return the log Bayes factor of unknown imports, if nothing was said of any and the factor is above `least`.

    They must also be likelier than a change in m. A census is left out, as crowding holds it near a level too. So are
    several outbreaks: they were told apart by their sources, and imports would only stand in for a law that fits badly.
    """
    if not (isinstance(data, GenerationTotals) and data.leaves_imports_open):
        return None
    if data.source.census or not process_of(data).plain:
        return None
    if len(data.outbreaks) > 1 or len(data.outbreaks[0]) < _FEWEST_FOR_IMPORTS:
        return None
    log_factor = log_imports_factor(data)
    if log_factor <= math.log(least):
        return None
    change = strongest_change(data)
    return None if change and change.log_bayes_factor > log_factor else log_factor


@strongest_change.register
def _in_days(data: Incidence) -> Change | None:
    """Gather the days into spans of about a generation, whose parents are the infection pressure on them."""
    if not process_of(data).plain or data.unknown_imports:  # The path of those takes up any change.
        return None
    interval = data.generation_interval
    local = data.daily_local
    if data.exact:
        pressure = interval.pressure(data.counts.astype(float))
        width = math.ceil(interval.mean)
        starts = np.arange(0, data.days, width)
    else:
        pressure = interval.pressure(local + data.daily_imports)
        # Reports may have parents before the first row. Whole weeks hold no weekday effect.
        first = lag_within(interval, 0.95)
        width = WEEK * math.ceil(interval.mean / WEEK)
        starts = np.arange(first, data.days - width + 1, width)
    parents = np.array([pressure[start : start + width].sum() for start in starts])
    children = np.array([local[start : start + width].sum() for start in starts])
    kept = parents > 0
    return _sudden_or_gradual(_Generations(starts[kept], parents[kept], children[kept]), data)


def _sudden_or_gradual(generations: _Generations, data: Data) -> Change | None:
    sudden = _likeliest_steps(generations, data)
    if sudden is None:
        return None
    return sudden._replace(log_bayes_factor=max(sudden.log_bayes_factor, _log_gradual_factor(generations)))


def _log_gradual_factor(generations: _Generations) -> float:
    """Return the log Bayes factor of a walk. Steps make little of a change that is spread over many generations."""
    times, period = np.unique(generations.time, return_inverse=True)
    if len(times) > _MOST_PERIODS:
        return -np.inf
    parents = np.bincount(period, generations.parents).astype(float)
    children = np.bincount(period, generations.children).astype(float)
    return log_walk_factor(parents, children, _LOG_DISPERSIONS, _log_weights(generations))


def _log_weights(generations: _Generations) -> Floats:
    """Return, for each dispersion, its log prior and the part of the likelihood that is free of m."""
    pairs = np.array([generations.parents, generations.children])[:, generations.children > 0]
    (parents, children), repeats = np.unique(pairs, axis=1, return_counts=True)
    sizes = parents * np.exp(_LOG_DISPERSIONS[:, None])
    return _LOG_PRIOR - special.betaln(sizes, children) @ repeats


def _likeliest_steps(generations: _Generations, data: Data) -> Change | None:
    """Weigh `Steps` against `Constant`, with one, two or three steps equally likely, and all their places.

    Both are under a negative binomial whatever the fit's own law, so that superspreading is not taken
    for a change. One step alone would miss a second wave.
    """
    parents_before = np.append(0, np.bincount(generations.time, generations.parents).cumsum())
    children_before = np.append(0, np.bincount(generations.time, generations.children).cumsum())
    places = np.flatnonzero(np.diff(parents_before))[1:]
    if not len(places):
        return None
    places = places[:: math.ceil(len(places) / _MOST_PLACES)]
    ends = np.array([0, *places, len(parents_before) - 1])
    stretches = _log_evidence_between(parents_before[ends], children_before[ends])
    log_weights = _log_weights(generations)

    partitions, log_densities = _weigh_partitions(stretches, log_weights)
    of_steps = np.logaddexp.reduce(log_densities)
    of_constant = np.logaddexp.reduce(log_weights + stretches[0, -1])
    best_ends = ends[partitions[log_densities.argmax()]]
    steps = best_ends[1:-1].tolist()
    labels = data.source.labels
    return Change(
        at=steps,
        labels=[labels[step] for step in steps if step < len(labels)],
        means=(np.diff(children_before[best_ends]) / np.diff(parents_before[best_ends])).tolist(),
        log_bayes_factor=float(of_steps - of_constant),
        unit=data.time_unit,
    )


def _weigh_partitions(stretches: Floats, log_weights: Floats) -> tuple[list[Ints], Floats]:
    """Return each way to cut the series, as the positions of its ends, and the log of its prior times its evidence."""
    last = len(stretches) - 1
    inner_ends = range(1, last)
    step_numbers = range(1, min(_MOST_STEPS, len(inner_ends)) + 1)
    partitions: list[Ints] = []
    log_densities = []
    for steps in step_numbers:
        edges = np.array([(0, *cuts, last) for cuts in combinations(inner_ends, steps)])
        by_dispersion = log_weights + stretches[edges[:, :-1], edges[:, 1:]].sum(axis=1)
        log_prior = -np.log(len(edges) * len(step_numbers))
        partitions.extend(edges)
        log_densities.append(np.logaddexp.reduce(by_dispersion, axis=-1) + log_prior)
    return partitions, np.concatenate(log_densities)


def _log_evidence_between(parents_before: Floats, children_before: Floats) -> Floats:
    """Return the log evidence of the stretch between each two ends, by first end, last end and dispersion."""
    ends = len(parents_before)
    first, last = np.triu_indices(ends, 1)
    parents = parents_before[last] - parents_before[first]
    children = children_before[last] - children_before[first]
    stretches = np.zeros((ends, ends, len(_LOG_DISPERSIONS)))
    stretches[first, last] = _log_evidence(parents, children).T
    return stretches


def _log_evidence(parents: Floats, children: Floats) -> Floats:
    """Return the rest of the likelihood of stretches with these totals, with a row for each dispersion.

    log m is integrated out by Laplace's method.
    """
    log_dispersions = _LOG_DISPERSIONS[:, None]
    trials = parents * np.exp(log_dispersions) + children
    log_m = np.broadcast_to(np.log((children + 0.5) / (parents + 0.5)), trials.shape)
    for _ in range(_NEWTON_STEPS):
        p = special.expit(log_m - log_dispersions)
        slope = children - trials * p - log_m / LOG_MEAN_SD**2
        curvature = trials * p * (1 - p) + LOG_MEAN_SD**-2
        log_m = log_m + np.clip(slope / curvature, -_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
    log_odds = log_m - log_dispersions
    log_likelihood = children * log_odds - trials * np.logaddexp(0, log_odds)
    log_prior = -0.5 * (log_m / LOG_MEAN_SD) ** 2
    return log_likelihood + log_prior - 0.5 * np.log(curvature * LOG_MEAN_SD**2)
