"""Who infected whom, by day: the imputation of daily counts, with the cases' rates summed out.

A *source* is the cases of one day, or one traced case. Its `size` cases have had `children` so far, where a case of
rate 1 would expect `due`. Its rate is then Gamma(size dispersion + children, dispersion + due).
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled


class Sources(NamedTuple):
    """The sources of several series, whose days are laid end to end.

    Attributes
    ----------
    starts
        The first day of each series, and then the number of days.
    intervals
        A row for each series: its generation interval, from lag 0.
    local
        The cases of each day who were infected within their series.
    day, size
        The day of each source, and its number of cases.
    """

    starts: Ints
    intervals: Floats
    local: Ints
    day: Ints
    size: Floats


@compiled
def due_by_day(sources: Sources, m: Floats) -> Floats:
    """Return the children that a case of rate 1 on each day would expect by the end of the data."""
    due = np.zeros(len(m))
    for i, chances in enumerate(sources.intervals):
        start = sources.starts[i]
        stop = sources.starts[i + 1]
        for lag in range(1, min(len(chances), stop - start)):
            due_now = due[start:stop]
            m_later = m[start + lag : stop]
            for day in range(len(m_later)):
                due_now[day] += chances[lag] * m_later[day]
    return due


@compiled
def pressure_by_day(sources: Sources, rates: Floats) -> Floats:
    """Return the children that each day would expect at an m of 1, from the summed `rates` of the days before."""
    pressure = np.zeros(len(rates))
    for i, chances in enumerate(sources.intervals):
        start = sources.starts[i]
        stop = sources.starts[i + 1]
        for lag in range(1, min(len(chances), stop - start)):
            rates_now = rates[start:stop]
            pressure_later = pressure[start + lag : stop]
            for day in range(len(pressure_later)):
                pressure_later[day] += chances[lag] * rates_now[day]
    return pressure


@compiled
def draw_rates(
    rng: np.random.Generator, sources: Sources, children: Floats, due: Floats, dispersion: float
) -> Floats:
    """Draw the summed rates of each day's cases, given their children."""
    rates = np.zeros(len(due))
    for i, day in enumerate(sources.day):
        if dispersion == np.inf:
            rates[day] += sources.size[i]
        else:
            shape = sources.size[i] * dispersion + children[i]
            rate = rng.standard_gamma(shape) / (dispersion + due[day])
            rates[day] += max(rate, 1e-250)
    return rates


@compiled
def draw_children(rng: np.random.Generator, sources: Sources, rates: Floats) -> Floats:
    """Draw the children of each source day, given the rates. m does not enter.

    The local cases of a day are a multinomial over the days before, which is drawn as a binomial for each lag.
    """
    children = np.zeros(len(rates))
    pressure_from = np.zeros(sources.intervals.shape[1] + 1)  # From each lag and all longer ones.
    for i, chances in enumerate(sources.intervals):
        start = sources.starts[i]
        stop = sources.starts[i + 1]
        for day in range(start + 1, stop):
            longest = min(len(chances) - 1, day - start)
            pressure_from[longest + 1] = 0.0
            for lag in range(longest, 0, -1):
                pressure_from[lag] = pressure_from[lag + 1] + chances[lag] * rates[day - lag]
            left = sources.local[day]
            for lag in range(1, longest + 1):
                if left == 0:
                    break
                taken = rng.binomial(left, 1 - pressure_from[lag + 1] / pressure_from[lag])
                children[day - lag] += taken
                left -= taken
    return children[sources.day]


@compiled
def parentages(
    rng: np.random.Generator, sources: Sources, rates: Floats, due: Floats, dispersion: float, number: int
) -> Floats:
    """Draw the children of each source in `number` successive Gibbs rounds from `rates`, with the law held."""
    found = np.empty((number, len(sources.day)))
    for children in found:
        for i, born in enumerate(draw_children(rng, sources, rates)):
            children[i] = born
        rates = draw_rates(rng, sources, children, due, dispersion)
    return found


@compiled
def log_ways(sources: Sources, children: Floats, dispersion: float) -> float:
    """Return the part of the log-likelihood of a parentage that is free of m."""
    total = 0.0
    for size, born in zip(sources.size, children):  # noqa: B905  Numba's zip has no `strict`.
        if not born:
            continue
        shape = size * dispersion
        if shape < 1e7 * born:
            total += math.lgamma(shape + born) - math.lgamma(shape) - born * np.log(shape)
        else:  # The log gammas would lose their digits.
            total += born * (born - 1) / (2 * shape)
    return total


@compiled
def log_restraint(sources: Sources, children: Floats, due: Floats, dispersion: float) -> float:
    """Return the part of the log-likelihood of a parentage that falls as more children were `due`.

    With `log_ways` and the sum of log m over the children, it makes the whole.
    """
    total = 0.0
    for i, day in enumerate(sources.day):
        if dispersion == np.inf:
            total -= sources.size[i] * due[day]
        else:
            shape = sources.size[i] * dispersion + children[i]
            total -= shape * np.log1p(due[day] / dispersion)
    return total
