"""The chain for a learned Dirichlet process on traced cases and small totals, with pi integrated out.

The offspring numbers then follow a Polya urn (Blackwell and MacQueen 1973). A sweep shares out the offspring of pairs
of parents afresh, and moves a and the base given the counts. pi is drawn once for each draw, and never enters a move.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.base_moves import base_log_alpha, move_given_counts
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.pair_moves import move_pairs
from gwbayes.inference.imputation.theta import (
    THETA_SIZE,
    hyperprior_of,
    starting_theta,
    take_theta,
    theta_values,
)
from gwbayes.inference.imputation.weight_moves import draw_weights
from gwbayes.inference.mcmc.sampler import Aim, Sampler, Values
from gwbayes.models.compiled import compiled
from gwbayes.models.priors.learned_dp import LearnedDP


class UrnTarget(NamedTuple):
    """The parents of each doubtful row of Z, the rows that pair moves draw from, and the prior on theta."""

    parents: Ints
    rows: Ints
    hyperprior: Floats


class UrnState(NamedTuple):
    """theta, the doubtful rows of Z, and the number of cases, known or imputed, with each number of offspring.

    There is a column for each number of offspring that the data allow, however far beyond them the cut is.
    """

    theta: Floats
    Z: Ints
    counts: Ints


@compiled
def _run_urn(rng: np.random.Generator, target: UrnTarget, state: UrnState, sweeps: int) -> None:
    """Make `sweeps` sweeps of `state`, in place. Leaves p(theta, Z | data) invariant."""
    parents, rows, hyperprior = target
    theta, Z, counts = state
    for _ in range(sweeps):
        log_alpha = base_log_alpha(theta, len(counts) - 1)
        move_pairs(rng, parents, rows, log_alpha, np.exp(log_alpha), Z, counts, len(rows))
        last = len(counts) - 1
        while last > 1 and counts[last] == 0 and counts[last - 1] == 0:
            last -= 1  # The urn's weight is the same if the unused atoms at the end are taken as one.
        move_given_counts(rng, theta, hyperprior, counts[: last + 1], THETA_SIZE)


class UrnSampler(Sampler):
    """The chain of theta and Z, which draws pi given those at the end of each run of sweeps."""

    default_tune = 200
    block = 25
    aims = (Aim(2.6, budgets=0.05), Aim(5.0, budgets=1))

    def __init__(
        self, rng: np.random.Generator, prior: LearnedDP, sufficient: SufficientStatistics, effort: float
    ) -> None:
        self.k = prior.cut
        self.table = CountTable.of_statistics(sufficient, self.k)
        parents = self.table.problem.parents
        rows = np.repeat(np.arange(len(parents)), parents - 1)
        self.target = UrnTarget(parents, rows, hyperprior_of(prior))
        self.state = _even_state(self.table, starting_theta(rng, prior))
        self.log_pi = np.zeros(self.k + 1)
        # Larger totals mix more slowly, and tuning is too short to meet their slowest modes.
        least_sweeps = 6 + 2 * len(rows) // max(len(parents), 1)
        super().__init__(rng, effort, least_sweeps, sweep_cost=4 + 0.05 * len(rows))

    @property
    def theta(self) -> Floats:
        """The present theta. Writing to it changes the state."""
        return self.state.theta

    @property
    def log_alpha(self) -> Floats:
        """The logs of the present parameters of the Dirichlet."""
        return base_log_alpha(self.theta, self.k)

    def sweep(self, sweeps: int) -> None:
        _run_urn(self.rng, self.target, self.state, sweeps)
        draw_weights(self.rng, self.log_alpha, self._widened(self.state.counts), self.log_pi)

    def _widened(self, counts: Ints) -> Ints:
        """Return counts with a column for every atom up to the cut."""
        wide = np.zeros((*counts.shape[:-1], self.k + 1), dtype=np.int64)
        wide[..., : counts.shape[-1]] = counts
        return wide

    def start_from(self, given: Mapping[str, Floats]) -> None:
        take_theta(self.theta, given)

    @property
    def Z(self) -> NDArray[np.int32]:
        return self.table.filled(self._widened(self.state.Z))

    @property
    def n_distinct(self) -> int:
        return int(np.count_nonzero(self.state.counts))

    def law(self) -> Floats:
        return np.exp(self.log_pi)

    def parameters(self) -> Floats:
        return self.theta.copy()

    def values(self) -> Values:
        return theta_values(self.theta) | {"pi": self.law(), "log_pi": self.log_pi.copy()}


def _even_state(table: CountTable, theta: Floats) -> UrnState:
    """Return the state in which the parents of each total have as nearly equal offspring as they can."""
    problem = table.problem
    most_offspring = max(problem.children.max(initial=0), np.flatnonzero(table.known).max(initial=0))
    width = min(most_offspring + 2, len(table.known))  # One more column holds all larger numbers.
    Z = np.zeros((len(problem.parents), width), dtype=np.int64)
    for row, parents, children in zip(Z, problem.parents, problem.children, strict=True):
        each, left_over = divmod(children, parents)
        row[each] = parents - left_over
        if left_over:
            row[each + 1] = left_over
    return UrnState(theta, Z, table.known[:width] + Z.sum(axis=0))
