"""Parallel tempering of the prior: replicas under ever flatter priors, which trade their tables Z."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined


class Ladder(NamedTuple):
    """The replicas. Rung 0 has the real prior.

    Attributes
    ----------
    log_alpha, alpha
        The Dirichlet parameters of each rung, known counts included.
    Z, counts
        The tables, and their column sums. Rung r holds table ``holds[r]``.
    rejected
        The running sum of the chance that rungs r and r + 1 refused to trade.
    """

    log_alpha: Floats
    alpha: Floats
    Z: Ints
    counts: Ints
    holds: Ints
    rejected: Floats


@compiled
def trade(rng: np.random.Generator, ladder: Ladder, parity: int) -> None:
    """Offer a trade between rungs r and r + 1, for every r of this parity.

    Leaves the product of the rungs' posteriors of Z invariant. With pi integrated out, the likelihood
    cancels and only the urn weights remain. Alternating the parity carries a table along the ladder in one
    direction (Okabe et al. 2001; Syed et al. 2022).
    """
    holds = ladder.holds
    for r in range(parity, len(holds) - 1, 2):
        chance = np.exp(min(log_trade_ratio(ladder, r), 0.0))
        ladder.rejected[r] += 1 - chance
        if rng.random() < chance:
            holds[r], holds[r + 1] = holds[r + 1], holds[r]


@inlined
def log_trade_ratio(ladder: Ladder, r: int) -> float:
    """The log urn weights of rungs r and r + 1 after a trade, less those before. Only unshared parents count."""
    log_alpha, alpha, counts, holds = ladder.log_alpha, ladder.alpha, ladder.counts, ladder.holds
    total, product = 0.0, 1.0
    for j in range(counts.shape[1]):
        lower, upper = counts[holds[r], j], counts[holds[r + 1], j]
        gains, loses = (r, r + 1) if upper > lower else (r + 1, r)
        for count in range(min(lower, upper), max(lower, upper)):
            if count:
                product *= (alpha[gains, j] + count) / (alpha[loses, j] + count)
            else:
                total += log_alpha[gains, j] - log_alpha[loses, j]
            if not 1e-100 < product < 1e100:
                total, product = total + np.log(product), 1.0
    return total + np.log(product)
