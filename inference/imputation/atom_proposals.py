"""What an atom move proposes.

An atom is *active* when its weight is above a threshold, of about half a parent's share. A move resizes, adds,
removes or relocates active atoms. Up to three other active atoms, the *nodes*, then *balance* the change, so that the
sum, the mean and the variance of the law (the first one, two or three of those) stay as they were. Large
generations fix the mean and little else, so such a move is accepted at any size.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.distributions.log_dirichlet import SMALLEST_LOG_SHAPE
from gwbayes.models.sums.tilting import NO_ATOM

# The kinds of move.
RESIZE = 0
RELOCATE = 1  # To a place nearby.
JUMP = 2  # A relocation to a place that is drawn as that of a new atom is.
ADD = 3
REMOVE = 4

REJECT = -np.inf  # The log ratio of a proposal that cannot be accepted.
MOST_TOUCHED = 4  # The atom that changes, and three nodes.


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
    tail_powers
        The `Sticks.tail_powers` of sticks that are not a Dirichlet's. Else None, so that Numba leaves their code out.
    """

    kinds: Ints
    births: Floats
    log_threshold: float
    tail_powers: Floats | None = None


class AtomWeights(NamedTuple):
    """An offspring law on both scales."""

    log_pi: Floats
    pi: Floats


@inlined
def propose_move(
    rng: np.random.Generator,
    log_alpha: Floats,
    proposals: Proposals,
    current: AtomWeights,
    proposed: AtomWeights,
    active: Ints,
    touched: Ints,
    lone: float,
) -> float:
    """Change `proposed`, which comes in equal to `current`. Return the log Hastings ratio under Dirichlet(alpha).

    The atoms that may now differ are written to `touched`: the one that changes, and then the nodes. `lone` is the
    chance that only the sum is balanced.
    """
    kinds, births, log_threshold, _ = proposals
    log_pi, pi = current
    kind = kinds[int(rng.random() * len(kinds))]
    relocating = kind in (RELOCATE, JUMP)
    old, chance_of_old = _choose_atom(rng, pi, active)
    new = NO_ATOM
    if relocating or kind == ADD:
        new = _draw_neighbour(rng, old) if kind == RELOCATE else _draw_place(rng, births)
        if not 0 <= new < len(pi) or log_pi[new] > log_threshold or log_alpha[new] == -np.inf:
            return REJECT

    if kind == RESIZE:
        log_weight, log_ratio = _resize(rng, log_alpha[old], log_pi[old], log_threshold)
    elif kind == ADD:
        log_weight, log_ratio = _activate(rng, log_alpha[new], log_threshold)
        log_ratio -= _log_birth_density(births, new, log_threshold)
    else:
        log_weight, log_ratio = _deactivate(rng, log_alpha[old], log_pi[old], log_threshold)
        if kind == REMOVE:
            log_ratio += _log_birth_density(births, old, log_threshold)
        elif kind == JUMP:
            log_ratio += np.log(_birth_chance(births, old) / _birth_chance(births, new))
    changed = new if kind == ADD else old
    proposed.log_pi[changed] = log_weight
    proposed.pi[changed] = _weight(log_weight)

    touched[0] = changed
    touched[1] = new if relocating else old
    touched[2] = old
    touched[3] = old
    nodes = touched[1 : 1 + _draw_number_of_nodes(rng, lone)]
    if not log_ratio > REJECT:
        return REJECT
    log_ratio += _balance(rng, log_alpha, log_threshold, pi, proposed, active, changed, nodes, relocating)
    if not log_ratio > REJECT:
        return REJECT

    # The reverse move has to choose the atom that this one resized or made.
    if kind != ADD:
        log_ratio -= np.log(chance_of_old)
    if kind != REMOVE:
        gone = old if relocating else NO_ATOM
        log_ratio += np.log(_chance_of_reverse(proposed.pi, active, gone, new, old))
    return log_ratio


@inlined
def weights_of(log_pi: Floats) -> Floats:
    """Return exp(log_pi)."""
    pi = np.empty(len(log_pi))
    for j in range(len(pi)):
        pi[j] = _weight(log_pi[j])
    return pi


@inlined
def _weight(log_weight: float) -> float:
    """Return exp(log_weight), without the slow underflow."""
    return np.exp(log_weight) if log_weight > -700.0 else 0.0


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
def _prominence(j: int, weight: float) -> float:
    """Return about j^2 pi_j. It favours the large atoms, which make the modes."""
    return (j * j + 0.1) * weight


@inlined
def _choose_atom(rng: np.random.Generator, pi: Floats, active: Ints) -> tuple[int, float]:
    """Draw an active atom, half evenly and half by its prominence. Return it and its chance."""
    total = 0.0
    for a in range(len(active)):
        total += _prominence(active[a], pi[active[a]])
    mass = rng.random()
    j = 0
    chance = 0.0
    for a in range(len(active)):
        j = active[a]
        chance = 0.5 / len(active) + 0.5 * _prominence(j, pi[j]) / total
        mass -= chance
        if mass < 0:
            break
    return j, chance


@inlined
def _chance_of_reverse(pi: Floats, active: Ints, gone: int, new: int, old: int) -> float:
    """Return the chance that `_choose_atom` picks `new`, or else `old`, once `gone` has left and `new` come."""
    chosen = old
    size = 0
    total = 0.0
    if new != NO_ATOM:
        chosen = new
        size += 1
        total += _prominence(new, pi[new])
    for a in range(len(active)):
        if active[a] != gone:
            size += 1
            total += _prominence(active[a], pi[active[a]])
    return 0.5 / size + 0.5 * _prominence(chosen, pi[chosen]) / total


