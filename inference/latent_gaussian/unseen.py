"""Moves on the unseen cases of each day, and on their share, given the path and with the parentage summed out.

The seen and the unseen local cases of a day are independent Poissons. Outsiders, who are the imports and the first
day's cases, have their unseen as in `HiddenTotals`. A day's rate follows a change in its cases by gaining or losing
their gammas, which leaves the rates' own law invariant. So only the later days can refuse.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.parentage import Sources

LOCAL, OUTSIDE = range(2)


class Seen(NamedTuple):
    """What was seen of each day.

    Attributes
    ----------
    cases
        A row of local cases, and one of outsiders.
    successes
        The size of the negative binomial of the unseen outsiders.
    places, betas
        The share of each series, as its place among the shares. The uncertain come first, each with its prior.
    """

    cases: Ints
    successes: Ints
    places: Ints
    betas: Floats


class Unseen(NamedTuple):
    """The hidden state, which the moves change in place. `cases` has the rows of `Seen.cases`."""

    cases: Ints
    rates: Floats
    shares: Floats


@compiled
def _rate_of(rng: np.random.Generator, rate: float, before: int, after: int, dispersion: float) -> float:
    if after == before:
        return rate
    if dispersion == np.inf or after == 0:
        return float(after)
    if after > before:
        return max(rate + rng.standard_gamma((after - before) * dispersion) / dispersion, 1e-250)
    return max(rate * rng.beta(after * dispersion, (before - after) * dispersion), 1e-250)


@compiled
def _pressure(chances: Floats, rates: Floats, start: int, day: int) -> float:
    total = 0.0
    for lag in range(1, min(len(chances), day - start + 1)):
        total += chances[lag] * rates[np.uint64(day - lag)]
    return total


@compiled
def _move_days(
    rng: np.random.Generator, sources: Sources, seen: Seen, unseen: Unseen, m: Floats, dispersion: float
) -> None:
    """Offer each day fresh unseen cases from their law given the days before, or else a fresh part of its rate."""
    cases, rates, shares = unseen
    pressure, trial = np.zeros(len(m)), np.zeros(len(m))
    for i, chances in enumerate(sources.intervals):
        start, stop, share = sources.starts[i], sources.starts[i + 1], shares[seen.places[i]]
        for t in range(start, stop):
            pressure[t] = _pressure(chances, rates, start, t)
        for t in range(start, stop):
            fresh = min(1.0, 2 * rng.random())
            local = rng.binomial(cases[LOCAL, t], 1 - fresh) + rng.poisson(
                fresh * (1 - share) * m[t] * pressure[t]
            )
            outside = cases[OUTSIDE, t]
            if seen.successes[t] and rng.random() < fresh:
                outside = rng.poisson(rng.standard_gamma(seen.successes[t]) * (1 - share) / share)
            known, old = seen.cases[LOCAL, t] + seen.cases[OUTSIDE, t], rates[t]
            before, after = known + cases[LOCAL, t] + cases[OUTSIDE, t], known + local + outside
            if after == 0 and before == 0:
                continue
            kept = int(min(before, after) * (1 - rng.random() ** 4))
            rates[t] = _rate_of(rng, _rate_of(rng, old, before, kept, dispersion), kept, after, dispersion)
            log_ratio, end = 0.0, min(t + len(chances), stop)
            for s in range(t + 1, end):
                trial[s] = pressure[s] + chances[s - t] * (rates[t] - old)
                if trial[s] < 1e-3 * pressure[s]:  # The difference has lost digits.
                    trial[s] = _pressure(chances, rates, start, s)
                log_ratio -= m[s] * (trial[s] - pressure[s])
                born = seen.cases[LOCAL, s] + cases[LOCAL, s]
                if born:
                    log_ratio += born * np.log(trial[s] / pressure[s])
            if log_ratio > -rng.standard_exponential():
                cases[LOCAL, t], cases[OUTSIDE, t] = local, outside
                for s in range(t + 1, end):
                    pressure[s] = trial[s]
            else:
                rates[t] = old


@compiled
def _log_density(sources: Sources, seen: Seen, unseen: Unseen, m: Floats, place: int) -> float:
    """Of the series with this share, and of its logit; but for the law of the rates given the cases."""
    cases, rates, shares = unseen
    successes, failures, total = seen.betas[place, 0], seen.betas[place, 1], 0.0
    for i, chances in enumerate(sources.intervals):
        for t in range(sources.starts[i], sources.starts[i + 1] if seen.places[i] == place else 0):
            mean = m[t] * _pressure(chances, rates, sources.starts[i], t)
            born = seen.cases[LOCAL, t] + cases[LOCAL, t]
            if born:
                total += born * np.log(mean) - math.lgamma(cases[LOCAL, t] + 1.0)
            if seen.successes[t]:
                total += math.lgamma(seen.successes[t] + cases[OUTSIDE, t]) - math.lgamma(
                    cases[OUTSIDE, t] + 1.0
                )
            total -= mean
            successes += seen.cases[LOCAL, t] + seen.successes[t]
            failures += cases[LOCAL, t] + cases[OUTSIDE, t]
    return total + successes * np.log(shares[place]) + failures * np.log1p(-shares[place])


@compiled
def _move_share(
    rng: np.random.Generator,
    sources: Sources,
    seen: Seen,
    unseen: Unseen,
    m: Floats,
    dispersion: float,
    place: int,
) -> None:
    """Draw the share given the cases. Those pin it down, so then offer to stretch its odds and the cases together.

    A count of 1 or more is spread evenly over the unit below it, and that is stretched.
    """
    successes, failures = seen.betas[place, 0], seen.betas[place, 1]
    stretch, log_ratio = np.exp(0.5 * rng.standard_normal() * np.exp(-2.5 * rng.random())), 0.0
    new = Unseen(unseen.cases.copy(), unseen.rates.copy(), unseen.shares.copy())
    for i in range(len(seen.places)):
        for t in range(sources.starts[i], sources.starts[i + 1] if seen.places[i] == place else 0):
            before = after = seen.cases[LOCAL, t] + seen.cases[OUTSIDE, t]
            successes += seen.cases[LOCAL, t] + seen.successes[t]
            for row in (LOCAL, OUTSIDE):
                count = unseen.cases[row, t]
                if count:
                    new.cases[row, t] = 1 + int((count - rng.random()) * stretch)
                    failures, log_ratio = failures + count, log_ratio + np.log(stretch)
                    before, after = before + count, after + new.cases[row, t]
            new.rates[t] = _rate_of(rng, unseen.rates[t], before, after, dispersion)
    unseen.shares[place] = min(max(rng.beta(successes, failures), 1e-9), 1 - 1e-12)
    new.shares[place] = 1 / (1 + stretch * (1 / unseen.shares[place] - 1))
    log_ratio += _log_density(sources, seen, new, m, place) - _log_density(sources, seen, unseen, m, place)
    if log_ratio > -rng.standard_exponential():
        unseen.shares[place] = new.shares[place]
        for t in range(len(m)):
            unseen.rates[t] = new.rates[t]
            for row in (LOCAL, OUTSIDE):
                unseen.cases[row, t] = new.cases[row, t]


@compiled
def move_unseen(
    rng: np.random.Generator,
    sources: Sources,
    seen: Seen,
    unseen: Unseen,
    m: Floats,
    dispersion: float,
    rounds: int,
) -> None:
    """Leaves p(unseen cases, rates, shares | seen cases, m, dispersion) invariant."""
    for _ in range(rounds):
        _move_days(rng, sources, seen, unseen, m, dispersion)
        for place in range(len(seen.betas)):
            _move_share(rng, sources, seen, unseen, m, dispersion, place)
