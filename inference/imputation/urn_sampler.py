"""The chain for a learned Dirichlet process on traced cases and small totals, with pi integrated out.

The offspring numbers then follow a Polya urn (Blackwell and MacQueen 1973). A sweep shares out the offspring of pairs
of parents afresh, and moves a and the base given the counts. pi is drawn once for each draw, and never enters a move.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.base_moves import base_log_alpha, move_given_counts
from gwbayes.inference.imputation.learned_sampler import (
    hyperprior_of,
    starting_theta,
    take_theta,
    theta_values,
)
from gwbayes.inference.imputation.pair_moves import move_pairs
from gwbayes.inference.imputation.sampler import CountTable
from gwbayes.inference.imputation.weight_moves import draw_weights
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.models.compiled import compiled
from gwbayes.models.priors.learned_dp import LearnedDP

_THETA_MOVES = 3  # In a sweep: one for a, and two for the base.


@compiled
def _sweep(
    rng: np.random.Generator,
    theta: Floats,
    hyperprior: Floats,
    parents: Ints,
    rows: Ints,
    Z: Ints,
    counts: Ints,
    sweeps: int,
) -> None:
    """Leaves p(theta, Z | data) invariant. `counts` holds the known cases and the column sums of Z, and is kept so."""
    for _ in range(sweeps):
        log_alpha = base_log_alpha(theta, len(counts) - 1)
        move_pairs(rng, parents, rows, log_alpha, np.exp(log_alpha), Z, counts, len(rows))
        top = len(counts) - 1
        while top > 1 and counts[top] == 0 and counts[top - 1] == 0:
            top -= 1  # The urn's weight is the same if the unused atoms at the end are taken as one.
        move_given_counts(rng, theta, hyperprior, counts[: top + 1], _THETA_MOVES)


class UrnSampler(Sampler):
    """The table has a column for each number of offspring that the data allow, however far beyond them the cut is."""

    default_tune, block = 200, 25
    aims = (2.6, 0.05), (5.0, 1)

    def __init__(
        self, rng: np.random.Generator, prior: LearnedDP, sufficient: SufficientStatistics, effort: float
    ) -> None:
        self.k = prior.cut
        self.table = CountTable.of_statistics(sufficient, self.k)
        self.theta = starting_theta(rng, prior)
        self.log_pi = np.zeros(self.k + 1)
        self._hyperprior = hyperprior_of(prior)
        parents, children = self.table.problem.parents, self.table.problem.children
        most = max(children.max(initial=0), np.flatnonzero(self.table.known).max(initial=0))
        width = min(most + 1, self.k) + 1
        self._rows = np.repeat(np.arange(len(parents)), parents - 1)
        self._Z = _even_shares(parents, children, width)
        self._counts = self.table.known[:width] + self._Z.sum(axis=0)
        # Larger totals mix more slowly, and tuning is too short to meet their slowest modes.
        least_sweeps = 6 + 2 * len(self._rows) // max(len(parents), 1)
        super().__init__(rng, effort, least_sweeps, sweep_cost=4 + 0.05 * len(self._rows))

    @property
    def log_alpha(self) -> Floats:
        """The present parameters of the Dirichlet."""
        return base_log_alpha(self.theta, self.k)

    def sweep(self, sweeps: int) -> None:
        parents = self.table.problem.parents
        _sweep(self.rng, self.theta, self._hyperprior, parents, self._rows, self._Z, self._counts, sweeps)
        draw_weights(self.rng, self.log_alpha, self._widened(self._counts), self.log_pi)

    def _widened(self, counts: Ints) -> Ints:
        """Return counts with a column for every atom up to the cut."""
        wide = np.zeros((*counts.shape[:-1], self.k + 1), dtype=np.int64)
        wide[..., : counts.shape[-1]] = counts
        return wide

    def start_from(self, given: Mapping[str, Floats]) -> None:
        take_theta(self.theta, given)

    @property
    def Z(self) -> NDArray[np.int32]:
        return self.table.filled(self._widened(self._Z))

    @property
    def n_distinct(self) -> int:
        return int(np.count_nonzero(self._counts))

    def law(self) -> Floats:
        return np.exp(self.log_pi)

    def parameters(self) -> Floats:
        return self.theta.copy()

    def values(self) -> dict[str, Any]:
        return theta_values(self.theta) | {"pi": self.law(), "log_pi": self.log_pi.copy()}


def _even_shares(parents: Ints, children: Ints, width: int) -> Ints:
    """Return the table in which the parents of each total have as nearly equal offspring as they can."""
    Z = np.zeros((len(parents), width), dtype=np.int64)
    for row, size, total in zip(Z, parents, children, strict=True):
        each, left_over = divmod(total, size)
        row[each] = size - left_over
        if left_over:
            row[each + 1] = left_over
    return Z
