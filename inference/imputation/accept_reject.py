"""The imputation of Cannas, Guindani and Piras (Algorithm 1): draw multinomials until one fits."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled


@compiled
def accept_reject(
    rng: np.random.Generator, log_pi: Floats, parents: Ints, children: Ints, Z: Ints, max_tries: int
) -> int:
    """Redraw each row of Z given pi, and return the number of rows that ran out of tries.

    Such a row keeps its counts. The chance of that does not depend on them, so p(Z | pi, totals) is left
    invariant all the same.
    """
    sticks = _sticks(log_pi)
    exhausted = 0
    for i in range(len(parents)):
        if not _redraw_row(rng, sticks, parents[i], children[i], Z[i], max_tries):
            exhausted += 1
    return exhausted


@compiled
def _sticks(log_pi: Floats) -> Floats:
    """Return the chance of j offspring, given j or more."""
    sticks = np.empty(len(log_pi))
    tail = 0.0
    for j in range(len(log_pi) - 1, -1, -1):
        weight = np.exp(log_pi[j])
        tail += weight
        sticks[j] = weight / tail if tail else 1.0
    return sticks


@compiled
def _redraw_row(
    rng: np.random.Generator, sticks: Floats, parents: int, children: int, row: Ints, max_tries: int
) -> bool:
    """Put into `row` the first multinomial that has `children` offspring, and return whether there was one.

    A multinomial is drawn as a binomial for each j in turn, and is given up once it must have too many.
    """
    counts = np.empty(len(row), np.int64)
    for _ in range(max_tries):
        parents_left = parents
        children_left = children
        j = 0
        while parents_left > 0 and parents_left * j <= children_left:
            counts[j] = rng.binomial(parents_left, sticks[j])
            parents_left -= counts[j]
            children_left -= j * counts[j]
            j += 1
        if parents_left == 0 and children_left == 0:
            row.fill(0)
            for atom in range(j):
                row[atom] = counts[atom]
            return True
    return False
