"""Atom moves: Metropolis-Hastings on pi, with Z summed out.

An atom is *active* when its weight is above a threshold, of about half a parent's share. A move resizes, adds,
removes or relocates active atoms. Up to three other active atoms then *balance* the change, so that the sum,
the mean and the variance of the law (the first one, two or three of those) stay as they were. Large
generations fix the mean and little else, so such a move is accepted at any size.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.normal import NormalPairs, joint_log_likelihood
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE

RESIZE, RELOCATE, ADD, REMOVE, EXCHANGE = range(5)

REJECT = -np.inf


class Proposals(NamedTuple):
    """What the atom moves propose.

    Attributes
    ----------
    kinds
        The kinds to draw from. ADD and REMOVE undo each other, so it must hold them equally often.
    births
        The cumulative law of the place of a new atom.
    log_threshold
        The log weight above which an atom is active.
    """

    kinds: Ints
    births: Floats
    log_threshold: float


@compiled
def move_atoms(
    rng: np.random.Generator,
    problem: Problem,
    normal: NormalPairs,
    log_alpha: Floats,
    log_pi: Floats,
    proposals: Proposals,
    moves: int,
) -> float:
    """Propose `moves` changes to `log_pi`, and return the log-likelihood at the end.

    Each is reversible under the posterior given `problem` and `normal`. With no pairs in `normal`, that
    is p(pi | totals).
    """
    log_threshold = proposals.log_threshold
    pi, active = np.empty(len(log_pi)), np.empty(len(log_pi), np.int64)
    for j in range(len(pi)):
        pi[j] = math.exp(log_pi[j]) if log_pi[j] > -700.0 else 0.0
    current = joint_log_likelihood(problem, normal, log_pi, pi, -np.inf)
    log_next, next_pi = log_pi.copy(), pi.copy()
    changed, nodes = np.zeros(2, np.int64), np.zeros(3, np.int64)
    size = list_active(log_pi, log_threshold, active)
    for _ in range(moves):
        log_ratio = propose_atoms(
            rng, log_alpha, log_pi, pi, log_next, next_pi, proposals, active, size, changed, nodes, 0.1
        )
        accepted = False
        if log_ratio > REJECT:
            floor = current - log_ratio - rng.standard_exponential()
            proposed = joint_log_likelihood(problem, normal, log_next, next_pi, floor)
            if proposed > floor:
                accepted, current = True, proposed
        for j in (changed[0], changed[1], nodes[0], nodes[1], nodes[2]):
            log_pi[j] = log_next[j] = log_next[j] if accepted else log_pi[j]
            pi[j] = next_pi[j] = next_pi[j] if accepted else pi[j]
        if accepted:
            size = list_active(log_pi, log_threshold, active)
    return current


@inlined
def propose_atoms(
    rng: np.random.Generator,
    log_alpha: Floats,
    log_pi: Floats,
    pi: Floats,
    log_next: Floats,
    next_pi: Floats,
    proposals: Proposals,
    active: Ints,
    size: int,
    changed: Ints,
    nodes: Ints,
    lone: float,
) -> float:
    """Change `log_next` and `next_pi`, which come in as copies, at the atoms in `changed` and `nodes`.

    Returns the log Metropolis-Hastings ratio under Dirichlet(alpha). The first `size` entries of `active` are the
    active atoms, and `lone` is the chance that only the sum is balanced.
    """
    kinds, births, log_threshold = proposals
    kind = kinds[int(rng.random() * len(kinds))]
    old, chance_of_old = _choose(rng, pi, active, size)
    new = -1
    if kind == RELOCATE:
        distance = 1 + int(rng.standard_exponential() * (0.9 if rng.random() < 0.6 else 6.0))
        new = old + distance if rng.random() < 0.5 else old - distance
        if not 0 <= new < len(log_pi):
            return REJECT
    elif kind in (ADD, EXCHANGE):
        new = _draw_place(rng, births)
    if new >= 0 and (log_pi[new] > log_threshold or log_alpha[new] == -np.inf):
        return REJECT

    log_ratio, n_changed = 0.0, 0
    if kind == RESIZE:
        log_next[old] += rng.standard_normal() * 3 * math.exp(-5 * rng.random() ** 2)
        in_range = log_threshold < log_next[old] < 0
        log_ratio = math.exp(log_alpha[old]) * (log_next[old] - log_pi[old]) if in_range else REJECT
    elif kind != ADD:
        inverse = math.exp(-max(log_alpha[old], SMALLEST_LOG_SHAPE))
        log_next[old] = log_threshold - rng.standard_exponential() * inverse
        log_ratio -= _log_odds_active(log_alpha[old], log_pi[old], log_threshold)
        if kind != RELOCATE:
            log_ratio += _log_birth_density(births, old, log_threshold)
    if kind != ADD:
        changed[0], n_changed = old, 1
    if kind in (ADD, EXCHANGE):
        log_next[new] = log_threshold * rng.random()
        log_ratio += _log_odds_active(log_alpha[new], log_next[new], log_threshold)
        log_ratio -= _log_birth_density(births, new, log_threshold)
        changed[n_changed] = new
        n_changed += 1
    changed[1] = changed[n_changed - 1]
    for i in range(n_changed):
        next_pi[changed[i]] = math.exp(log_next[changed[i]])

    chance = rng.random()
    n_nodes = 1 if chance < lone else 2 if chance < 0.7 else 3
    nodes[0], nodes[1], nodes[2] = (new if kind == RELOCATE else old), old, old
    if log_ratio > REJECT:
        log_ratio += _balance(
            rng, log_alpha, pi, next_pi, log_next, log_threshold, active[:size], changed[:n_changed],
            nodes[:n_nodes], kind == RELOCATE,
        )  # fmt: skip
    if log_ratio > REJECT:
        # The reverse move has to choose the atom that this one resized or made.
        if kind != ADD:
            log_ratio -= math.log(chance_of_old)
        if kind != REMOVE:
            gone = -1 if kind in (RESIZE, ADD) else old
            log_ratio += math.log(_chance_after(next_pi, active, size, gone, new, old))
    return log_ratio


@inlined
def _choose(rng: np.random.Generator, pi: Floats, active: Ints, size: int) -> tuple[int, float]:
    """An active atom and its chance: half evenly, and half by j^2 pi_j, as the large atoms make the modes."""
    total = 0.0
    for a in range(size):
        total += (active[a] ** 2 + 0.1) * pi[active[a]]
    mass, j, chance = rng.random(), 0, 0.0
    for a in range(size):
        j = active[a]
        chance = 0.5 / size + 0.5 * (j * j + 0.1) * pi[j] / total
        mass -= chance
        if mass < 0:
            break
    return j, chance


@inlined
def _chance_after(pi: Floats, active: Ints, size: int, gone: int, new: int, old: int) -> float:
    """The chance that `_choose` picks `new`, or `old` if there is none, once `gone` has left and `new` come."""
    total = (new * new + 0.1) * pi[new] if new >= 0 else 0.0
    for a in range(size):
        if active[a] != gone:
            total += (active[a] ** 2 + 0.1) * pi[active[a]]
    j = new if new >= 0 else old
    return 0.5 / (size + (new >= 0) - (gone >= 0)) + 0.5 * (j * j + 0.1) * pi[j] / total


@inlined
def list_active(log_pi: Floats, log_threshold: float, active: Ints) -> int:
    """Write the active atoms to the start of `active`, and return how many there are."""
    size = 0
    for j in range(len(log_pi)):
        if log_pi[j] > log_threshold:
            active[size] = j
            size += 1
    return size


@inlined
def _draw_place(rng: np.random.Generator, births: Floats) -> int:
    chance, place = rng.random(), 0
    while place + 1 < len(births) and births[place] <= chance:
        place += 1
    return place


@inlined
def _log_birth_density(births: Floats, j: int, log_threshold: float) -> float:
    """Of proposing atom j, with its log weight uniform between the threshold and 0."""
    return math.log((births[j] - births[j - 1] if j else births[0]) / -log_threshold)


@compiled
def _log_odds_active(log_alpha: float, log_weight: float, log_threshold: float) -> float:
    """The prior density of this log weight, over the prior mass below the threshold."""
    return log_alpha + math.exp(log_alpha) * (log_weight - log_threshold)


@inlined
def _balance(
    rng: np.random.Generator,
    log_alpha: Floats,
    pi: Floats,
    next_pi: Floats,
    log_next: Floats,
    log_threshold: float,
    active: Ints,
    changed: Ints,
    nodes: Ints,
    relocating: bool,
) -> float:
    """Choose `nodes`, and let them offset the changes. Returns their share of the log acceptance ratio.

    Weight d at atom x has the same low moments as weights d L_b(x) at the nodes b, where L_b are Lagrange's
    basis polynomials. That is a shear, with Jacobian 1. In a relocation the first node is given: it takes
    over from the atom that went, and its L is the Jacobian.
    """
    first, before, candidates = int(relocating), 0.0, 0
    for j in active:
        if j != changed[0]:
            before, candidates = before + (j + 1) * pi[j], candidates + 1
    if candidates < len(nodes) - first:
        return REJECT

    # Nodes are drawn in proportion to (j + 1) pi_j, as heavy ones have the most room.
    remaining, odds = before, 1.0
    for i in range(first, len(nodes)):
        mass, share = rng.random() * remaining, 0.0
        for j in active:
            if j != changed[0] and not (i > 0 and j == nodes[0]) and not (i > 1 and j == nodes[1]):
                nodes[i], share = j, (j + 1) * pi[j]
                mass -= share
                if mass < 0:
                    break
        odds *= remaining / share
        remaining -= share

    threshold = math.exp(log_threshold)
    for b in nodes:
        basis = 1.0
        for x in changed:
            basis = 1.0
            for other in nodes:
                if other != b:
                    basis *= (x - other) / (b - other)
            next_pi[b] -= (next_pi[x] - pi[x]) * basis
        if not next_pi[b] > threshold:
            return REJECT
        if relocating and b == nodes[0]:
            odds *= abs(basis) * pi[changed[0]] / next_pi[b]

    after, log_ratio = before, 0.0
    for i, b in enumerate(nodes):
        log_weight = math.log(next_pi[b])
        if i < first:
            log_ratio += _log_odds_active(log_alpha[b], log_weight, log_threshold)
        else:
            log_ratio += (math.exp(log_alpha[b]) - 1) * (log_weight - log_next[b])
            after += (b + 1) * (next_pi[b] - pi[b])
        log_next[b] = log_weight
    for b in nodes[first:]:
        odds *= (b + 1) * next_pi[b] / after
        after -= (b + 1) * next_pi[b]
    return log_ratio + math.log(odds)
