"""One generation of the particle filter: each particle's true cases, and their weight.

A particle's parents have their offspring drawn from the law itself, tilted toward the size that the totals suggest.
So the cost does not grow with the counts, and a law that is all but periodic needs no special care.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.families.tilting import cumulants, find_centre, support_of
from gwbayes.inference.surrogate.thinning.moment_filter import crowded_shift
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.katz import log_katz
from gwbayes.models.sums.seen import Offspring, rate_cv2

_LARGEST_RATE = 1e15
_COMMON = 2  # An atom that more parents than this are expected to have gets a binomial count.


class Swarm(NamedTuple):
    """The particles of one generation: their true cases and imports, and their log weights."""

    cases: Ints
    imports: Ints
    log_weights: Floats


class Generation(NamedTuple):
    """The `seen` local cases of a generation and their `share`, and what `Smoothed` says of it.

    Under `crowding`, its law is that of the `assumed` number of parents, and each particle shifts it by its own.
    """

    seen: int
    share: float
    twist: float
    likely_parents: float
    likely_children: float
    crowding: float
    assumed: int


class Urn(NamedTuple):
    """A law at a `tilt`, made ready to be drawn from.

    Attributes
    ----------
    atoms, rare
        Its atoms, of which so many rare ones come first.
    below
        At i, the chance of the atoms before the i-th.
    log_sum
        The log of the normalising sum at the tilt.
    """

    atoms: Ints
    rare: int
    below: Floats
    tilt: float
    log_sum: float


@compiled
def add_outsiders(
    rng: np.random.Generator, seen: int, share: float, twist: float, first: bool, swarm: Swarm
) -> None:
    """Add the true imports to each particle, or in a `first` generation the true ancestors, given those `seen`."""
    shape = seen + 1.0 if first else float(seen)
    lift = np.expm1(twist)
    for i in range(len(swarm.cases)):
        unseen, log_favour = _draw_unseen(rng, shape, (1 - share) / share, lift)
        swarm.cases[i] += seen + unseen
        swarm.imports[i] = 0 if first else seen + unseen
        swarm.log_weights[i] += log_favour


@compiled
def _draw_unseen(rng: np.random.Generator, shape: float, scale: float, lift: float) -> tuple[int, float]:
    """Draw Poisson(Gamma(shape) scale) with each case favoured by 1 + lift. Return the log of the mean favour too."""
    if shape * scale == 0:
        return 0, 0.0
    rate = rng.standard_gamma(shape) * scale * (1 + lift) / (1 - lift * scale)
    return rng.poisson(min(rate, _LARGEST_RATE)), -shape * np.log1p(-lift * scale)


@compiled
def bear_gamma_poisson(
    rng: np.random.Generator, law: Offspring, generation: Generation, parents: Ints, swarm: Swarm
) -> None:
    """Fill the swarm with the children of each particle's `parents`, under a negative binomial law.

    The seen children have a closed form, and the unseen are drawn given them. The weights gain exp(twist unseen).
    """
    seen = generation.seen
    share = generation.share
    cv2 = max(rate_cv2(law), 1e-13)
    lift = np.expm1(generation.twist)
    for i, n in enumerate(parents):
        if n == 0:
            swarm.cases[i] = seen
            swarm.log_weights[i] = -np.inf if seen else 0.0
            continue
        m = law.mean
        if generation.crowding > 0:
            m *= np.exp(crowded_shift(generation.crowding, float(n), generation.assumed))
        scale = (1 - share) * m * cv2 / (1 + share * m * cv2)
        unseen, log_favour = _draw_unseen(rng, n / cv2 + seen, scale, lift)
        swarm.cases[i] = seen + unseen
        swarm.log_weights[i] = log_katz(float(seen), n * share * m, cv2 / n) + log_favour


@compiled
def bear_tabulated(
    rng: np.random.Generator,
    law: Offspring,
    generation: Generation,
    parents: Ints,
    swarm: Swarm,
    summed: bool,
) -> None:
    """Fill the swarm with the children of each particle's `parents`, under a table of probabilities.

    They are drawn blind to their count. If `summed`, such a draw stands only for the unlikely numbers of children.
    """
    urn = _urn_of(law, generation)
    log_missed = -1e300
    if generation.share < 1:
        log_missed = np.log1p(-generation.share) + generation.twist

    for i, n in enumerate(parents):
        children = _draw_children(rng, urn, n)
        swarm.cases[i] = children
        swarm.log_weights[i] = -np.inf
        if children >= generation.seen:
            swarm.log_weights[i] = _log_favour(children, generation, log_missed, urn.tilt) + n * urn.log_sum

    if summed:
        unseen = generation.likely_children - generation.seen
        log_favours = np.empty(int(1.2 * unseen + 4 * np.sqrt(unseen / generation.share) + 3))
        for extra in range(len(log_favours)):
            log_favours[extra] = _log_favour(generation.seen + extra, generation, log_missed, urn.tilt)
        _sum_exactly(rng, urn, generation, log_favours, parents, swarm)
    if generation.crowding > 0:
        _weigh_crowding(law, generation, parents, swarm)


@spliced
def _weigh_crowding(law: Offspring, generation: Generation, parents: Ints, swarm: Swarm) -> None:
    """Turn each weight into that under the particle's own tilt. The ratio depends on its two totals alone."""
    support = support_of(law.log_pi)
    log_sum = cumulants(support, 0.0).log_sum
    for i, n in enumerate(parents):
        if n != generation.assumed:
            tilt = crowded_shift(generation.crowding, float(n), generation.assumed)
            swarm.log_weights[i] += tilt * swarm.cases[i] - n * (cumulants(support, tilt).log_sum - log_sum)


