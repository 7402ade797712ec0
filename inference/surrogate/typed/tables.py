"""Imputing the transmissions behind typed totals: how many children of each type each type of parent had.

Were the offspring negative binomial, the parents of a type would share a gamma rate, and given the rates each child
would pick its parent's type independently. Tables are proposed under the negative binomial of the same mean and
variance, or nearly the Poisson if the variance is less, and are weighted by how much likelier the true law makes
their row sums.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.surrogates.whole import LARGE_CHILDREN, LARGE_PARENTS
from gwbayes.inference.surrogate.families.tilted_law import cumulants, log_law
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma
from gwbayes.models.sums.katz import excess_of, log_katz
from gwbayes.models.sums.marginal import log_likelihood

_LEAST_EXCESS = 1e-4  # Of the variance over the mean, as a share of the mean.
_WIDER = 1.15  # The variance of a proposal of rates, over that of their approximate law.


class Shape(NamedTuple):
    """A law at any level: tilted weights on some atoms, or without any a negative binomial whose rates have `cv2`."""

    atoms: Ints
    log_weights: Floats
    cv2: float


class Process(NamedTuple):
    """The level of each type's law, its mean and its variance; and the mixing."""

    levels: Floats
    means: Floats
    variances: Floats
    mixing: Floats


@compiled
def moments(shape: Shape, level: float) -> tuple[float, float]:
    """The mean and the variance of the law at a level."""
    if len(shape.atoms):
        _, mean, variance = cumulants(shape.atoms, shape.log_weights, level)
        return mean + 1e-200, variance
    return np.exp(level), np.exp(level) + np.exp(2 * level) * shape.cv2


@compiled
def _gamma_of(process: Process, i: int, parents: int) -> tuple[float, float]:
    """The shape and the scale of the summed rate of so many parents of type i."""
    scale = max(process.variances[i] / process.means[i] - 1, _LEAST_EXCESS)
    return parents * process.means[i] / scale, scale


@compiled
def _draw_log_rate(rng: np.random.Generator, shape: float, scale: float) -> float:
    return draw_log_gamma(rng, np.log(shape)) + np.log(scale)


@compiled
def _log_gamma_density(log_rate: float, shape: float, scale: float) -> float:
    return shape * (log_rate - np.log(scale)) - np.exp(log_rate) / scale - math.lgamma(shape)


@compiled
def _rates_given(
    rng: np.random.Generator, process: Process, parents: Ints, table: Ints, log_rates: Floats
) -> None:
    for i in range(len(parents)):
        shape, scale = _gamma_of(process, i, parents[i])
        log_rates[i] = (
            _draw_log_rate(rng, shape + table[i].sum(), scale / (1 + scale)) if parents[i] else -np.inf
        )


@compiled
def _table_given(
    rng: np.random.Generator, mixing: Floats, children: Ints, log_rates: Floats, table: Ints
) -> None:
    types, top = len(children), max(log_rates.max(), -1e300)
    before = np.zeros(types + 1)
    for j in range(types):
        for i in range(types):
            before[i + 1] = before[i] + np.exp(log_rates[i] - top) * mixing[i, j]
        left = children[j]
        for i in range(types - 1, -1, -1):
            table[i, j] = rng.binomial(left, 1 - before[i] / before[i + 1]) if left else 0
            left -= table[i, j]


