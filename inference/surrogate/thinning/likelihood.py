"""What missed cases add to the moves: a surrogate likelihood, rough totals, and a proposal for the shares seen."""

import numpy as np
from numba.extending import register_jitable

from gwbayes.data.checks import Floats
from gwbayes.inference.surrogate.families.family import Law, offspring_of
from gwbayes.inference.surrogate.jumps import draw_jump
from gwbayes.inference.surrogate.periods import Guesses
from gwbayes.inference.surrogate.thinning.kernel_data import (
    CHILDREN,
    COMPLETENESS_NOISE,
    PARENTS,
    THINNED_CHILDREN,
    THINNED_PARENTS,
    THINNING_NOISE,
    Thinning,
)
from gwbayes.inference.surrogate.thinning.moment_filter import crowding_of, filter_sizes, total_shares
from gwbayes.inference.surrogate.thinning.open_totals import (
    IMPORT_RATE_PLACE,
    add_open_guesses,
    log_open_surrogate,
    propose_rate,
)
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import seen_terms

_LEAST_SHARE = 1e-5
_FIRST_GUESS_PARENTS = 3  # The weight of the first guess at m.


@compiled
def thinned_guesses(guesses: Guesses, thinning: Thinning, shares: Floats) -> Guesses:
    """Return the guesses with the data that miss cases added, at these shares."""
    amounts = thinning.amounts
    m = guesses.m.copy()
    parents = guesses.parents.copy()
    children = guesses.children.copy()
    noise = guesses.noise.copy()
    if len(thinning.open_rows.rows):
        add_open_guesses(Guesses(m, parents, children, noise), thinning.open_rows, shares[IMPORT_RATE_PLACE])
    for node in range(1, len(m)):
        for place in range(amounts.shape[1]):
            share = shares[place]
            parents[node] += amounts[node, place, PARENTS] + amounts[node, place, THINNED_PARENTS] / share
            children[node] += amounts[node, place, CHILDREN] + amounts[node, place, THINNED_CHILDREN] / share
            thinning_noise = amounts[node, place, THINNING_NOISE] * (1 - share)
            noise[node] += (thinning_noise + amounts[node, place, COMPLETENESS_NOISE]) / share**2
        m[node] = (children[node] + _FIRST_GUESS_PARENTS * m[node]) / (parents[node] + _FIRST_GUESS_PARENTS)
    if guesses.m[0] == guesses.m[1]:  # The reference law is that of the first period.
        m[0] = m[1]
    return Guesses(m, parents, children, noise)


@register_jitable
def free_shares(thinning: Thinning) -> int:
    """Count the entries of a point's `shares` that move."""
    return len(thinning.betas) + min(len(thinning.open_rows.rows), 1)


@compiled
def propose_shares(rng: np.random.Generator, thinning: Thinning, shares: Floats) -> tuple[Floats, float]:
    """Return the shares with an uncertain one or the rate of imports stepped, and the log ratio under its prior."""
    betas = thinning.betas
    place = int(rng.random() * free_shares(thinning))
    if place == len(betas):
        return propose_rate(rng, thinning.open_rows, shares)
    a, b = betas[place]
    old = shares[place]
    jump = draw_jump(rng) * np.sqrt(1 / a + 1 / b)
    new = 1 / (1 + (1 / old - 1) * np.exp(jump))
    if not _LEAST_SHARE < new < 1:
        return shares, -np.inf
    proposal = shares.copy()
    proposal[place] = new
    return proposal, a * np.log(new / old) + b * np.log((1 - new) / (1 - old))


@compiled
def log_thinned_surrogate(
    law: Law, thinning: Thinning, levels: Floats, nodes: Floats, shares: Floats
) -> float:
    """Return the surrogate log-likelihood of all the data that miss cases."""
    total, _ = filter_sizes(
        thinning.totals, nodes, total_shares(thinning, shares), crowding_of(thinning, levels)
    )
    if len(thinning.blocks):
        total += log_sightings(law, thinning, levels, shares, np.bool_(True))
    if len(thinning.open_rows.rows):
        total += log_open_surrogate(thinning.open_rows, nodes, shares[IMPORT_RATE_PLACE])
    return total


@compiled
def log_sightings(
    law: Law, thinning: Thinning, levels: Floats, shares: Floats, rough: bool | np.bool_
) -> float:
    """Return the log-likelihood of the traced cases and chains. If `rough`, large counts get a surrogate."""
    total = 0.0
    for node, place, kind, start, stop in thinning.blocks:
        offspring = offspring_of(law, levels[node])
        terms = seen_terms(offspring, shares[place], kind, thinning.sightings[start:stop], rough)
        for i, term in enumerate(terms):
            total += thinning.repeats[start + i] * term
    return total
