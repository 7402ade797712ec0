"""What an atom move proposes.

An atom is *active* when its weight is above a threshold, of about half a parent's share. A move resizes, adds,
removes or relocates active atoms. Up to three other active atoms then *balance* the change, so that the sum,
the mean and the variance of the law (the first one, two or three of those) stay as they were. Large
generations fix the mean and little else, so such a move is accepted at any size.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE

RESIZE, RELOCATE, JUMP, ADD, REMOVE = range(5)

REJECT = -np.inf


class Proposals(NamedTuple):
    """What the atom moves propose.

    Attributes
    ----------
    kinds
        The kinds to draw from. ADD and REMOVE undo each other, so it must hold them equally often. RELOCATE
        goes to a place nearby, and JUMP to one drawn from `births`.
    births
        The cumulative law of the place of a new atom.
    log_threshold
        The log weight above which an atom is active.
    tail_powers
        Those of sticks that are not a Dirichlet's. Else None, so that Numba leaves their code out.
    """

    kinds: Ints
    births: Floats
    log_threshold: float
    tail_powers: Floats | None = None


@compiled
def weights_of(log_pi: Floats) -> Floats:
    """exp(log_pi), without the slow underflows."""
    pi = np.empty(len(log_pi))
    for j in range(len(pi)):
        pi[j] = np.exp(log_pi[j]) if log_pi[j] > -700.0 else 0.0
    return pi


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
    touched: Ints,
    lone: float,
) -> float:
    """Change `log_next` and `next_pi`, which come in as copies, at the four atoms that it writes to `touched`.

    Returns the log Metropolis-Hastings ratio under Dirichlet(alpha). The first `size` entries of `active` are the
    active atoms, and `lone` is the chance that only the sum is balanced. The atom that changes comes first in
    `touched`, and then those that balance it.
    """
    kinds, births, log_threshold, _ = proposals
    kind = kinds[int(rng.random() * len(kinds))]
    old, chance_of_old = _choose(rng, pi, active, size)
    new, log_ratio = -1, 0.0
    if kind == JUMP:
        kind, new = RELOCATE, _draw_place(rng, births)
        if log_pi[new] <= log_threshold:
            log_ratio = np.log(_birth_chance(births, old) / _birth_chance(births, new))
    elif kind == RELOCATE:
        distance = 1 + int(rng.standard_exponential() * (0.9 if rng.random() < 0.6 else 6.0))
        new = old + distance if rng.random() < 0.5 else old - distance
        if not 0 <= new < len(log_pi):
            return REJECT
    elif kind == ADD:
        new = _draw_place(rng, births)
    if new >= 0 and (log_pi[new] > log_threshold or log_alpha[new] == -np.inf):
        return REJECT

    if kind == RESIZE:
        log_next[old] += rng.standard_normal() * 3 * np.exp(-5 * rng.random() ** 2)
        in_range = log_threshold < log_next[old] < 0
        log_ratio = np.exp(log_alpha[old]) * (log_next[old] - log_pi[old]) if in_range else REJECT
    elif kind == ADD:
        log_next[new] = log_threshold * rng.random()
        log_ratio += _log_odds_active(log_alpha[new], log_next[new], log_threshold)
        log_ratio -= _log_birth_density(births, new, log_threshold)
    else:
        inverse = np.exp(-max(log_alpha[old], SMALLEST_LOG_SHAPE))
        log_next[old] = log_threshold - rng.standard_exponential() * inverse
        log_ratio -= _log_odds_active(log_alpha[old], log_pi[old], log_threshold)
        if kind == REMOVE:
            log_ratio += _log_birth_density(births, old, log_threshold)
    changed = new if kind == ADD else old
    next_pi[changed] = np.exp(log_next[changed]) if log_next[changed] > -700.0 else 0.0

    chance = rng.random()
    n_nodes = 1 if chance < lone else 2 if chance < 0.7 else 3
    touched[0], touched[1], touched[2], touched[3] = changed, (new if kind == RELOCATE else old), old, old
    if log_ratio > REJECT:
        log_ratio += _balance(
            rng, log_alpha, pi, next_pi, log_next, log_threshold, active[:size], changed,
            touched[1 : 1 + n_nodes], kind == RELOCATE,
        )  # fmt: skip
    if log_ratio > REJECT:
        # The reverse move has to choose the atom that this one resized or made.
        if kind != ADD:
            log_ratio -= np.log(chance_of_old)
        if kind != REMOVE:
            gone = -1 if kind in (RESIZE, ADD) else old
            log_ratio += np.log(_chance_after(next_pi, active, size, gone, new, old))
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
def _birth_chance(births: Floats, j: int) -> float:
    return births[j] - births[j - 1] if j else births[0]


@inlined
def _log_birth_density(births: Floats, j: int, log_threshold: float) -> float:
    """Of proposing atom j, with its log weight uniform between the threshold and 0."""
    return np.log(_birth_chance(births, j) / -log_threshold)


@compiled
def _log_odds_active(log_alpha: float, log_weight: float, log_threshold: float) -> float:
    """The prior density of this log weight, over the prior mass below the threshold."""
    return log_alpha + np.exp(log_alpha) * (log_weight - log_threshold)


@inlined
def _balance(
    rng: np.random.Generator,
    log_alpha: Floats,
    pi: Floats,
    next_pi: Floats,
    log_next: Floats,
    log_threshold: float,
    active: Ints,
    changed: int,
    nodes: Ints,
    relocating: bool,
) -> float:
    """Choose `nodes`, and let them offset the change. Returns their share of the log acceptance ratio.

    Weight d at atom x has the same low moments as weights d L_b(x) at the nodes b, where L_b are Lagrange's
    basis polynomials. That is a shear, with Jacobian 1. In a relocation the first node is given: it takes
    over from the atom that went, and its L is the Jacobian.
    """
    first, before, candidates = int(relocating), 0.0, 0
    for j in active:
        if j != changed:
            before, candidates = before + (j + 1) * pi[j], candidates + 1
    if candidates < len(nodes) - first:
        return REJECT

    # Nodes are drawn in proportion to (j + 1) pi_j, as heavy ones have the most room.
    remaining, odds = before, 1.0
    for i in range(first, len(nodes)):
        mass, share = rng.random() * remaining, 0.0
        for j in active:
            if j != changed and not (i > 0 and j == nodes[0]) and not (i > 1 and j == nodes[1]):
                nodes[i], share = j, (j + 1) * pi[j]
                mass -= share
                if mass < 0:
                    break
        odds *= remaining / share
        remaining -= share

    threshold = np.exp(log_threshold)
    for b in nodes:
        basis = 1.0
        for other in nodes:
            if other != b:
                basis *= (changed - other) / (b - other)
        next_pi[b] -= (next_pi[changed] - pi[changed]) * basis
        if not next_pi[b] > threshold:
            return REJECT
        if relocating and b == nodes[0]:
            odds *= abs(basis) * pi[changed] / next_pi[b]

    after, log_ratio = before, 0.0
    for i, b in enumerate(nodes):
        log_weight = np.log(next_pi[b])
        if i < first:
            log_ratio += _log_odds_active(log_alpha[b], log_weight, log_threshold)
        else:
            log_ratio += (np.exp(log_alpha[b]) - 1) * (log_weight - log_next[b])
            after += (b + 1) * (next_pi[b] - pi[b])
        log_next[b] = log_weight
    for b in nodes[first:]:
        odds *= (b + 1) * next_pi[b] / after
        after -= (b + 1) * next_pi[b]
    return log_ratio + np.log(odds)
