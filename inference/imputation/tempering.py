"""Parallel tempering of the prior: replicas under ever flatter priors, which trade their tables Z."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined

COLD = 0  # The rung that has the real prior.


class Ladder(NamedTuple):
    """The Dirichlet parameters of each rung, known counts included, and their logs."""

    log_alpha: Floats
    alpha: Floats

    @classmethod
    def of(cls, log_alpha: Floats) -> "Ladder":
        """Return the ladder with a rung for each row."""
        return cls(log_alpha, np.exp(log_alpha))


class Replicas(NamedTuple):
    """The tables Z on the first axis, and their column sums. Rung r holds the table ``holds[r]``."""

    Z: Ints
    counts: Ints
    holds: Ints

    @classmethod
    def of(cls, Z: Ints) -> "Replicas":
        """Return the replicas in which rung r holds ``Z[r]``."""
        return cls(Z, Z.sum(axis=1), np.arange(len(Z)))


@compiled
def trade(rng: np.random.Generator, ladder: Ladder, replicas: Replicas, parity: int, refused: Floats) -> None:
    """Offer a trade between rungs r and r + 1, for every r of this parity. Add its chance of refusal to `refused`.

    Leaves the product of the rungs' posteriors of Z invariant. With pi integrated out, the likelihood
    cancels and only the urn weights remain. Alternating the parity carries a table along the ladder in one
    direction (Okabe et al. 2001; Syed et al. 2022).
    """
    holds = replicas.holds
    for r in range(parity, len(holds) - 1, 2):
        chance = np.exp(min(log_trade_ratio(ladder, replicas, r), 0.0))
        refused[r] += 1 - chance
        if rng.random() < chance:
            holds[r], holds[r + 1] = holds[r + 1], holds[r]


@inlined
def log_trade_ratio(ladder: Ladder, replicas: Replicas, r: int) -> float:
    """Return the log urn weights of rungs r and r + 1 after a trade, less those before.

    Only the parents that the two tables do not share count.
    """
    log_alpha, alpha = ladder
    _, counts, holds = replicas
    log_ratio = 0.0
    product = 1.0  # One log serves many factors.
    for j in range(counts.shape[1]):
        colder = counts[holds[r], j]
        hotter = counts[holds[r + 1], j]
        gaining = r if hotter > colder else r + 1
        losing = r + 1 if hotter > colder else r
        for count in range(min(colder, hotter), max(colder, hotter)):
            if count:
                product *= (alpha[gaining, j] + count) / (alpha[losing, j] + count)
            else:
                log_ratio += log_alpha[gaining, j] - log_alpha[losing, j]
            if not 1e-100 < product < 1e100:
                log_ratio += np.log(product)
                product = 1.0
    return log_ratio + np.log(product)
