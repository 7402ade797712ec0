"""The evidence that m changed in a series."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.mixed import MixedData
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.checks.gradual_change import log_walk_factor
from gwbayes.models.distributions.parameter_priors import LOG_MEAN_SD

LEAST_BAYES_FACTOR = 5.0
_LOG_DISPERSIONS = np.arange(-8.0, 8.1, 0.4)[:, None]
# Uneven spread gets the benefit of the doubt. Under the fit's own prior, steady outbreaks with a dispersion of 0.1
# would be called changing twice as often.
_LOG_PRIOR = -0.5 * ((_LOG_DISPERSIONS[:, 0] + 2) / 1.5) ** 2
_MOST_STEPS = 3
_MOST_PERIODS = 200  # Of a longer series, only steps are weighed.
_MOST_PLACES = 16  # Of a longer series, evenly spaced generations are tried.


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
        places = f"{self.unit}{'s' if len(self.at) > 1 else ''} {', '.join(map(str, self.at))}"
        return f"{places} ({', '.join(self.labels)})" if self.labels else places

    @property
    def how(self) -> str:
        """The m of each stretch, in words."""
        return "from " + " to ".join(f"{m:.2g}" for m in self.means)


def odds_in_words(log_bayes_factor: float) -> str:
    """Return a Bayes factor to the digits that it can bear."""
    if log_bayes_factor > math.log(1_000):
        return "over 1,000"
    odds = math.exp(log_bayes_factor)
    return f"{odds:.0f}" if odds >= 10 else f"{odds:.1f}" if odds >= 0.1 else "under 0.1"


def find_change(data: Data) -> Change | None:
    """The steps in the series among `data`, if their Bayes factor is above `LEAST_BAYES_FACTOR`."""
    change = strongest_change(data)
    return change if change and change.log_bayes_factor > np.log(LEAST_BAYES_FACTOR) else None


def strongest_change(data: Data) -> Change | None:
    """The likeliest steps in any series among `data`; None if no series has room for one.

    Their Bayes factor is the larger of two: that of sudden steps, and that of a gradual walk.
    """
    if isinstance(data, MixedData):
        found = filter(None, map(strongest_change, data.parts))
        return max(found, key=lambda change: change.log_bayes_factor, default=None)
    if not isinstance(data, GenerationTotals | Incidence) or (sudden := likeliest_steps(data)) is None:
        return None
    return sudden._replace(log_bayes_factor=max(sudden.log_bayes_factor, _gradual(data)))


def _gradual(data: GenerationTotals | Incidence) -> float:
    """Return the log Bayes factor of a walk. Steps make little of a change that is spread over many generations."""
    time, parents, children = _pairs(data)
    periods = np.unique(time, return_inverse=True)[1]
    if periods.max() >= _MOST_PERIODS:
        return -np.inf
    all_parents = np.bincount(periods, parents).astype(float)
    all_children = np.bincount(periods, children).astype(float)
    return log_walk_factor(all_parents, all_children, _LOG_DISPERSIONS[:, 0], _log_weights(parents, children))


def _log_weights(parents: Floats, children: Floats) -> Floats:
    """Return, for each dispersion, its log prior and the part of the likelihood that is free of m."""
    (n, s), repeats = np.unique(np.array([parents, children])[:, children > 0], axis=1, return_counts=True)
    return _LOG_PRIOR - special.betaln(n * np.exp(_LOG_DISPERSIONS), s) @ repeats


def _pairs(data: GenerationTotals | Incidence) -> tuple[Ints, Floats, Floats]:
    """The time, parents and children of each generation. Days are gathered, and their parents are their pressure."""
    if isinstance(data, GenerationTotals):
        time = np.concatenate([np.arange(len(sizes) - 1) for sizes in data.outbreaks])
        seen = data.sufficient.face_value
        kept = (seen.parents > 0) | (seen.children == 0)
        for part in data.sufficient.missed:
            kept &= part.complete_pairs
        return time[kept], seen.parents[kept].astype(float), seen.children[kept].astype(float)
    interval, local = data.generation_interval, data.daily_local
    pressure = interval.pressure(data.counts * 1.0 if data.exact else local + data.daily_imports)
    # Reports may have parents before the first row. Whole weeks hold no weekday effect.
    first = 0 if data.exact else int(np.searchsorted(interval.probabilities.cumsum(), 0.95)) + 1
    width = math.ceil(interval.mean) if data.exact else 7 * math.ceil(interval.mean / 7)
    time = np.arange(first, data.days - (0 if data.exact else width - 1), width)
    parents, children = (np.array([x[t : t + width].sum() for t in time]) for x in (pressure, local))
    return time[parents > 0], parents[parents > 0], children[parents > 0]


def likeliest_steps(data: GenerationTotals | Incidence) -> Change | None:
    """Weigh `Steps` against `Constant`, with one, two or three steps equally likely, and all their places.

    Both are under a negative binomial whatever the fit's own law, so that superspreading is not taken
    for a change. One step alone would miss a second wave.
    """
    time, *pairs = _pairs(data)
    parents, children = (np.append(0, np.bincount(time, x).cumsum()) for x in pairs)
    if not len(places := np.flatnonzero(np.diff(parents))[1:]):
        return None
    places = places[:: -(-len(places) // _MOST_PLACES)]
    ends = np.array([0, *places, len(parents) - 1])
    first, last = np.triu_indices(len(ends), 1)
    stretches = np.zeros((len(ends), len(ends), len(_LOG_DISPERSIONS)))
    stretches[first, last] = _log_evidence(*(x[ends[last]] - x[ends[first]] for x in (parents, children))).T

    common = _log_weights(*pairs)

    numbers, cuts, log_densities = range(1, min(_MOST_STEPS, len(places)) + 1), [], []
    for number in numbers:
        edges = np.array([(0, *cut, len(ends) - 1) for cut in combinations(range(1, len(ends) - 1), number)])
        joint = common + stretches[edges[:, :-1], edges[:, 1:]].sum(axis=1)
        cuts += list(edges)
        log_densities.append(np.logaddexp.reduce(joint, axis=-1) - np.log(len(edges) * len(numbers)))
    stepped = np.concatenate(log_densities)
    best, labels = ends[cuts[stepped.argmax()]], data.source.labels
    return Change(
        best[1:-1].tolist(),
        [labels[generation] for generation in best[1:-1] if generation < len(labels)],
        (np.diff(children[best]) / np.diff(parents[best])).tolist(),
        float(np.logaddexp.reduce(stepped) - np.logaddexp.reduce(common + stretches[0, -1])),
        data.time_unit,
    )


def _log_evidence(parents: Floats, children: Floats) -> Floats:
    """The rest of the likelihood of a stretch with these totals, with log m integrated out by Laplace's method."""
    size = parents * np.exp(_LOG_DISPERSIONS)
    x = np.log((children + 0.5) / (parents + 0.5)) + 0 * size
    for _ in range(5):
        p = special.expit(x - _LOG_DISPERSIONS)
        curvature = (size + children) * p * (1 - p) + LOG_MEAN_SD**-2
        x = x + np.clip((children - (size + children) * p - x / LOG_MEAN_SD**2) / curvature, -1.5, 1.5)
    odds = x - _LOG_DISPERSIONS
    top = children * odds - (size + children) * np.logaddexp(0, odds) - 0.5 * (x / LOG_MEAN_SD) ** 2
    return top - 0.5 * np.log(curvature * LOG_MEAN_SD**2)
