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
    shares, tail = np.empty(len(log_pi)), 0.0
    for j in range(len(log_pi) - 1, -1, -1):
        tail += np.exp(log_pi[j])
        shares[j] = np.exp(log_pi[j]) / tail if tail else 1.0
    row, exhausted = np.empty(len(log_pi), np.int64), len(parents)
    for i in range(len(parents)):
        for _ in range(max_tries):
            n, s, j = parents[i], children[i], 0
            while n > 0 and n * j <= s:
                row[j] = rng.binomial(n, shares[j])
                n, s, j = n - row[j], s - j * row[j], j + 1
            if n == 0 and s == 0:
                for atom in range(len(row)):
                    Z[i, atom] = row[atom] if atom < j else 0
                exhausted -= 1
                break
    return exhausted
