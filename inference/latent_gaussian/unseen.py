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

_LEAST_RATE = 1e-250


class Seen(NamedTuple):
    """What was seen of each day.

    Attributes
    ----------
    successes
        The size of the negative binomial of the unseen outsiders.
    share_places, betas
        The share of each series, as its place among the shares. The uncertain come first, each with its prior.
    """

    local: Ints
    outsiders: Ints
    successes: Ints
    share_places: Ints
    betas: Floats


class UnseenTarget(NamedTuple):
    """What the moves hold: the `starts` and `intervals` of `Sources`, the seen cases, and the law of each day."""

    starts: Ints
    intervals: Floats
    seen: Seen
    m: Floats
    dispersion: float


class Unseen(NamedTuple):
    """What the moves change in place: each day's unseen cases, the summed rate of all its cases, and the shares."""

    local: Ints
    outsiders: Ints
    rates: Floats
    shares: Floats


@compiled
def move_unseen(rng: np.random.Generator, target: UnseenTarget, unseen: Unseen, rounds: int) -> None:
    """Make rounds of moves that leave p(unseen cases, rates, shares | seen cases, m, dispersion) invariant."""
    for _ in range(rounds):
        for series in range(len(target.intervals)):
            _move_days(rng, target, unseen, series)
        for place in range(len(target.seen.betas)):
            _move_share(rng, target, unseen, place)


@compiled
def _move_days(rng: np.random.Generator, target: UnseenTarget, unseen: Unseen, series: int) -> None:
    """Offer each day of a series some fresh unseen cases, from their law given the days before, and a fresh rate."""
    starts, intervals, seen, m, dispersion = target
    rates = unseen.rates
    start = starts[series]
    stop = starts[series + 1]
    interval = intervals[series]
    share = unseen.shares[seen.share_places[series]]
    pressure = np.empty(stop)
    new_pressure = np.empty(stop)
    for day in range(start, stop):
        pressure[day] = _pressure(interval, rates, start, day)

    for day in range(start, stop):
        fresh = min(1.0, 2 * rng.random())  # The share of the unseen cases that is drawn anew.
        local = rng.binomial(unseen.local[day], 1 - fresh)
        local += rng.poisson(fresh * (1 - share) * m[day] * pressure[day])
        outsiders = unseen.outsiders[day]
        if seen.successes[day] and rng.random() < fresh:
            outsiders = rng.poisson(rng.standard_gamma(seen.successes[day]) * (1 - share) / share)

        seen_cases = seen.local[day] + seen.outsiders[day]
        old_cases = seen_cases + unseen.local[day] + unseen.outsiders[day]
        new_cases = seen_cases + local + outsiders
        if old_cases == 0 and new_cases == 0:
            continue
        old_rate = rates[day]
        kept_cases = int(min(old_cases, new_cases) * (1 - rng.random() ** 4))
        kept_rate = _rate_after(rng, old_rate, old_cases, kept_cases, dispersion)
        rates[day] = _rate_after(rng, kept_rate, kept_cases, new_cases, dispersion)

        reached = range(day + 1, min(day + len(interval), stop))
        log_ratio = 0.0
        for later in reached:
            new_pressure[later] = pressure[later] + interval[later - day] * (rates[day] - old_rate)
            if new_pressure[later] < 1e-3 * pressure[later]:  # The difference has lost digits.
                new_pressure[later] = _pressure(interval, rates, start, later)
            log_ratio -= m[later] * (new_pressure[later] - pressure[later])
            born = seen.local[later] + unseen.local[later]
            if born:
                log_ratio += born * np.log(new_pressure[later] / pressure[later])

        if log_ratio > -rng.standard_exponential():
            unseen.local[day] = local
            unseen.outsiders[day] = outsiders
            for later in reached:
                pressure[later] = new_pressure[later]
        else:
            rates[day] = old_rate


