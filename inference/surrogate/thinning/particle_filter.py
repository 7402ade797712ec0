"""A particle filter for the true sizes. Its estimate of the likelihood is unbiased, whatever guides it.

Each particle's parents have their offspring drawn from the law itself, tilted toward the size that the totals
suggest. So the cost does not grow with the counts, and a law that is all but periodic needs no special care.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.families.tilted_law import cumulants, find_centre, possible_atoms
from gwbayes.inference.surrogate.thinning.layout import IMPORTS, LOCAL, NODE
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.katz import log_katz
from gwbayes.models.sums.seen import Offspring, rate_cv2

MOST_PARTICLES = 20_000
_LARGEST = 1e15
_NEGLIGIBLE_SHARE = 1e-4  # A count of a smaller share says too little to be worth a table.
_FREE_CELLS, _CELLS_A_PARTICLE = 1_500, 100  # What a table of sums may cost, and what it is worth.


class Swarm(NamedTuple):
    """The particles of one generation: their true cases and imports, and their log weights."""

    cases: Ints
    imports: Ints
    log_weights: Floats


class Likely(NamedTuple):
    """About how many `parents` and `children` a generation has. `summed` is whether their sums get a table."""

    parents: float
    children: float
    summed: bool


@compiled
def plan_generation(
    variance: float, share: float, parents: float, children: float, base: float
) -> tuple[int, bool]:
    """How many particles a generation gets, and whether it is `summed`. `variance` is that of a tabulated law, or 0.

    Children that are drawn blind to their count need the more particles the sharper that count is.
    """
    blind = base * np.sqrt(1 + parents * variance / max(children * (1 - share) / share, 0.16))
    summed = (
        variance > 0
        and share > _NEGLIGIBLE_SHARE
        and parents * children < _FREE_CELLS + _CELLS_A_PARTICLE * (blind - base)
    )
    return int(min(math.ceil(base if summed else blind), MOST_PARTICLES)), summed


@compiled
def _draw_unseen(rng: np.random.Generator, shape: float, scale: float, lift: float) -> tuple[int, float]:
    """Poisson(Gamma(shape) scale) with each case favoured by 1 + lift; and the log of the mean of that favour."""
    if shape * scale == 0:
        return 0, 0.0
    rate = rng.standard_gamma(shape) * scale * (1 + lift) / (1 - lift * scale)
    return rng.poisson(min(rate, _LARGEST)), -shape * np.log1p(-lift * scale)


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
    cv2, lift = max(rate_cv2(law), 1e-13), np.expm1(twist)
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
    likely: Likely,
) -> None:
    """As `bear_gamma_poisson`, for a table. A common atom gets a binomial count, and rare ones come case by case."""
    atoms, log_weights = possible_atoms(law.log_pi)
    mean = (likely.children + 0.3 * min(law.mean, 1.0)) / (likely.parents + 0.3)
    tilt, (log_sum, _, _) = find_centre(
        atoms, log_weights, mean, likely.parents, 0.0, cumulants(atoms, log_weights, 0.0)
    )
    order, masses, rare = np.empty(len(atoms), np.int64), np.zeros(len(atoms) + 1), 0
    for common in (False, True):  # The rare atoms come first, and `masses` is cumulative.
        place = rare
        for a in range(len(atoms)):
            weight = np.exp(log_weights[a] + atoms[a] * tilt - log_sum)
            if (weight * likely.parents > 2) == common:
                order[place], masses[place + 1] = atoms[a], masses[place] + weight
                place += 1
        rare = rare if common else place
    log_missed = np.log1p(-share) + twist if share < 1 else -1e300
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
            swarm.log_weights[i] = _log_favour(children, seen, share, log_missed, tilt) + n * log_sum
    if likely.summed:
        unseen = likely.children - seen
        favours = np.empty(int(1.2 * unseen + 4 * np.sqrt(unseen / share) + 3))
        for extra in range(len(favours)):
            favours[extra] = _log_favour(seen + extra, seen, share, log_missed, tilt)
        _sum_exactly(rng, order, masses, log_sum, seen, favours, int(2 * likely.parents + 20), parents, swarm)


@compiled
def _log_favour(children: int, seen: int, share: float, log_missed: float, tilt: float) -> float:
    """The chance of the count with the twist, less the tilt."""
    ways = math.lgamma(children + 1.0) - math.lgamma(children - seen + 1.0) + seen * np.log(share)
    return ways + (children - seen) * log_missed - children * tilt


@compiled
def _sum_exactly(
    rng: np.random.Generator,
    atoms: Ints,
    masses: Floats,
    log_sum: float,
    seen: int,
    favours: Floats,
    most_parents: int,
    parents: Ints,
    swarm: Swarm,
) -> None:
    """Weigh the likely numbers of children by a table of their chances. A blind draw stands only for the others.

    `favours` has the log weight of each number from `seen` on. It is overwritten.
    """
    top, size, largest = -np.inf, seen + len(favours), 0
    for favour in favours:
        top = max(top, favour)
    for extra in range(len(favours)):
        favours[extra] = np.exp(favours[extra] - top)
    for n in parents:
        largest = max(largest, n if n <= most_parents else 0)
    table = np.zeros((largest + 1, size))
    table[0, 0] = 1.0
    for n in range(largest):
        before = table[n]
        for a in range(len(atoms)):
            chance, after = masses[a + 1] - masses[a], table[n + 1, atoms[a] :]
            for s in range(len(after) if chance > 1e-15 else 0):
                after[s] += chance * before[s]
    for i, n in enumerate(parents):
        if n > most_parents:
            continue
        chances, within = table[n, seen:], 0.0
        for extra in range(len(favours)):
            within += chances[extra] * favours[extra]
        beyond = (
            np.exp(min(swarm.log_weights[i] - top - n * log_sum, 600.0)) if swarm.cases[i] >= size else 0.0
        )
        swarm.log_weights[i] = np.log(within + beyond) + top + n * log_sum
        left = rng.random() * (within + beyond)
        for extra in range(len(favours)):
            left -= chances[extra] * favours[extra]
            if left < 0:
                swarm.cases[i] = seen + extra
                break


@compiled
def add_outsiders(
    rng: np.random.Generator, totals: Ints, row: int, shares: Floats, twist: float, swarm: Swarm
) -> None:
    """Add the true imports, or for a first generation the true ancestors."""
    share, first = shares[row], totals[row, NODE] == 0
    seen, lift = totals[row, LOCAL if first else IMPORTS], np.expm1(twist)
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
        total += np.exp(log_weights[i] - top)
        log_weights[i] = total
    offset, i = rng.random(), 0
    for place in range(len(chosen)):
        while i + 1 < len(log_weights) and log_weights[i] <= (place + offset) * total / len(chosen):
            i += 1
        chosen[place] = i
    return top + np.log(total / len(log_weights))
