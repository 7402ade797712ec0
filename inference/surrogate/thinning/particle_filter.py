"""A twisted particle filter for the true sizes. Its estimate of the likelihood is unbiased, whatever guides it.

Each weight holds its particle's twist, which the next generation takes out again.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.families.family import Law, offspring_of
from gwbayes.inference.surrogate.state import VARIANCE, TrueSizes
from gwbayes.inference.surrogate.thinning.births import (
    Generation,
    Swarm,
    add_outsiders,
    bear_gamma_poisson,
    bear_tabulated,
)
from gwbayes.inference.surrogate.thinning.kernel_data import ASSUMED, IMPORTS, LOCAL, NODE
from gwbayes.inference.surrogate.thinning.moment_filter import Smoothed, smooth_sizes
from gwbayes.models.compiled import compiled, spliced

_MOST_PARTICLES = 20_000
_NEGLIGIBLE_SHARE = 1e-4  # A count of a smaller share says too little to be worth a table of sums.
_FREE_CELLS = 1_500  # What a table of sums may always cost.
_CELLS_A_PARTICLE = 100  # What it may cost for each particle that it saves.


class Genealogy(NamedTuple):
    """The particles of all the totals, with those of total t in ``starts[t]:starts[t + 1]``.

    Attributes
    ----------
    summed
        For each total, 1 if the sums of its parents' offspring get a table.
    cases, imports, log_weights
        For each particle, as in `Swarm`.
    origins
        For each particle, its ancestor among those of the total before.
    """

    starts: Ints
    summed: Ints
    cases: Ints
    imports: Ints
    log_weights: Floats
    origins: Ints


@compiled
def estimate_totals(
    rng: np.random.Generator,
    law: Law,
    totals: Ints,
    levels: Floats,
    nodes: Floats,
    shares: Floats,
    crowding: float,
    particles: float,
) -> tuple[float, TrueSizes]:
    """Return the log of an unbiased estimate of the totals' likelihood, and one particle's path of true sizes.

    `shares` are the `total_shares`, and `particles` is the least number for a total.
    """
    true_sizes = TrueSizes(np.zeros(len(totals), np.int64), np.zeros(len(totals), np.int64))
    if not len(totals):
        return 0.0, true_sizes
    level = levels[0]
    offspring = offspring_of(law, level)
    tabulated = len(offspring.log_pi) > 0
    smoothed = smooth_sizes(totals, nodes, shares, crowding)
    genealogy = _empty_genealogy(totals, nodes, shares, smoothed, particles, tabulated)
    starts, summed, cases, imports, log_weights, origins = genealogy

    log_estimate = 0.0
    for row in range(len(totals)):
        start = starts[row]
        stop = starts[row + 1]
        swarm = Swarm(cases[start:stop], imports[start:stop], log_weights[start:stop])
        node = totals[row, NODE]
        twist = smoothed.twists[row]

        if node:
            before = starts[row - 1]
            log_estimate += resample(rng, log_weights[before:start], origins[start:stop])
            if log_estimate == -np.inf:
                break
            parents = np.empty(stop - start, np.int64)
            for i in range(len(parents)):
                parents[i] = cases[before + origins[start + i]]

            if levels[node] != level:
                level = levels[node]
                offspring = offspring_of(law, level)
            generation = Generation(
                totals[row, LOCAL],
                shares[row],
                twist,
                smoothed.sizes[row - 1],
                smoothed.local[row],
                crowding,
                totals[row, ASSUMED],
            )
            if tabulated:
                bear_tabulated(rng, offspring, generation, parents, swarm, summed[row] > 0)
            else:
                bear_gamma_poisson(rng, offspring, generation, parents, swarm)

            seen_parents = totals[row - 1, LOCAL] + totals[row - 1, IMPORTS]
            for i in range(len(parents)):
                swarm.log_weights[i] -= smoothed.twists[row - 1] * (parents[i] - seen_parents)

        if node == 0 or totals[row, IMPORTS]:
            first = node == 0
            outsiders = totals[row, LOCAL] if first else totals[row, IMPORTS]
            add_outsiders(rng, outsiders, shares[row], twist, first, swarm)

        ends_outbreak = row + 1 == len(totals) or totals[row + 1, NODE] == 0
        if ends_outbreak:
            chosen = np.zeros(1, np.int64)
            log_estimate += resample(rng, swarm.log_weights, chosen)
            _trace_back(genealogy, totals, row, chosen[0], true_sizes)
    return log_estimate, true_sizes


@compiled
def _empty_genealogy(
    totals: Ints, nodes: Floats, shares: Floats, smoothed: Smoothed, particles: float, tabulated: bool
) -> Genealogy:
    """Decide how many particles each total gets, and whether it is summed.

    Under a `tabulated` law the children are drawn blind to their count, so they need the more particles the sharper
    that count is. A table of sums makes up for that, where it is cheaper.
    """
    starts = np.zeros(len(totals) + 1, np.int64)
    summed = np.zeros(len(totals), np.int64)
    for row in range(len(totals)):
        node = totals[row, NODE]
        needed = particles
        if tabulated and node and nodes[node, VARIANCE] > 0:
            parents = smoothed.sizes[row - 1]
            children = smoothed.local[row]
            count_variance = max(children * (1 - shares[row]) / shares[row], 0.16)
            blind = particles * np.sqrt(1 + parents * nodes[node, VARIANCE] / count_variance)
            affordable_cells = _FREE_CELLS + _CELLS_A_PARTICLE * (blind - particles)
            if shares[row] > _NEGLIGIBLE_SHARE and parents * children < affordable_cells:
                summed[row] = 1
            else:
                needed = blind
        starts[row + 1] = starts[row] + int(min(math.ceil(needed), _MOST_PARTICLES))

    size = starts[-1]
    return Genealogy(
        starts=starts,
        summed=summed,
        cases=np.zeros(size, np.int64),
        imports=np.zeros(size, np.int64),
        log_weights=np.zeros(size),
        origins=np.zeros(size, np.int64),
    )


@spliced
def _trace_back(
    genealogy: Genealogy, totals: Ints, last_row: int, chosen: int, true_sizes: TrueSizes
) -> None:
    """Write the path of one particle of an outbreak's last total into `true_sizes`."""
    particle = genealogy.starts[last_row] + chosen
    for row in range(last_row, -1, -1):
        true_sizes.cases[row] = genealogy.cases[particle]
        true_sizes.imports[row] = genealogy.imports[particle]
        if totals[row, NODE] == 0:
            break
        particle = genealogy.starts[row - 1] + genealogy.origins[particle]


@compiled
def resample(rng: np.random.Generator, log_weights: Floats, chosen: Ints) -> float:
    """Fill `chosen` by systematic resampling, and return the log of the mean weight. The weights are overwritten."""
    top = -np.inf
    for log_weight in log_weights:
        top = max(top, log_weight)
    if not math.isfinite(top):
        return -np.inf

    cumulative = log_weights
    total = 0.0
    for i in range(len(log_weights)):
        total += np.exp(log_weights[i] - top)
        cumulative[i] = total

    offset = rng.random()
    particle = 0
    for place in range(len(chosen)):
        mark = (place + offset) * total / len(chosen)
        while particle + 1 < len(cumulative) and cumulative[particle] <= mark:
            particle += 1
        chosen[place] = particle
    return top + np.log(total / len(log_weights))