@compiled
def log_corrections(shape: Shape, process: Process, counts: Ints, tables: Ints, exact: np.bool_) -> Floats:
    """log P(row sums | law) / P(row sums | proposal's law), for `tables` by (candidate, generation).

    Unless it is `exact`, a large sum has the Katz law of its moments in place of the first.
    """
    candidates, generations, types = tables.shape[:3]
    found, size = np.zeros((candidates, generations)), candidates * generations
    places, parents, sums = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for i in range(types):
        pending = 0
        for place in range(size):
            c, g = place // generations, place % generations
            n, s = counts[g, i], tables[c, g, i].sum()
            if not n:
                continue
            mean = n * process.means[i]
            found[c, g] -= log_katz(float(s), mean, 1 / _gamma_of(process, i, n)[0])
            if not len(shape.atoms):
                found[c, g] += log_katz(float(s), mean, shape.cv2 / n)
            elif not exact and n >= LARGE_PARENTS and s >= LARGE_CHILDREN:
                found[c, g] += log_katz(float(s), mean, excess_of(float(s), mean, n * process.variances[i]))
            else:
                places[pending], parents[pending], sums[pending] = place, n, s
                pending += 1
        if pending:
            level, terms = process.levels[i], np.empty(1)
            log_pi = log_law(
                shape.atoms, shape.log_weights, level, cumulants(shape.atoms, shape.log_weights, level)[0]
            )
            for a in range(pending):  # One at a time, since an impossible sum would end a batch.
                term = log_likelihood(
                    log_pi, parents[a : a + 1], sums[a : a + 1], np.ones(1, np.int64), -np.inf, terms
                )
                found[places[a] // generations, places[a] % generations] += term + math.lgamma(sums[a] + 1)
    return found


@compiled
def renew_tables(
    rng: np.random.Generator, shape: Shape, process: Process, counts: Ints, table: Ints, rounds: int
) -> None:
    """Leaves p(table, mixing | laws) invariant: Metropolis-Hastings on each generation, and Gibbs on the mixing."""
    proposed, log_rates = np.empty((1, *table.shape), np.int64), np.empty(len(process.means))
    current = log_corrections(shape, process, counts, table.reshape(proposed.shape), np.bool_(True))[0]
    for _ in range(rounds):
        for g in range(len(table)):
            _rates_given(rng, process, counts[g], table[g], log_rates)
            _table_given(rng, process.mixing, counts[g + 1], log_rates, proposed[0, g])
        new = log_corrections(shape, process, counts, proposed, np.bool_(True))[0]
        for g in range(len(table)):
            if new[g] - current[g] > -rng.standard_exponential():
                current[g] = new[g]
                copy_table(proposed[0, g], table[g])
        for i, row in enumerate(process.mixing):
            for j in range(len(row)):
                row[j] = rng.standard_gamma(1.0 + table[:, i, j].sum())
            total = row.sum()
            for j in range(len(row)):
                row[j] /= total


@compiled
def copy_table(source: Ints, target: Ints) -> None:
    """Copy one generation's table, in a loop, which compiles sooner than an assignment."""
    for i in range(len(source)):
        for j in range(len(source)):
            target[i, j] = source[i, j]


@compiled
def _approximate_rates(process: Process, parents: Ints, children: Ints) -> Floats:
    """The Gaussian approximation of the rates given the children, as rows (mean, variance, slopes on earlier rates).

    The mean and the variance of each rate are those given the earlier ones, at their own means.
    """
    types = len(parents)
    means, covariance, gain = np.zeros(types), np.zeros((types, types)), np.empty(types)
    for i in range(types):
        shape, scale = _gamma_of(process, i, parents[i])
        means[i], covariance[i, i] = shape * scale, shape * scale * scale
    for j in range(types):  # Kalman's update, for the children of one type.
        expected = variance = 0.0
        for a in range(types):
            gain[a] = 0.0
            for b in range(types):
                gain[a] += covariance[a, b] * process.mixing[b, j]
            expected += means[a] * process.mixing[a, j]
            variance += gain[a] * process.mixing[a, j]
        variance += max(0.5 * (children[j] + expected), 1e-9)
        for a in range(types):
            means[a] += gain[a] * (children[j] - expected) / variance
            for b in range(types):
                covariance[a, b] -= gain[a] * gain[b] / variance
    rows = np.zeros((types, 2 + types))
    for i in range(types):
        rows[i, 0], rows[i, 1] = means[i], max(covariance[i, i], 1e-300)
        for a in range(i + 1, types):
            rows[a, 2 + i] = covariance[a, i] / rows[i, 1]
            for b in range(i + 1, types):
                covariance[a, b] -= rows[a, 2 + i] * covariance[i, b]
    return rows


@compiled
def _weigh_rates(
    rng: np.random.Generator,
    process: Process,
    parents: Ints,
    children: Ints,
    rows: Floats,
    log_rates: Floats,
    new: bool,
) -> float:
    """The log importance weight of some rates, which are first drawn if `new`: each a gamma, given those before it."""
    total, surprises = 0.0, np.zeros(len(parents))
    for i in range(len(parents)):
        if not parents[i]:
            log_rates[i] = -np.inf
            continue
        shape, scale = _gamma_of(process, i, parents[i])
        mean = rows[i, 0]
        for earlier in range(i):
            mean += rows[i, 2 + earlier] * surprises[earlier]
        centre = max(mean, min(shape * scale, np.sqrt(rows[i, 1])) / 2)
        own_scale = _WIDER * rows[i, 1] / centre
        if new:
            log_rates[i] = _draw_log_rate(rng, centre / own_scale, own_scale)
        total += _log_gamma_density(log_rates[i], shape, scale)
        total -= _log_gamma_density(log_rates[i], centre / own_scale, own_scale)
        surprises[i] = np.exp(log_rates[i]) - mean
    for j in range(len(parents)):
        expected = 0.0
        for i in range(len(parents)):
            expected += np.exp(log_rates[i]) * process.mixing[i, j]
        total += log_katz(float(children[j]), expected, 0.0)
    return total


@compiled
def estimate_likelihood(
    rng: np.random.Generator,
    shape: Shape,
    process: Process,
    counts: Ints,
    table: Ints,
    particles: int,
    new: np.bool_,
) -> float:
    """The log of an unbiased estimate of the likelihood, by importance sampling in each generation.

    If `new`, `table` is filled with particles chosen by their weights. Otherwise it is kept as one of them, as in
    conditional importance sampling (Andrieu, Doucet and Holenstein 2010). Only the chosen sums get their exact law.
    """
    tables, log_rates = np.empty((particles, *table.shape), np.int64), np.empty(len(process.means))
    logs, total = np.empty((particles, len(table))), 0.0
    for g in range(len(table)):
        rows = _approximate_rates(process, counts[g], counts[g + 1])
        for p in range(particles):
            if not (new or p):
                _rates_given(rng, process, counts[g], table[g], log_rates)
                copy_table(table[g], tables[p, g])
            logs[p, g] = _weigh_rates(
                rng, process, counts[g], counts[g + 1], rows, log_rates, bool(new) or p > 0
            )
            if new or p:
                _table_given(rng, process.mixing, counts[g + 1], log_rates, tables[p, g])
    rough = log_corrections(shape, process, counts, tables, np.bool_(False))
    for g in range(len(table)):
        log_sum, chosen = -np.inf, 0
        for p in range(particles):
            log_sum = np.logaddexp(log_sum, logs[p, g] + rough[p, g])
            if new and logs[p, g] + rough[p, g] - log_sum > -rng.standard_exponential():
                chosen = p
        if not log_sum > -np.inf:
            return -np.inf
        copy_table(tables[chosen, g], table[g])
        total += log_sum - rough[chosen, g]
    return (
        total
        + log_corrections(shape, process, counts, table.reshape((1, *table.shape)), np.bool_(True)).sum()
    )