@compiled
def _move_share(rng: np.random.Generator, target: UnseenTarget, unseen: Unseen, place: int) -> None:
    """Draw a share given the cases. Those pin it down, so then offer to stretch its odds and the cases together."""
    seen = target.seen
    successes, failures = seen.betas[place]
    stretch = np.exp(0.5 * rng.standard_normal() * np.exp(-2.5 * rng.random()))
    new = Unseen(unseen.local.copy(), unseen.outsiders.copy(), unseen.rates.copy(), unseen.shares.copy())
    stretched_counts = 0
    for series, its_place in enumerate(seen.share_places):
        if its_place != place:
            continue
        for day in range(target.starts[series], target.starts[series + 1]):
            local = unseen.local[day]
            outsiders = unseen.outsiders[day]
            successes += seen.local[day] + seen.successes[day]
            failures += local + outsiders
            if local:
                new.local[day] = _stretched(rng, local, stretch)
                stretched_counts += 1
            if outsiders:
                new.outsiders[day] = _stretched(rng, outsiders, stretch)
                stretched_counts += 1
            seen_cases = seen.local[day] + seen.outsiders[day]
            old_cases = seen_cases + local + outsiders
            new_cases = seen_cases + new.local[day] + new.outsiders[day]
            new.rates[day] = _rate_after(rng, unseen.rates[day], old_cases, new_cases, target.dispersion)

    share = min(max(rng.beta(successes, failures), 1e-9), 1 - 1e-12)
    unseen.shares[place] = share
    new.shares[place] = 1 / (1 + stretch * (1 / share - 1))
    log_ratio = stretched_counts * np.log(stretch)
    log_ratio += _log_density(target, new, place) - _log_density(target, unseen, place)
    if log_ratio > -rng.standard_exponential():
        unseen.shares[place] = new.shares[place]
        for day in range(len(target.m)):
            unseen.local[day] = new.local[day]
            unseen.outsiders[day] = new.outsiders[day]
            unseen.rates[day] = new.rates[day]


@compiled
def _stretched(rng: np.random.Generator, count: int, stretch: float) -> int:
    """Stretch a count of 1 or more, after spreading it evenly over the unit below it."""
    return 1 + int((count - rng.random()) * stretch)


@compiled
def _log_density(target: UnseenTarget, unseen: Unseen, place: int) -> float:
    """Return the log density of one share's logit and of its series, but for the law of the rates given the cases."""
    starts, intervals, seen, m, _ = target
    successes, failures = seen.betas[place]
    total = 0.0
    for series, interval in enumerate(intervals):
        if seen.share_places[series] != place:
            continue
        for day in range(starts[series], starts[series + 1]):
            local = unseen.local[day]
            outsiders = unseen.outsiders[day]
            mean = m[day] * _pressure(interval, unseen.rates, starts[series], day)
            born = seen.local[day] + local
            if born:
                total += born * np.log(mean) - math.lgamma(local + 1.0)
            if seen.successes[day]:
                total += math.lgamma(seen.successes[day] + outsiders) - math.lgamma(outsiders + 1.0)
            total -= mean
            successes += seen.local[day] + seen.successes[day]
            failures += local + outsiders
    share = unseen.shares[place]
    return total + successes * np.log(share) + failures * np.log1p(-share)


@compiled
def _rate_after(
    rng: np.random.Generator, rate: float, old_cases: int, new_cases: int, dispersion: float
) -> float:
    """Draw a day's summed rate after a change in its cases: it gains the new ones' gammas, or loses a beta share."""
    if new_cases == old_cases:
        return rate
    if dispersion == np.inf or new_cases == 0:
        return float(new_cases)
    if new_cases > old_cases:
        gained = rng.standard_gamma((new_cases - old_cases) * dispersion) / dispersion
        return max(rate + gained, _LEAST_RATE)
    kept = rng.beta(new_cases * dispersion, (old_cases - new_cases) * dispersion)
    return max(rate * kept, _LEAST_RATE)


@compiled
def _pressure(interval: Floats, rates: Floats, start: int, day: int) -> float:
    """Return the children that a day would expect at an m of 1, from the days since `start`."""
    total = 0.0
    for lag in range(1, min(len(interval), day - start + 1)):
        total += interval[lag] * rates[np.uint64(day - lag)]
    return total
