"""Parallel tempering of the prior: replicas under ever flatter priors, which trade their tables Z."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.weight_moves import log_rising
from gwbayes.models.compiled import compiled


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
        lower, upper = ladder.counts[holds[r]], ladder.counts[holds[r + 1]]
        cold, hot = ladder.log_alpha[r], ladder.log_alpha[r + 1]
        log_ratio = log_rising(cold, upper) + log_rising(hot, lower)
        log_ratio -= log_rising(cold, lower) + log_rising(hot, upper)
        chance = math.exp(min(log_ratio, 0.0))
        ladder.rejected[r] += 1 - chance
        if rng.random() < chance:
            holds[r], holds[r + 1] = holds[r + 1], holds[r]