@inlined
def _draw_neighbour(rng: np.random.Generator, j: int) -> int:
    """Draw a place near j, symmetrically. It may be out of range."""
    length = rng.standard_exponential()
    scale = 0.9 if rng.random() < 0.6 else 6.0
    distance = 1 + int(length * scale)
    return j + distance if rng.random() < 0.5 else j - distance


@inlined
def _draw_place(rng: np.random.Generator, births: Floats) -> int:
    """Draw the place of a new atom."""
    uniform = rng.random()
    place = 0
    while place + 1 < len(births) and births[place] <= uniform:
        place += 1
    return place


@inlined
def _birth_chance(births: Floats, j: int) -> float:
    return births[j] - births[j - 1] if j else births[0]


@inlined
def _log_birth_density(births: Floats, j: int, log_threshold: float) -> float:
    """Return the log density of proposing to add atom j, with its log weight uniform between the threshold and 0."""
    return np.log(_birth_chance(births, j) / -log_threshold)


@inlined
def _resize(
    rng: np.random.Generator, log_alpha: float, log_weight: float, log_threshold: float
) -> tuple[float, float]:
    """Draw a new log weight for an active atom, by a step of random scale. Return it and the log ratio of its prior."""
    log_next = log_weight + rng.standard_normal() * 3 * np.exp(-5 * rng.random() ** 2)
    if not log_threshold < log_next < 0:
        return log_next, REJECT
    return log_next, np.exp(log_alpha) * (log_next - log_weight)


@inlined
def _activate(rng: np.random.Generator, log_alpha: float, log_threshold: float) -> tuple[float, float]:
    """Draw a log weight evenly above the threshold. Return it and the log ratio of its prior."""
    log_next = log_threshold * rng.random()
    return log_next, _log_odds_active(log_alpha, log_next, log_threshold)


@inlined
def _deactivate(
    rng: np.random.Generator, log_alpha: float, log_weight: float, log_threshold: float
) -> tuple[float, float]:
    """Draw a log weight from the prior below the threshold. Return it and the log ratio of the prior."""
    inverse_alpha = np.exp(-max(log_alpha, SMALLEST_LOG_SHAPE))
    log_next = log_threshold - rng.standard_exponential() * inverse_alpha
    return log_next, -_log_odds_active(log_alpha, log_weight, log_threshold)


@compiled
def _log_odds_active(log_alpha: float, log_weight: float, log_threshold: float) -> float:
    """Return the log of the prior density of this log weight, over the prior mass below the threshold."""
    return log_alpha + np.exp(log_alpha) * (log_weight - log_threshold)


@inlined
def _draw_number_of_nodes(rng: np.random.Generator, lone: float) -> int:
    uniform = rng.random()
    if uniform < lone:
        return 1
    return 2 if uniform < 0.7 else 3


@inlined
def _balance(
    rng: np.random.Generator,
    log_alpha: Floats,
    log_threshold: float,
    pi: Floats,
    proposed: AtomWeights,
    active: Ints,
    changed: int,
    nodes: Ints,
    relocating: bool,
) -> float:
    """Choose `nodes`, and let them offset the change. Return their share of the log Hastings ratio.

    Weight d at atom x has the same low moments as weights d L_b(x) at the nodes b, where L_b are Lagrange's
    basis polynomials. That is a shear, with Jacobian 1. In a relocation the first node is given: it takes
    over from the atom that went, and its L is the Jacobian.
    """
    log_next, next_pi = proposed
    given = 1 if relocating else 0
    room = 0.0
    candidates = 0
    for j in active:
        if j != changed:
            room += _room(j, pi[j])
            candidates += 1
    if candidates < len(nodes) - given:
        return REJECT

    # Each node is drawn in proportion to its room. `odds` becomes the chance of the reverse choice over that of this.
    odds = 1.0
    room_left = room
    for i in range(given, len(nodes)):
        mass = rng.random() * room_left
        for j in active:
            taken = (i > 0 and j == nodes[0]) or (i > 1 and j == nodes[1])
            if j != changed and not taken:
                nodes[i] = j
                mass -= _room(j, pi[j])
                if mass < 0:
                    break
        own_room = _room(nodes[i], pi[nodes[i]])
        odds *= room_left / own_room
        room_left -= own_room

    threshold = np.exp(log_threshold)
    change = next_pi[changed] - pi[changed]
    for i, b in enumerate(nodes):
        basis = _lagrange_basis(nodes, b, changed)
        next_pi[b] -= change * basis
        if not next_pi[b] > threshold:
            return REJECT
        if i < given:
            odds *= abs(basis) * pi[changed] / next_pi[b]

    log_prior_ratio = 0.0
    for i, b in enumerate(nodes):
        log_weight = np.log(next_pi[b])
        if i < given:
            log_prior_ratio += _log_odds_active(log_alpha[b], log_weight, log_threshold)
        else:
            log_prior_ratio += (np.exp(log_alpha[b]) - 1) * (log_weight - log_next[b])
            room += _room(b, next_pi[b] - pi[b])
        log_next[b] = log_weight

    for b in nodes[given:]:
        odds *= _room(b, next_pi[b]) / room
        room -= _room(b, next_pi[b])
    return log_prior_ratio + np.log(odds)


@inlined
def _room(j: int, weight: float) -> float:
    """Return (j + 1) pi_j, a measure of how much an atom can offset."""
    return (j + 1) * weight


@inlined
def _lagrange_basis(nodes: Ints, node: int, x: int) -> float:
    """Return at x the polynomial of least degree that is 1 at `node` and 0 at the other `nodes`."""
    basis = 1.0
    for i in range(len(nodes)):
        if nodes[i] != node:
            basis *= (x - nodes[i]) / (node - nodes[i])
    return basis