@spliced
def _urn_of(law: Offspring, generation: Generation) -> Urn:
    """Tilt the law, so that the likely parents have about the likely children."""
    support = support_of(law.log_pi)
    parents = generation.likely_parents
    mean = (generation.likely_children + 0.3 * min(law.mean, 1.0)) / (parents + 0.3)
    tilt, at_tilt = find_centre(support, mean, parents, 0.0, cumulants(support, 0.0))

    atoms = np.empty(len(support.atoms), np.int64)
    below = np.zeros(len(atoms) + 1)
    size = 0
    rare = 0
    for common in (False, True):
        for i, atom in enumerate(support.atoms):
            chance = np.exp(support.log_weights[i] + atom * tilt - at_tilt.log_sum)
            if (chance * parents > _COMMON) == common:
                atoms[size] = atom
                below[size + 1] = below[size] + chance
                size += 1
        if not common:
            rare = size
    return Urn(atoms, rare, below, tilt, at_tilt.log_sum)


@spliced
def _draw_children(rng: np.random.Generator, urn: Urn, parents: int) -> int:
    """Draw the children of so many parents. A common atom gets a binomial count, and rare ones come case by case."""
    atoms, rare, below, _tilt, _log_sum = urn
    left = parents
    children = 0
    for i in range(len(atoms) - 1, rare - 1, -1):
        others = rng.binomial(left, below[i] / below[i + 1])
        children += atoms[i] * (left - others)
        left = others
    for _ in range(left):
        mass = rng.random() * below[rare]
        low = 0
        high = rare - 1
        while low < high:
            middle = (low + high) // 2
            if mass < below[middle + 1]:
                high = middle
            else:
                low = middle + 1
        children += atoms[low]
    return children


@compiled
def _log_favour(children: int, generation: Generation, log_missed: float, tilt: float) -> float:
    """Return the log chance of the seen count given the true `children`, with the twist and less the tilt."""
    unseen = children - generation.seen
    log_ways = math.lgamma(children + 1.0) - math.lgamma(unseen + 1.0)
    return log_ways + generation.seen * np.log(generation.share) + unseen * log_missed - children * tilt


@compiled
def _sum_exactly(
    rng: np.random.Generator,
    urn: Urn,
    generation: Generation,
    log_favours: Floats,
    parents: Ints,
    swarm: Swarm,
) -> None:
    """Weigh the likely numbers of children by a table of their chances. A blind draw stands only for the others.

    `log_favours` has the log weight of each likely number, from the seen one on.
    """
    top = -np.inf
    for log_favour in log_favours:
        top = max(top, log_favour)
    favours = np.empty(len(log_favours))
    for extra in range(len(favours)):
        favours[extra] = np.exp(log_favours[extra] - top)

    most_parents = int(2 * generation.likely_parents + 20)
    largest = 0
    for n in parents:
        if n <= most_parents:
            largest = max(largest, n)
    size = generation.seen + len(favours)
    sums = _table_of_sums(urn, largest, size)

    for i, n in enumerate(parents):
        if n > most_parents:
            continue
        chances = sums[n, generation.seen :]
        within = 0.0
        for extra in range(len(favours)):
            within += chances[extra] * favours[extra]
        beyond = 0.0
        if swarm.cases[i] >= size:
            beyond = np.exp(min(swarm.log_weights[i] - top - n * urn.log_sum, 600.0))
        swarm.log_weights[i] = np.log(within + beyond) + top + n * urn.log_sum

        left = rng.random() * (within + beyond)
        for extra in range(len(favours)):
            left -= chances[extra] * favours[extra]
            if left < 0:
                swarm.cases[i] = generation.seen + extra
                break


@spliced
def _table_of_sums(urn: Urn, most_parents: int, size: int) -> Floats:
    """Return the chance that n parents have s children at (n, s), for s below `size`."""
    sums = np.zeros((most_parents + 1, size))
    sums[0, 0] = 1.0
    for n in range(most_parents):
        before = sums[n]
        for i, atom in enumerate(urn.atoms):
            chance = urn.below[i + 1] - urn.below[i]
            if chance > 1e-15:
                after = sums[n + 1, atom:]
                for s in range(len(after)):
                    after[s] += chance * before[s]
    return sums
