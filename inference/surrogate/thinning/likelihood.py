"""The likelihood with all that was missed summed out: a surrogate, and an unbiased estimate."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.families.family import Law, draw_jump, offspring_of
from gwbayes.inference.surrogate.thinning.layout import IMPORTS, LOCAL, NODE, Thinning
from gwbayes.inference.surrogate.thinning.moment_filter import smooth_sizes
from gwbayes.inference.surrogate.thinning.particle_filter import (
    Likely,
    Swarm,
    add_outsiders,
    bear_gamma_poisson,
    bear_tabulated,
    plan_generation,
    resample,
)
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import seen_terms

_LEAST_SHARE = 1e-5


@compiled
def with_thinning(rough: Floats, thinning: Thinning, shares: Floats) -> Floats:
    """What `Family.law` takes as `rough`, with the data that miss cases added at these shares."""
    amounts, found = thinning.amounts, rough.copy()
    for t in range(1, len(found)):
        for s, share in enumerate(shares):
            found[t, 1] += amounts[t, s, 0] + amounts[t, s, 2] / share
            found[t, 2] += amounts[t, s, 1] + amounts[t, s, 3] / share
            found[t, 3] += (amounts[t, s, 4] * (1 - share) + amounts[t, s, 5]) / share**2
        found[t, 0] = (found[t, 2] + 3 * rough[t, 0]) / (found[t, 1] + 3)
    found[0, 0] = found[1, 0] if rough[0, 0] == rough[1, 0] else rough[0, 0]
    return found


@compiled
def propose_share(rng: np.random.Generator, betas: Floats, shares: Floats) -> float:
    """Step one uncertain share on the logit scale, in place, and return the log ratio under its prior."""
    i = int(rng.random() * len(betas))
    a, b, old = betas[i, 0], betas[i, 1], shares[i]
    shares[i] = new = 1 / (1 + (1 / old - 1) * np.exp(draw_jump(rng) * np.sqrt(1 / a + 1 / b)))
    return a * np.log(new / old) + b * np.log((1 - new) / (1 - old)) if _LEAST_SHARE < new < 1 else -np.inf


@compiled
def log_sightings(
    law: Law, thinning: Thinning, levels: Floats, shares: Floats, rough: bool | np.bool_
) -> float:
    """The log-likelihood of the traced cases and chains. If `rough`, large counts get a surrogate."""
    total = 0.0
    for node, share, kind, start, stop in thinning.blocks:
        terms = seen_terms(
            offspring_of(law, levels[node]), shares[share], kind, thinning.rows[start:stop], rough
        )
        for i, term in enumerate(terms):
            total += thinning.repeats[start + i] * term
    return total


@compiled
def log_totals(
    rng: np.random.Generator,
    laws: Law,
    totals: Ints,
    levels: Floats,
    moments: Floats,
    shares: Floats,
    particles: float,
    hidden: Ints,
) -> float:
    """The log of an unbiased estimate for the hidden totals. `hidden` gets the true cases, then the true imports.

    Each weight holds its particle's twist, which the next generation takes out again. `shares` are the `total_shares`.
    """
    sizes, local, twists = smooth_sizes(totals, moments, shares)
    law = offspring_of(laws, levels[0])
    ends, summed = np.zeros(len(totals) + 1, np.int64), np.zeros(len(totals), np.int64)
    for i in range(len(totals)):
        node = totals[i, NODE]
        variance, share = moments[node, 1] if node and len(law.log_pi) else 0.0, shares[i]
        number, summed[i] = plan_generation(variance, share, sizes[i - 1], local[i], particles)
        ends[i + 1] = ends[i] + number
    room = np.zeros((3, ends[-1]), np.int64)
    cases, imports, origins = room[0], room[1], room[2]
    log_weights, chosen, total, level = np.zeros(ends[-1]), np.zeros(1, np.int64), 0.0, levels[0]
    for i in range(len(totals)):
        start, stop, node = ends[i], ends[i + 1], totals[i, NODE]
        swarm = Swarm(cases[start:stop], imports[start:stop], log_weights[start:stop])
        if node:
            parents = origins[start:stop]
            total += resample(rng, log_weights[ends[i - 1] : start], parents)
            if total == -np.inf:
                return total
            parents = parents.copy()
            for j in range(len(parents)):
                parents[j] = cases[ends[i - 1] + parents[j]]
            if levels[node] != level:
                level = levels[node]
                law = offspring_of(laws, level)
            share = shares[i]
            likely = Likely(sizes[i - 1], local[i], summed[i] > 0)
            if len(law.log_pi):
                bear_tabulated(rng, law, share, totals[i, LOCAL], twists[i], parents, swarm, likely)
            else:
                bear_gamma_poisson(rng, law, share, totals[i, LOCAL], twists[i], parents, swarm)
            for j in range(len(parents)):
                swarm.log_weights[j] -= twists[i - 1] * (
                    parents[j] - totals[i - 1, LOCAL] - totals[i - 1, IMPORTS]
                )
        if node == 0 or totals[i, IMPORTS]:
            add_outsiders(rng, totals, i, shares, twists[i], swarm)
        if i + 1 == len(totals) or totals[i + 1, NODE] == 0:
            total += resample(rng, swarm.log_weights, chosen)
            particle = ends[i] + chosen[0]
            for row in range(i, -1, -1):
                hidden[row], hidden[len(totals) + row] = cases[particle], imports[particle]
                if totals[row, NODE] == 0:
                    break
                particle = ends[row - 1] + origins[particle]
    return total
