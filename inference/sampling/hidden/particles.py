"""A particle filter for the true sizes. Its estimate of the likelihood is unbiased, whatever guides it.

Each particle's parents have their offspring drawn from the law itself, tilted toward the size that the totals
suggest. So no sum over Z is ever evaluated, and a law that is all but periodic needs no special care.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.hidden.layout import IMPORTS, LOCAL, NODE, SHARE
from gwbayes.inference.sampling.paths.tilted_shape import cumulants, find_centre, possible_atoms
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.katz import log_katz
from gwbayes.models.sums.seen import Offspring, rate_cv2

MOST_PARTICLES = 20_000
_LARGEST = 1e15


class Swarm(NamedTuple):
    """The particles of one generation: their true cases and imports, and their log weights."""

    cases: Ints
    imports: Ints
    log_weights: Floats


@compiled
def particles_for(spread: float, share: float, local: float, base: float) -> int:
    """Children that are drawn blind to their count, with the variance `spread`, need more the sharper that count is."""
    base *= math.sqrt(1 + spread / max(local * (1 - share) / share, 0.16))
    return int(min(math.ceil(base), MOST_PARTICLES))


@compiled
def _draw_unseen(rng: np.random.Generator, shape: float, scale: float, lift: float) -> tuple[int, float]:
    """Poisson(Gamma(shape) scale) with each case favoured by 1 + lift; and the log of the mean of that favour."""
    if shape * scale == 0:
        return 0, 0.0
    rate = rng.standard_gamma(shape) * scale * (1 + lift) / (1 - lift * scale)
    return rng.poisson(min(rate, _LARGEST)), -shape * math.log1p(-lift * scale)


@compiled
def bear_gamma_poisson(
    rng: np.random.Generator,
    law: Offspring,
    share: float,
    seen: int,
    twist: float,
    parents: Ints,
    swarm: Swarm,
) -> None:
    """The seen children have a closed form, and the unseen are drawn given them. The weights gain exp(twist unseen)."""
    cv2, lift = max(rate_cv2(law), 1e-13), math.expm1(twist)
    scale = (1 - share) * law.mean * cv2 / (1 + share * law.mean * cv2)
    for i, n in enumerate(parents):
        if n == 0:
            swarm.cases[i], swarm.log_weights[i] = seen, -np.inf if seen else 0.0
            continue
        unseen, favour = _draw_unseen(rng, n / cv2 + seen, scale, lift)
        swarm.cases[i] = seen + unseen
        swarm.log_weights[i] = log_katz(float(seen), n * share * law.mean, cv2 / n) + favour


@compiled
def bear_tabulated(
    rng: np.random.Generator,
    law: Offspring,
    share: float,
    seen: int,
    twist: float,
    parents: Ints,
    swarm: Swarm,
    likely_parents: float,
    likely_children: float,
) -> None:
    """As `bear_gamma_poisson`, for a table. A common atom gets a binomial count, and rare ones come case by case."""
    atoms, log_weights = possible_atoms(law.log_pi)
    likely = (likely_children + 0.3 * min(law.mean, 1.0)) / (likely_parents + 0.3)
    tilt, (log_sum, _, _) = find_centre(
        atoms, log_weights, likely, likely_parents, 0.0, cumulants(atoms, log_weights, 0.0)
    )
    order, masses, rare = np.empty(len(atoms), np.int64), np.zeros(len(atoms) + 1), 0
    for common in (False, True):  # The rare atoms come first, and `masses` is cumulative.
        place = rare
        for a in range(len(atoms)):
            weight = math.exp(log_weights[a] + atoms[a] * tilt - log_sum)
            if (weight * likely_parents > 2) == common:
                order[place], masses[place + 1] = atoms[a], masses[place] + weight
                place += 1
        rare = rare if common else place
    log_missed = math.log1p(-share) + twist if share < 1 else -1e300
    for i, n in enumerate(parents):
        left, children = n, 0
        for a in range(len(atoms) - 1, rare - 1, -1):
            others = rng.binomial(left, masses[a] / masses[a + 1])
            children, left = children + order[a] * (left - others), others
        for _ in range(left):
            mass, low, high = rng.random() * masses[rare], 0, rare - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (low, middle) if mass < masses[middle + 1] else (middle + 1, high)
            children += order[low]
        swarm.cases[i], swarm.log_weights[i] = children, -np.inf
        if children >= seen:
            ways = math.lgamma(children + 1.0) - math.lgamma(children - seen + 1.0) + seen * math.log(share)
            swarm.log_weights[i] = ways + (children - seen) * log_missed + n * log_sum - children * tilt


@compiled
def add_outsiders(
    rng: np.random.Generator, totals: Ints, row: int, shares: Floats, twist: float, swarm: Swarm
) -> None:
    """Add the true imports, or for a first generation the true ancestors."""
    share, first = shares[totals[row, SHARE]], totals[row, NODE] == 0
    seen, lift = totals[row, LOCAL if first else IMPORTS], math.expm1(twist)
    for i in range(len(swarm.cases)):
        unseen, favour = _draw_unseen(rng, float(seen + first), (1 - share) / share, lift)
        swarm.cases[i] += seen + unseen
        swarm.imports[i] = 0 if first else seen + unseen
        swarm.log_weights[i] += favour


@compiled
def resample(rng: np.random.Generator, log_weights: Floats, chosen: Ints) -> float:
    """Fill `chosen` by systematic resampling, and return the log of the mean weight. The weights are overwritten."""
    top, total = -np.inf, 0.0
    for log_weight in log_weights:
        top = max(top, log_weight)
    if not math.isfinite(top):
        return -np.inf
    for i in range(len(log_weights)):
        total += math.exp(log_weights[i] - top)
        log_weights[i] = total
    offset, i = rng.random(), 0
    for place in range(len(chosen)):
        while i + 1 < len(log_weights) and log_weights[i] <= (place + offset) * total / len(chosen):
            i += 1
        chosen[place] = i
    return top + math.log(total / len(log_weights))
