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
    """The days of several series, end to end. `starts` ends with their number, and `intervals` start at lag 0."""

    starts: Ints
    intervals: Floats
    local: Ints
    day: Ints
    size: Floats


@compiled
def due_by_day(sources: Sources, m: Floats) -> Floats:
    """The children that a case of rate 1 on each day would expect by the end of the data."""
    due = np.zeros(len(m))
    for i, chances in enumerate(sources.intervals):
        start, stop = sources.starts[i], sources.starts[i + 1]
        for lag in range(1, min(len(chances), stop - start)):
            sooner, later = due[start:stop], m[start + lag : stop]
            for day in range(len(later)):
                sooner[day] += chances[lag] * later[day]
    return due


@compiled
def pressure_by_day(sources: Sources, rates: Floats) -> Floats:
    """The children that each day would expect at an m of 1, from the summed `rates` of the days before."""
    pressure = np.zeros(len(rates))
    for i, chances in enumerate(sources.intervals):
        start, stop = sources.starts[i], sources.starts[i + 1]
        for lag in range(1, min(len(chances), stop - start)):
            later, sooner = pressure[start + lag : stop], rates[start:stop]
            for day in range(len(later)):
                later[day] += chances[lag] * sooner[day]
    return pressure


@compiled
def draw_rates(
    rng: np.random.Generator, sources: Sources, children: Floats, due: Floats, dispersion: float
) -> Floats:
    """The summed rates of each day's cases, given their children."""
    rates = np.zeros(len(due))
    for i, day in enumerate(sources.day):
        if dispersion == np.inf:
            rates[day] += sources.size[i]
        else:
            rate = rng.standard_gamma(sources.size[i] * dispersion + children[i]) / (dispersion + due[day])
            rates[day] += max(rate, 1e-250)
    return rates


@compiled
def draw_children(rng: np.random.Generator, sources: Sources, rates: Floats) -> Floats:
    """The children of each source day, given the rates. m does not enter."""
    children, before = np.zeros(len(rates)), np.zeros(sources.intervals.shape[1] + 1)
    for i, chances in enumerate(sources.intervals):
        for t in range(sources.starts[i] + 1, sources.starts[i + 1]):
            left = sources.local[t]
            longest = min(len(chances) - 1, t - sources.starts[i])
            before[longest + 1] = 0.0
            for lag in range(longest, 0, -1):  # The pressure from this lag and all longer ones.
                before[lag] = before[lag + 1] + chances[lag] * rates[t - lag]
            for lag in range(1, longest + 1):
                if left == 0:
                    break
                taken = rng.binomial(left, 1 - before[lag + 1] / before[lag])
                children[t - lag] += taken
                left -= taken
    return children[sources.day]


@compiled
def parentages(
    rng: np.random.Generator, sources: Sources, rates: Floats, due: Floats, dispersion: float, number: int
) -> Floats:
    """The children of each source in successive Gibbs rounds from `rates`, with the law held."""
    found = np.empty((number, len(sources.day)))
    for children in found:
        for i, born in enumerate(draw_children(rng, sources, rates)):
            children[i] = born
        rates = draw_rates(rng, sources, children, due, dispersion)
    return found


@compiled
def log_ways(sources: Sources, children: Floats, dispersion: float) -> float:
    """The part of the likelihood of a parentage that is free of m."""
    total = 0.0
    for size, born in zip(sources.size, children):  # noqa: B905  Numba's zip has no `strict`.
        shape = size * dispersion
        if born and shape < 1e7 * born:
            total += math.lgamma(shape + born) - math.lgamma(shape) - born * np.log(shape)
        elif born:
            total += born * (born - 1) / (2 * shape)
    return total


@compiled
def log_restraint(sources: Sources, children: Floats, due: Floats, dispersion: float) -> float:
    """The rest, but for the product of m over the children: it falls as more were `due`."""
    total = 0.0
    for i, day in enumerate(sources.day):
        if dispersion == np.inf:
            total -= sources.size[i] * due[day]
        else:
            total -= (sources.size[i] * dispersion + children[i]) * np.log1p(due[day] / dispersion)
    return total
