"""Atom moves: Metropolis-Hastings on pi, with Z summed out.

An atom is *active* when its weight is above a threshold so small that a parent seldom has it. A move
resizes, adds, removes or relocates active atoms. Up to three other active atoms then *balance* the change,
so that the sum, the mean and the variance of the law (the first one, two or three of those) stay as they
were. Large generations fix the mean and little else, so such a move is accepted at any size.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.models.compiled import compiled
from gwbayes.models.log_dirichlet import SMALLEST_LOG_SHAPE

RESIZE, RELOCATE, ADD, REMOVE, EXCHANGE = range(5)
KINDS = 5

REJECT = -np.inf


@compiled
def move_atoms(
    rng: np.random.Generator,
    problem: Problem,
    log_alpha: Floats,
    log_pi: Floats,
    log_threshold: float,
    births: Floats,
    kinds: Ints,
    moves: int,
) -> None:
    """Propose `moves` changes to `log_pi`, of kinds drawn from `kinds`. Leaves p(pi | totals) invariant.

    `births` is the cumulative law of the place of a new atom. ADD and REMOVE undo each other, so `kinds`
    must hold them equally often.
    """
    current = marginal_log_likelihood(problem, log_pi, -np.inf)
    proposal, active = log_pi.copy(), np.empty(len(log_pi), np.int64)
    changed, nodes = np.empty(2, np.int64), np.empty(3, np.int64)
    size = _list_active(log_pi, log_threshold, active)
    for _ in range(moves):
        kind = kinds[int(rng.random() * len(kinds))]
        old = active[int(rng.random() * size)]
        new = -1
        if kind == RELOCATE:
            distance = 1 + int(rng.standard_exponential() * (0.7 if rng.random() < 0.6 else 4.0))
            new = old + distance if rng.random() < 0.5 else old - distance
            if not 0 <= new < len(log_pi):
                continue
        elif kind in (ADD, EXCHANGE):
            new = _draw_place(rng, births)
        if new >= 0 and (log_pi[new] > log_threshold or log_alpha[new] == -np.inf):
            continue

        log_ratio, n_changed = 0.0, 0
        if kind == RESIZE:
            proposal[old] += rng.standard_normal() * 3 * math.exp(-5 * rng.random() ** 2)
            in_range = log_threshold < proposal[old] < 0
            log_ratio = math.exp(log_alpha[old]) * (proposal[old] - log_pi[old]) if in_range else REJECT
        elif kind != ADD:
            inverse = math.exp(-max(log_alpha[old], SMALLEST_LOG_SHAPE))
            proposal[old] = log_threshold - rng.standard_exponential() * inverse
            log_ratio -= _log_odds_active(log_alpha[old], log_pi[old], log_threshold)
            if kind != RELOCATE:
                log_ratio += _log_birth_density(births, old, log_threshold)
        if kind != ADD:
            changed[0], n_changed = old, 1
        if kind in (ADD, EXCHANGE):
            proposal[new] = log_threshold * rng.random()
            log_ratio += _log_odds_active(log_alpha[new], proposal[new], log_threshold)
            log_ratio -= _log_birth_density(births, new, log_threshold)
            changed[n_changed] = new
            n_changed += 1
        if kind == ADD:
            log_ratio -= math.log(size + 1)
        elif kind == REMOVE:
            log_ratio += math.log(size)

        chance = rng.random()
        n_nodes = 1 if chance < 0.1 else 2 if chance < 0.7 else 3
        heir = new if kind == RELOCATE else -1
        nodes.fill(old)
        if log_ratio > REJECT:
            log_ratio += _balance(
                rng, log_alpha, log_pi, proposal, log_threshold, active[:size], changed[:n_changed],
                nodes[:n_nodes], heir,
            )  # fmt: skip
        accepted = False
        if log_ratio > REJECT:
            floor = current - log_ratio - rng.standard_exponential()
            proposed = marginal_log_likelihood(problem, proposal, floor)
            if proposed > floor:
                accepted, current = True, proposed
        for j in (changed[0], changed[n_changed - 1], nodes[0], nodes[1], nodes[2]):
            log_pi[j] = proposal[j] = proposal[j] if accepted else log_pi[j]
        if accepted:
            size = _list_active(log_pi, log_threshold, active)


@compiled
def _list_active(log_pi: Floats, log_threshold: float, active: Ints) -> int:
    size = 0
    for j in range(len(log_pi)):
        if log_pi[j] > log_threshold:
            active[size] = j
            size += 1
    return size


@compiled
def _draw_place(rng: np.random.Generator, births: Floats) -> int:
    chance, place = rng.random(), 0
    while place + 1 < len(births) and births[place] <= chance:
        place += 1
    return place


@compiled
def _log_birth_density(births: Floats, j: int, log_threshold: float) -> float:
    """Of proposing atom j, with its log weight uniform between the threshold and 0."""
    return math.log((births[j] - births[j - 1] if j else births[0]) / -log_threshold)


@compiled
def _log_odds_active(log_alpha: float, log_weight: float, log_threshold: float) -> float:
    """The prior density of this log weight, over the prior mass below the threshold."""
    return log_alpha + math.exp(log_alpha) * (log_weight - log_threshold)


@compiled
def _balance(
    rng: np.random.Generator,
    log_alpha: Floats,
    log_pi: Floats,
    proposal: Floats,
    log_threshold: float,
    active: Ints,
    changed: Ints,
    nodes: Ints,
    heir: int,
) -> float:
    """Choose `nodes`, and let them offset the changes. Returns their share of the log acceptance ratio.

    Weight d at atom x has the same low moments as weights d L_b(x) at the nodes b, where L_b are Lagrange's
    basis polynomials. That is a shear, with Jacobian 1. In a relocation the first node is `heir`, which
    takes over from the atom that went, and the Jacobian is L_heir.
    """
    first = 0
    if heir >= 0:
        nodes[0], first = heir, 1
    if len(active) - (log_pi[changed[0]] > log_threshold) < len(nodes) - first:
        return REJECT

    # Nodes are drawn in proportion to (j + 1) pi_j, as heavy ones have the most room.
    before = 0.0
    for j in active:
        if j != changed[0]:
            before += (j + 1) * math.exp(log_pi[j])
    remaining, log_ratio = before, 0.0
    for i in range(first, len(nodes)):
        mass, share = rng.random() * remaining, 0.0
        for j in active:
            if j != changed[0] and not (i > 0 and j == nodes[0]) and not (i > 1 and j == nodes[1]):
                nodes[i], share = j, (j + 1) * math.exp(log_pi[j])
                mass -= share
                if mass < 0:
                    break
        log_ratio -= math.log(share / remaining)
        remaining -= share

    after = before
    for b in nodes:
        weight, basis = math.exp(log_pi[b]), 1.0
        for x in changed:
            basis = 1.0
            for other in nodes:
                if other != b:
                    basis *= (x - other) / (b - other)
            weight -= (math.exp(proposal[x]) - math.exp(log_pi[x])) * basis
        if not (weight > 0 and math.log(weight) > log_threshold):
            return REJECT
        proposal[b] = math.log(weight)
        if b == heir:
            log_ratio += _log_odds_active(log_alpha[b], proposal[b], log_threshold)
            log_ratio += math.log(abs(basis)) + log_pi[changed[0]] - proposal[b]
        else:
            log_ratio += (math.exp(log_alpha[b]) - 1) * (proposal[b] - log_pi[b])
            after += (b + 1) * (weight - math.exp(log_pi[b]))
    for b in nodes[first:]:
        share = (b + 1) * math.exp(proposal[b])
        log_ratio += math.log(share / after)
        after -= share
    return log_ratio
