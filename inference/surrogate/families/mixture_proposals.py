"""Metropolis-Hastings proposals for the weights and rates of a stick-breaking mixture of Poissons."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled


class Mixture(NamedTuple):
    """The prior: the sticks are Beta(1, a), and the log rates Normal(centre, spread)."""

    a: float
    centre: float
    spread: float


@compiled
def propose_groups(
    rng: np.random.Generator,
    mixture: Mixture,
    weights: Floats,
    rates: Floats,
    new_weights: Floats,
    new_rates: Floats,
) -> float:
    """Fill in a proposal, and return its log ratio under the prior.

    It changes one rate, rescales one weight, or shifts weight between two groups. Half of the time, another group's
    rate then restores m, which large data fix closely.
    """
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
            return -np.inf
        log_ratio = np.log(weights[other] * rates[other] / mean)  # The Jacobian, in log rate.

    log_ratio += _log_stick_density(new_weights, mixture.a) - _log_stick_density(weights, mixture.a)
    for h in (one, other):
        old, new = np.log(rates[h]) - mixture.centre, np.log(new_rates[h]) - mixture.centre
        log_ratio += 0.5 * (old * old - new * new) / mixture.spread**2
    return log_ratio


@compiled
def _pick(rng: np.random.Generator, groups: int, a: float) -> int:
    """A group, by a fixed law that favours the early ones, which are the heavy ones."""
    return int(rng.standard_exponential() * (1.5 + a)) % groups


@compiled
def _log_stick_density(weights: Floats, a: float) -> float:
    """The stick-breaking prior, as a density of log weight ratios."""
    left, total = weights[-1], a * np.log(weights[-1])
    for h in range(len(weights) - 2, -1, -1):
        left += weights[h]
        total += np.log(weights[h] / left)
    return total


@compiled
def swap_labels(rng: np.random.Generator, a: float, weights: Floats, rates: Floats) -> None:
    """Offer to swap two neighbouring groups. Reversible under the prior."""
    h = _pick(rng, len(weights) - 1, a)
    after = 0.0
    for later in range(h + 2, len(weights)):
        after += weights[later]
    odds = (
        (after + weights[h + 1]) / (after + weights[h]) if after else (weights[h] / weights[h + 1]) ** (a - 1)
    )
    if rng.random() < odds:
        weights[h], weights[h + 1] = weights[h + 1], weights[h]
        rates[h], rates[h + 1] = rates[h + 1], rates[h]
