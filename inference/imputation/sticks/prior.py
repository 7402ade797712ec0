"""Independent sticks v_j ~ Beta(a_j, b_j) as a prior on pi: the generalised Dirichlet (Connor and Mosimann 1969).

With T_j = pi_j + ... + pi_k, its density is that of Dirichlet(a_0, ..., a_(k-1), b_(k-1)) times

    the product over 0 < j < k of T_j ^ (b_(j-1) - a_j - b_j).

So every move for a Dirichlet serves, once that factor enters its Metropolis ratio. The powers are 0 for a DP's sticks.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.weight_moves import log_posterior_shape, log_rising
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma

_ROUNDING = 1e-6  # A power that is a smaller share of its b than this is the rounding of a 0.


class Sticks(NamedTuple):
    """The logs of a_j and b_j, for j = 0, ..., k - 1."""

    log_a: Floats
    log_b: Floats

    @property
    def log_alpha(self) -> Floats:
        """The logs of the parameters of the Dirichlet part."""
        return np.append(self.log_a, self.log_b[-1])

    @property
    def tail_powers(self) -> Floats:
        """The power of each of T_0, ..., T_k."""
        b = np.exp(self.log_b)
        powers = np.zeros(len(b) + 1)
        powers[1:-1] = b[:-1] - np.exp(self.log_a[1:]) - b[1:]
        return powers

    @property
    def is_dirichlet(self) -> bool:
        """Whether the Dirichlet part is the whole prior."""
        scales = np.exp(np.minimum(self.log_b, 0))
        return bool((np.abs(self.tail_powers[1:]) <= _ROUNDING * scales).all())


@compiled
def tail_counts(counts: Ints) -> Ints:
    """Return for each j the number of parents with j or more offspring."""
    tails = counts.copy()
    for j in range(len(tails) - 2, -1, -1):
        tails[j] += tails[j + 1]
    return tails


@compiled
def draw_sticks(rng: np.random.Generator, sticks: Sticks, counts: Ints) -> Floats:
    """Draw the log odds of v_j ~ Beta(a_j + the parents with j offspring, b_j + those with more)."""
    tails = tail_counts(counts)
    log_odds = np.empty(len(sticks.log_a))
    for j in range(len(log_odds)):
        log_taken = draw_log_gamma(rng, log_posterior_shape(sticks.log_a[j], counts[j]))
        log_left = draw_log_gamma(rng, log_posterior_shape(sticks.log_b[j], tails[j + 1]))
        log_odds[j] = log_taken - log_left
    return log_odds


@compiled
def break_sticks(log_odds: Floats, log_pi: Floats) -> None:
    """Fill `log_pi` with the log weights of the sticks that have these log odds."""
    log_left = 0.0
    for j in range(len(log_odds)):
        log_pi[j] = log_left - np.logaddexp(0.0, -log_odds[j])
        log_left -= np.logaddexp(0.0, log_odds[j])
    log_pi[-1] = log_left


@compiled
def log_tail_weight(sticks: Sticks, counts: Ints) -> float:
    """Return the log chance of the counts under the sticks, less that under the Dirichlet part, up to a constant."""
    tails = tail_counts(counts)[1:-1]
    log_sums = np.empty(len(tails))
    for j in range(len(tails)):
        log_sums[j] = np.logaddexp(sticks.log_a[j + 1], sticks.log_b[j + 1])
    return log_rising(sticks.log_b[:-1], tails) - log_rising(log_sums, tails)


@compiled
def log_tail_ratio(tail_powers: Floats | None, log_pi: Floats, log_next: Floats) -> float:
    """Return the log of the product of the tails' powers at `log_next`, less that at `log_pi`."""
    if tail_powers is None:
        return 0.0
    log_ratio = 0.0
    log_tail = -np.inf
    log_next_tail = -np.inf
    for j in range(len(log_pi) - 1, 0, -1):
        log_tail = np.logaddexp(log_tail, log_pi[j])
        log_next_tail = np.logaddexp(log_next_tail, log_next[j])
        log_ratio += tail_powers[j] * (log_next_tail - log_tail)
    return log_ratio
