"""Pair moves: two parents of one generation share out their offspring afresh, with pi integrated out."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled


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
        n = parents[row]
        one, other = int(rng.random() * n), int(rng.random() * (n - 1))
        one, other = min(one, other), (other + 1 if other >= one else one)
        first, passed = 0, Z[row, 0]
        while passed <= one:
            first += 1
            passed += Z[row, first]
        second = first
        while passed <= other:
            second += 1
            passed += Z[row, second]
        t = first + second
        low, high = max(0, t - k), t // 2
        if low == high:
            continue

        counts[first] -= 1
        counts[second] -= 1
        total = 0.0
        for j in range(low, high + 1):
            urn = alpha[j] + counts[j]
            weights[j] = urn * (urn + 1) if 2 * j == t else 2 * urn * (alpha[t - j] + counts[t - j])
            total += weights[j]
        if total < 1e-280:
            total = _weights_in_logs(log_alpha, counts, t, low, weights)
        mass, chosen = rng.random() * total, first
        for j in range(low, high + 1):
            mass -= weights[j]
            if mass < 0:
                chosen = j
                break
        for j in (first, second):
            Z[row, j] -= 1
        for j in (chosen, t - chosen):
            Z[row, j] += 1
            counts[j] += 1


@compiled
def _weights_in_logs(log_alpha: Floats, counts: Ints, t: int, low: int, weights: Floats) -> float:
    """The weights of the splits of t, rescaled where they underflow; returns their sum."""
    top, total = -np.inf, 0.0
    for j in range(low, t // 2 + 1):
        weights[j] = 0.0 if 2 * j == t else np.log(2.0)
        for atom, count in ((j, counts[j]), (t - j, counts[t - j] + (2 * j == t))):
            weights[j] += np.log(np.exp(log_alpha[atom]) + count) if count else log_alpha[atom]
        top = max(top, weights[j])
    for j in range(low, t // 2 + 1):
        weights[j] = np.exp(weights[j] - top)
        total += weights[j]
    return total
