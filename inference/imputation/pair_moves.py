"""Pair moves: two parents of one generation share out their offspring afresh, with pi integrated out."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.weight_moves import log_posterior_shape
from gwbayes.models.compiled import compiled, inlined

_UNDERFLOWING = 1e-280


@compiled
def move_pairs(
    rng: np.random.Generator,
    parents: Ints,
    rows: Ints,
    log_alpha: Floats,
    alpha: Floats,
    Z: Ints,
    counts: Ints,
    moves: int,
) -> None:
    """Make `moves` pair moves in rows drawn from `rows`. `counts` holds the column sums of Z, and is kept so.

    Leaves p(Z | totals) invariant: given everyone else and the pair's sum t, the split (j, t - j) has the
    Polya urn's weights, and is drawn from them exactly. A move keeps both constraints.
    """
    k = len(alpha) - 1
    weights = np.empty(k + 1)
    for _ in range(moves):
        row = rows[int(rng.random() * len(rows))]
        first, second = _offspring_of_two(rng, Z, row, parents[row])
        t = first + second
        least = max(0, t - k)  # Of the smaller share j.
        most = t // 2
        if least == most:
            continue
        for j in (first, second):
            Z[row, j] -= 1
            counts[j] -= 1

        total = _split_weights(alpha, counts, t, least, weights)
        if total < _UNDERFLOWING:
            total = _rescaled_split_weights(log_alpha, counts, t, least, weights)
        mass = rng.random() * total
        chosen = first
        for j in range(least, most + 1):
            mass -= weights[j]
            if mass < 0:
                chosen = j
                break

        for j in (chosen, t - chosen):
            Z[row, j] += 1
            counts[j] += 1


@inlined
def _offspring_of_two(rng: np.random.Generator, Z: Ints, row: int, parents: int) -> tuple[int, int]:
    """Draw two different parents of a row, and return their numbers of offspring, the smaller first."""
    one = int(rng.random() * parents)
    other = int(rng.random() * (parents - 1))
    if other >= one:
        other += 1

    # The parents are numbered in the order of their offspring.
    first = 0
    passed = Z[row, 0]
    while passed <= min(one, other):
        first += 1
        passed += Z[row, first]
    second = first
    while passed <= max(one, other):
        second += 1
        passed += Z[row, second]
    return first, second


@inlined
def _split_weights(alpha: Floats, counts: Ints, t: int, least: int, weights: Floats) -> float:
    """Write to ``weights[j]`` the urn's weight of the split (j, t - j) in either order, and return their sum."""
    total = 0.0
    for j in range(least, t // 2 + 1):
        urn = alpha[j] + counts[j]
        if 2 * j == t:
            weights[j] = urn * (urn + 1)
        else:
            weights[j] = 2 * urn * (alpha[t - j] + counts[t - j])
        total += weights[j]
    return total


@compiled
def _rescaled_split_weights(log_alpha: Floats, counts: Ints, t: int, least: int, weights: Floats) -> float:
    """Do as `_split_weights`, but in logs and up to a factor, for weights that would underflow."""
    top = -np.inf
    for j in range(least, t // 2 + 1):
        log_urn = log_posterior_shape(log_alpha[j], counts[j])
        if 2 * j == t:
            weights[j] = log_urn + log_posterior_shape(log_alpha[j], counts[j] + 1)
        else:
            weights[j] = np.log(2.0) + log_urn + log_posterior_shape(log_alpha[t - j], counts[t - j])
        top = max(top, weights[j])
    total = 0.0
    for j in range(least, t // 2 + 1):
        weights[j] = np.exp(weights[j] - top)
        total += weights[j]
    return total
