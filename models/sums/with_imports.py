"""A total that is the children of some parents, plus Poisson(rate) cases from outside.

Under a negative binomial law the imports are summed out one by one. Under a table, each of n parents is given
Poisson(rate / n) of them beside its own offspring. The total is then an ordinary sum, under another law.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.given_total import impute
from gwbayes.models.sums.katz import log_katz
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.seen import Offspring, rate_cv2

_NEGLIGIBLE = 1e-20  # Beside the chance of the likeliest number of imports.


class _Splits(NamedTuple):
    """The chance of a total with ``fewest + i`` imports is ``weights[i] * exp(log_scale)``."""

    fewest: int
    weights: Floats
    log_scale: float


@compiled
def log_total(law: Offspring, rate: float, parents: int, total: int) -> float:
    """Return log P(the children of so many `parents` and the imports come to `total`)."""
    if parents == 0:
        return _log_poisson(total, rate)
    if not len(law.log_pi):
        splits = _gamma_poisson_splits(law, rate, parents, total)
        return splits.log_scale + np.log(splits.weights.sum())
    log_joined = _log_joined(np.exp(law.log_pi), _imports_of_each(rate, parents, total), total)
    once = np.ones(1, np.int64)
    return log_likelihood(log_joined, parents * once, total * once, once, -np.inf, np.empty(1))


@compiled
def draw_imports(rng: np.random.Generator, law: Offspring, rate: float, parents: int, total: int) -> int:
    """Draw how many of the `total` were imports."""
    if parents == 0:
        return total
    if not len(law.log_pi):
        splits = _gamma_poisson_splits(law, rate, parents, total)
        running = np.cumsum(splits.weights)
        return splits.fewest + int(np.searchsorted(running, rng.random() * running[-1]))

    pi = np.exp(law.log_pi)
    of_each = _imports_of_each(rate, parents, total)
    log_joined = _log_joined(pi, of_each, total)
    once = np.ones(1, np.int64)
    Z = np.zeros((1, len(log_joined)), np.int64)
    impute(rng, log_joined, parents * once, total * once, Z)
    imports = 0
    for joined in range(len(log_joined)):
        if Z[0, joined]:
            imports += _draw_among(rng, pi, of_each, joined, Z[0, joined])
    return imports


@compiled
def log_totals(
    means: Floats, variances: Floats, log_pis: Floats, rates: Floats, parents: Ints, totals: Ints
) -> Floats:
    """Return `log_total` by draw and generation. The first three arrays hold the `Offspring` of each draw."""
    logs = np.empty((len(rates), len(parents)))
    for draw in range(len(rates)):
        law = Offspring(means[draw], variances[draw], log_pis[draw])
        for i in range(len(parents)):
            logs[draw, i] = log_total(law, rates[draw], parents[i], totals[i])
    return logs


@compiled
def _log_poisson(count: int, mean: float) -> float:
    return count * np.log(mean) - mean - math.lgamma(count + 1.0)


@compiled
def _gamma_poisson_splits(law: Offspring, rate: float, parents: int, total: int) -> _Splits:
    """Weigh every number of imports that is not negligible, by recurrence outward from the likeliest."""
    mean = parents * law.mean
    excess = rate_cv2(law) / parents
    odds = rate * (1 + excess * mean) / mean

    # The chances are log-concave, but for a spike at no children if the excess is over 1. The search leaves that out.
    likeliest = 0
    above = total
    while likeliest < above:
        middle = (likeliest + above) // 2
        if _next_over_this(middle, total, odds / max(excess, 1.0), min(excess, 1.0)) > 1:
            likeliest = middle + 1
        else:
            above = middle

    reach = int(12 * math.sqrt(likeliest)) + 30
    fewest = max(likeliest - reach, 0)
    most = min(likeliest + reach, total)
    weights = np.zeros(most - fewest + 1)
    weight = 1.0
    for imports in range(likeliest, most + 1):
        weights[imports - fewest] = weight
        if imports == most or weight < _NEGLIGIBLE:
            break
        weight *= _next_over_this(imports, total, odds, excess)
    weight = 1.0
    for imports in range(likeliest - 1, fewest - 1, -1):
        weight /= _next_over_this(imports, total, odds, excess)
        weights[imports - fewest] = weight
        if weight < _NEGLIGIBLE:
            break

    children = total - likeliest
    log_children = log_katz(float(children), mean, excess) - math.lgamma(children + 1.0)
    return _Splits(fewest, weights, _log_poisson(likeliest, rate) + log_children)


@compiled
def _next_over_this(imports: int, total: int, odds: float, excess: float) -> float:
    """Return the chance of the total with one more import, over that with so many."""
    children = total - imports
    return odds * children / ((imports + 1) * (1 + excess * (children - 1)))


@compiled
def _imports_of_each(rate: float, parents: int, total: int) -> Floats:
    """Return the chances of 0, 1, ... imports beside one parent, as far as this total could need them."""
    even_share = total / parents
    most = min(int(even_share + 10 * math.sqrt(even_share)) + 15, total)
    chances = np.empty(most + 1)
    log_chance = -rate / parents
    for imports in range(most + 1):
        chances[imports] = np.exp(log_chance)
        log_chance += np.log(rate / (parents * (imports + 1)))
    return chances


@compiled
def _log_joined(pi: Floats, of_each: Floats, total: int) -> Floats:
    """Return the log chances of a parent's offspring and imports together, up to the `total`."""
    joined = np.zeros(min(len(pi) + len(of_each) - 1, total + 1))
    for offspring in range(min(len(pi), len(joined))):
        if pi[offspring] > 0:
            for imports in range(min(len(of_each), len(joined) - offspring)):
                joined[offspring + imports] += pi[offspring] * of_each[imports]
    return np.log(joined)


@compiled
def _draw_among(rng: np.random.Generator, pi: Floats, of_each: Floats, joined: int, parents: int) -> int:
    """Draw the imports of so many `parents`, each of whom has `joined` offspring and imports together."""
    fewest = max(joined - len(pi) + 1, 0)
    most = min(joined, len(of_each) - 1)
    up_to = np.zeros(most - fewest + 2)
    for place in range(most - fewest + 1):
        up_to[place + 1] = up_to[place] + of_each[fewest + place] * pi[joined - fewest - place]

    imports = 0
    left = parents
    for place in range(most - fewest, -1, -1):
        with_fewer = rng.binomial(left, up_to[place] / up_to[place + 1])
        imports += (fewest + place) * (left - with_fewer)
        left = with_fewer
        if not left:
            break
    return imports
