"""Metropolis-Hastings proposals for the weights and rates of a stick-breaking mixture of Poissons."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.compiled import compiled


class MixturePrior(NamedTuple):
    """The prior of a mixture: the sticks are Beta(1, a), and the log rates Normal(centre, spread)."""

    a: float
    centre: float
    spread: float


class Components(NamedTuple):
    """The weight and the Poisson rate of each group of a mixture."""

    weights: Floats
    rates: Floats


@compiled
def propose_components(
    rng: np.random.Generator, prior: MixturePrior, old: Components, new: Components
) -> float:
    """Change `new`, which is a copy of `old`, and return the log ratio under the prior.

    It changes one rate, rescales one weight, or shifts weight between two groups. Half of the time, another group's
    rate then restores m, which large data fix closely.
    """
    groups = len(old.weights)
    one, other = _pick_two(rng, groups, prior.a)
    factor = np.exp(rng.standard_normal() * 3 * np.exp(-4 * rng.random() ** 1.5))
    choice = rng.random()
    if choice < 0.4:
        new.rates[one] *= factor
    elif choice < 0.7:
        new.weights[one] *= factor
        total = new.weights.sum()
        for group in range(groups):
            new.weights[group] /= total
    else:
        rescaling = (old.weights[one] + old.weights[other]) / (old.weights[one] * factor + old.weights[other])
        new.weights[one] = old.weights[one] * factor * rescaling
        new.weights[other] = old.weights[other] * rescaling

    log_ratio = 0.0
    if rng.random() < 0.5:
        needed = _mean_left_to(other, old, new)
        new.rates[other] = needed / new.weights[other]
        if not new.rates[other] > 0:
            return -np.inf
        log_ratio = np.log(old.weights[other] * old.rates[other] / needed)  # The Jacobian, in log rate.

    log_ratio += _log_stick_density(new.weights, prior.a) - _log_stick_density(old.weights, prior.a)
    for group in (one, other):
        old_gap = np.log(old.rates[group]) - prior.centre
        new_gap = np.log(new.rates[group]) - prior.centre
        log_ratio += 0.5 * (old_gap * old_gap - new_gap * new_gap) / prior.spread**2
    return log_ratio


@compiled
def _mean_left_to(group: int, old: Components, new: Components) -> float:
    """Return what one group of `new` has to add to the mean, for that to be the mean of `old`."""
    left = 0.0
    for each in range(len(old.weights)):
        left += old.weights[each] * old.rates[each]
    for each in range(len(new.weights)):
        if each != group:
            left -= new.weights[each] * new.rates[each]
    return left


@compiled
def _pick(rng: np.random.Generator, groups: int, a: float) -> int:
    """Draw a group, by a fixed law that favours the early ones, which are the heavy ones."""
    return int(rng.standard_exponential() * (1.5 + a)) % groups


@compiled
def _pick_two(rng: np.random.Generator, groups: int, a: float) -> tuple[int, int]:
    """Draw two groups. If they fall together, the second becomes a neighbour of the first."""
    one = _pick(rng, groups, a)
    other = _pick(rng, groups, a)
    if one == other:
        step = 1 if rng.random() < 0.5 else -1
        other = (one + step) % groups
    return one, other


@compiled
def _log_stick_density(weights: Floats, a: float) -> float:
    """Return the log of the stick-breaking prior, as a density of log weight ratios."""
    left = weights[-1]
    total = a * np.log(weights[-1])
    for group in range(len(weights) - 2, -1, -1):
        left += weights[group]
        total += np.log(weights[group] / left)
    return total


@compiled
def swap_labels(rng: np.random.Generator, a: float, components: Components) -> None:
    """Offer to swap two neighbouring groups, in place. This is reversible under the prior."""
    weights, rates = components
    first = _pick(rng, len(weights) - 1, a)
    second = first + 1
    later_weight = 0.0
    for later in range(second + 1, len(weights)):
        later_weight += weights[later]
    if later_weight:
        odds = (later_weight + weights[second]) / (later_weight + weights[first])
    else:
        odds = (weights[first] / weights[second]) ** (a - 1)
    if rng.random() < odds:
        weights[first], weights[second] = weights[second], weights[first]
        rates[first], rates[second] = rates[second], rates[first]
