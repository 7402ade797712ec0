"""Moves on the weights and rates of a Poisson mixture, with every case's group and offspring summed out."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.models.compiled import compiled


class Mixture(NamedTuple):
    """A mixture's prior, and what its likelihood needs.

    Attributes
    ----------
    a, centre, spread
        The sticks are Beta(1, a), and the log rates Normal(centre, spread).
    known
        The cases known to have had 0, ..., k offspring.
    log_factorials
        log j! for j below k.
    """

    a: float
    centre: float
    spread: float
    known: Ints
    log_factorials: Floats


@compiled
def move_groups(
    rng: np.random.Generator, problem: Problem, mixture: Mixture, weights: Floats, rates: Floats, moves: int
) -> Floats:
    """Make Metropolis moves that leave p(weights, rates | data) invariant, and return the offspring law.

    A move changes one rate, rescales one weight, or shifts weight between two groups. Half of the time,
    another group's rate then restores m, which large data fix closely. Each is followed by an offer to swap
    two labels, which only the prior can tell apart.
    """
    groups = len(weights)
    pmfs, spare = np.empty((groups, len(mixture.log_factorials))), np.empty((2, len(mixture.log_factorials)))
    for h in range(groups):
        _poisson_pmf(rates[h], mixture.log_factorials, pmfs[h])
    law, new_law = np.empty(len(mixture.known)), np.empty(len(mixture.known))
    likelihood = _log_likelihood(problem, mixture.known, weights, pmfs, law, -np.inf)
    new_weights, new_rates = weights.copy(), rates.copy()
    for _ in range(moves):
        one, other, log_ratio = propose_groups(rng, mixture, weights, rates, new_weights, new_rates)
        if log_ratio == -np.inf:
            continue
        for slot, h in enumerate((one, other)):
            _copy(pmfs[h], spare[slot])
            if new_rates[h] != rates[h]:
                _poisson_pmf(new_rates[h], mixture.log_factorials, pmfs[h])
        floor = likelihood - log_ratio - rng.standard_exponential()
        proposed = _log_likelihood(problem, mixture.known, new_weights, pmfs, new_law, floor)
        if proposed > floor:
            likelihood, law, new_law = proposed, new_law, law
            _copy(new_weights, weights)
            _copy(new_rates, rates)
        else:
            _copy(spare[0], pmfs[one])
            _copy(spare[1], pmfs[other])
        swap_labels(rng, mixture.a, weights, rates, pmfs)
    return law


@compiled
def propose_groups(
    rng: np.random.Generator,
    mixture: Mixture,
    weights: Floats,
    rates: Floats,
    new_weights: Floats,
    new_rates: Floats,
) -> tuple[int, int, float]:
    """Fill in a proposal. Returns the two groups whose rates may differ, and the log ratio under the prior."""
    groups = len(weights)
    one, other = _pick(rng, groups, mixture.a), _pick(rng, groups, mixture.a)
    if one == other:
        other = (one + 1) % groups if rng.random() < 0.5 else (one - 1) % groups
    mean = 0.0
    for h in range(groups):
        new_weights[h], new_rates[h] = weights[h], rates[h]
        mean += weights[h] * rates[h]
    factor, kind = np.exp(rng.standard_normal() * 3 * np.exp(-4 * rng.random() ** 1.5)), rng.random()
    log_ratio = 0.0
    if kind < 0.4:
        new_rates[one] *= factor
    elif kind < 0.7:
        new_weights[one] *= factor
        total = new_weights.sum()
        for h in range(groups):
            new_weights[h] /= total
    else:
        scale = (weights[one] + weights[other]) / (weights[one] * factor + weights[other])
        new_weights[one], new_weights[other] = weights[one] * factor * scale, weights[other] * scale
    if rng.random() < 0.5:
        for h in range(groups):
            mean -= new_weights[h] * new_rates[h] if h != other else 0.0
        new_rates[other] = mean / new_weights[other]
        if not new_rates[other] > 0:
            return one, other, -np.inf
        log_ratio = np.log(weights[other] * rates[other] / mean)  # The Jacobian, in log rate.

    log_ratio += _log_stick_density(new_weights, mixture.a) - _log_stick_density(weights, mixture.a)
    for h in (one, other):
        old, new = np.log(rates[h]) - mixture.centre, np.log(new_rates[h]) - mixture.centre
        log_ratio += 0.5 * (old * old - new * new) / mixture.spread**2
    return one, other, log_ratio


@compiled
def _pick(rng: np.random.Generator, groups: int, a: float) -> int:
    """A group, by a fixed law that favours the early ones, which are the heavy ones."""
    return int(rng.standard_exponential() * (1.5 + a)) % groups


@compiled
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def _poisson_pmf(rate: float, log_factorials: Floats, pmf: Floats) -> None:
    log_rate = np.log(rate)
    for j in range(len(pmf)):
        log_p = j * log_rate - rate - log_factorials[j]
        pmf[j] = np.exp(log_p) if log_p > -600.0 else 0.0


@compiled
def _log_stick_density(weights: Floats, a: float) -> float:
    """The stick-breaking prior, as a density of log weight ratios."""
    left, total = weights[-1], a * np.log(weights[-1])
    for h in range(len(weights) - 2, -1, -1):
        left += weights[h]
        total += np.log(weights[h] / left)
    return total


@compiled
def swap_labels(rng: np.random.Generator, a: float, weights: Floats, rates: Floats, pmfs: Floats) -> None:
    """Offer to swap two neighbouring groups, with their rows of `pmfs`. Reversible under the prior."""
    h = _pick(rng, len(weights) - 1, a)
    after = 0.0
    for later in range(h + 2, len(weights)):
        after += weights[later]
    odds = (
        (after + weights[h + 1]) / (after + weights[h]) if after else (weights[h] / weights[h + 1]) ** (a - 1)
    )
    if rng.random() < odds:
        weights[h], weights[h + 1], rates[h], rates[h + 1] = (
            weights[h + 1],
            weights[h],
            rates[h + 1],
            rates[h],
        )
        for j in range(pmfs.shape[1]):
            pmfs[h, j], pmfs[h + 1, j] = pmfs[h + 1, j], pmfs[h, j]


@compiled
def _log_likelihood(
    problem: Problem, known: Ints, weights: Floats, pmfs: Floats, law: Floats, floor: float
) -> float:
    """Fill `law` with the mixture's probabilities, and return the log-likelihood if it is above `floor`."""
    k = len(law) - 1
    law.fill(0.0)
    for h in range(len(weights)):
        for j in range(k):
            law[j] += weights[h] * pmfs[h, j]
    rest = 1 - law.sum()
    law[k] = rest if rest > 1e-13 else 0.0
    total = 0.0
    for j in range(k + 1):
        if known[j]:
            total += known[j] * np.log(law[j])
    if total == -np.inf or not (len(problem.parents) or problem.selection is not None):
        return total
    return total + marginal_log_likelihood(problem, np.log(law), floor - total)
