"""The chain for a Dirichlet process that learns its prior, where the data are mostly unfinished chains."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.base_moves import base_log_alpha, move_with_weights
from gwbayes.inference.imputation.block_proposals.fitted_proposal import FittedProposal
from gwbayes.inference.imputation.block_proposals.moves import BlockState, BlockTarget, propose_blocks
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.problem import Problem, likelihood_cost
from gwbayes.inference.imputation.sampler import ImputationSampler
from gwbayes.inference.imputation.starting import workable_start
from gwbayes.inference.imputation.theta import (
    THETA_SIZE,
    hyperprior_of,
    starting_theta,
    take_theta,
    theta_values,
)
from gwbayes.inference.mcmc.sampler import Aim, Sampler, Values
from gwbayes.models.priors.learned_dp import LearnedDP

_BLOCKS = 40  # The block proposals in a sweep.
_LOCAL_EVERY = 100  # One sweep in so many makes local moves too: these many on theta, and on atoms.
_THETA_MOVES = 6
_ATOM_MOVES = 20


class LearnedSampler(Sampler):
    """A sweep makes joint block proposals of theta and pi. Now and then it makes local moves too.

    Attributes
    ----------
    inner
        The chain of pi and Z given theta, which holds their state.
    """

    aims = (Aim(5.0, budgets=2),)

    def __init__(
        self, rng: np.random.Generator, prior: LearnedDP, sufficient: SufficientStatistics, effort: float
    ) -> None:
        self.k = prior.cut
        self.table = CountTable.of_statistics(sufficient, self.k)
        problem = self.table.problem
        pairs = Problem.of(problem.parents, problem.children)
        self.target = BlockTarget(pairs, problem.reach, self.table.known, hyperprior_of(prior))

        self.theta = starting_theta(rng, prior)
        self.inner = ImputationSampler(
            rng, self.table, self.log_alpha, tempered=False, atom_moves=_ATOM_MOVES
        )
        self._surrogate_error = np.nan
        self._sweeps_made = 0

        self._fitted = FittedProposal(self.theta.copy(), np.eye(THETA_SIZE))
        self._tuning_thetas: list[Floats] = []
        cost = 100 + 3 * likelihood_cost(problem, self.k // 3) + _BLOCKS * (20 + 0.1 * self.k)
        super().__init__(rng, effort, least_sweeps=1, sweep_cost=cost)

    @property
    def log_alpha(self) -> Floats:
        """The logs of the present parameters of the Dirichlet."""
        return base_log_alpha(self.theta, self.k)

    def sweep(self, sweeps: int) -> None:
        for _ in range(sweeps):
            self._propose_blocks()
            self._sweeps_made += 1
            if self._sweeps_made % _LOCAL_EVERY == 0:
                self._move_locally()

    def _propose_blocks(self) -> None:
        state = BlockState(self.theta, self.inner.log_pi, self._surrogate_error)
        state = propose_blocks(self.rng, self.target, self._fitted, state, _BLOCKS)
        self.theta = state.theta
        self._surrogate_error = state.surrogate_error
        self.inner.move_to(state.log_pi)

    def _move_locally(self) -> None:
        log_pi = self.inner.log_pi
        _, _, known, hyperprior = self.target
        move_with_weights(self.rng, self.table.problem, self.theta, hyperprior, known, log_pi, _THETA_MOVES)
        self.inner.set_prior(self.log_alpha)
        self.inner.move_to(log_pi)
        self.inner.sweep(1)
        self._surrogate_error = np.nan

    def advance(self) -> None:
        super().advance()
        if self._tuning:
            self._tuning_thetas.append(self.parameters())

    def adapt(self, laws: Floats) -> None:
        """Fit the independence proposal to the tuning draws, less their first quarter."""
        burn_in = len(self._tuning_thetas) // 4
        self._fitted = FittedProposal.of(np.array(self._tuning_thetas[burn_in:]))

    def start_from(self, given: Mapping[str, Floats]) -> None:
        take_theta(self.theta, given)
        log_pi = self.inner.log_pi
        if "pi" in given:
            log_pi = workable_start(given["pi"], self.log_alpha)
        self.inner.set_prior(self.log_alpha)
        self.inner.move_to(log_pi)

    @property
    def Z(self) -> NDArray[np.int32]:
        return self.inner.Z

    @property
    def n_distinct(self) -> int:
        return self.inner.n_distinct

    def law(self) -> Floats:
        return self.inner.law()

    def parameters(self) -> Floats:
        return self.theta.copy()

    def values(self) -> Values:
        return theta_values(self.theta) | {"pi": self.law(), "log_pi": self.inner.log_pi.copy()}
