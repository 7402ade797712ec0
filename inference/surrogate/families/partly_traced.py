"""Traced cases whose offspring were seen in part, as a renewal of Dirichlet weights takes them into account.

`traced` is the table of `traced_rows`: sorted rows (the place of the share, seen offspring, cases).
"""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import Offspring, seen_offspring

_LOG_NEGLIGIBLE = -230.0


@compiled
def log_partly_traced(traced: Ints, shares: Floats, log_pi: Floats) -> float:
    """Return the log-likelihood of the traced cases, were `log_pi` the law of them all."""
    law = Offspring(1.0, 1.0, log_pi)  # The moments of a table are not read.
    chances = log_pi[:0]
    place_of_chances = -1
    total = 0.0
    for row in range(len(traced) - 1, -1, -1):  # Backwards, so that each share's most offspring come first.
        place, seen, cases = traced[row]
        if place != place_of_chances:
            chances = seen_offspring(law, shares[place], seen + 1)
            place_of_chances = place
        total += cases * np.log(chances[seen])
    return total


@compiled
def impute_partly_traced(
    rng: np.random.Generator, traced: Ints, shares: Floats, log_pi: Floats, known: Ints
) -> float:
    """Add the true offspring numbers of the traced cases to `known`, and return `log_partly_traced`.

    A renewal given them is reversible under the prior times that likelihood.
    """
    total = 0.0
    below = np.zeros(len(log_pi) + 1)  # At j, the chance of what was seen and of fewer than j true offspring.
    for place, seen, cases in traced:
        share = shares[place]
        log_binomial = seen * np.log(share)
        below[seen] = 0.0
        for j in range(seen, len(log_pi)):
            below[j + 1] = below[j]
            if log_pi[j] > _LOG_NEGLIGIBLE:
                below[j + 1] += np.exp(log_pi[j] + log_binomial)
            log_binomial += np.log((1 - share) * (j + 1) / (j + 1 - seen))
        total += cases * np.log(below[-1])

        left = cases
        for j in range(len(log_pi) - 1, seen - 1, -1):
            if left and below[j + 1] > below[j]:
                with_fewer = rng.binomial(left, below[j] / below[j + 1])
                known[j] += left - with_fewer
                left = with_fewer
    return total
