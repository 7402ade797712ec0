"""The chance that a chain reaches a moderate size, as 1 less the chances that it ends sooner.

By Dwass's identity those need one coefficient of each power G^n of the generating function. Write n = a + b, with a
below a stride and b a multiple of it. Then few powers have to be made, and chains of every start share them.
"""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled

_NEGLIGIBLE = 1e-150  # Products of smaller numbers would be slow, and add nothing.


@compiled
def complement_work(needed: int, size: int) -> float:
    """About how many products it takes, for chains of up to this size that need this many children."""
    return np.sqrt(size) * needed * needed


@compiled
def reach_by_complement(pi: Floats, rows: Ints, chosen: Ints, chances: Floats) -> None:
    """Set `chances` to P(reach size) at the `chosen` rows (index cases, size), with an error of about 1e-14."""
    needed = largest = 1
    for row in chosen:
        needed, largest = max(needed, rows[row, 1] - rows[row, 0]), max(largest, rows[row, 1])
    stride = int(np.sqrt(largest)) + 1
    law = np.zeros(needed)
    for j in range(min(len(pi), needed)):
        law[j] = pi[j]
    low = _powers(law, stride)
    high = _powers(low[stride], largest // stride)
    for row in chosen:
        start, chances[row] = rows[row, 0], 1.0
        for n in range(start, rows[row, 1]):
            a, b, total = n % stride, n // stride, 0.0
            for j in range(n - start + 1):
                total += low[a, j] * high[b, np.uint64(n - start - j)]
            chances[row] -= total * start / n


@compiled
def _powers(series: Floats, last: int) -> Floats:
    """The powers of a series from 0 to `last`, each cut at its length."""
    powers = np.zeros((last + 1, len(series)))
    powers[0, 0] = 1.0
    for n in range(1, last + 1):
        for j in range(len(series)):
            if series[j] > _NEGLIGIBLE:
                weight, before, after = series[j], powers[n - 1], powers[n, j:]
                for i in range(len(after)):
                    after[i] += weight * before[i]
        for j in range(len(series)):
            powers[n, j] *= powers[n, j] > _NEGLIGIBLE
    return powers
