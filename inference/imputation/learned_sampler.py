"""The chain for a Dirichlet process that learns its prior, where the data are mostly unfinished chains."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.base_moves import base_log_alpha, move_with_weights
from gwbayes.inference.imputation.block_proposals.fitted_proposal import FittedProposal
from gwbayes.inference.imputation.block_proposals.moves import propose_blocks
from gwbayes.inference.imputation.problem import Problem, likelihood_cost
from gwbayes.inference.imputation.sampler import CountTable, ImputationSampler, workable_start
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.models.distributions.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN
from gwbayes.models.priors.learned_dp import LearnedDP

_THETA = "a", "base_mean", "rate_cv"
_MOVES = 6
_ATOM_MOVES = 20
_BLOCKS = 40  # In a sweep.
_BLOCK_SWEEPS = 100  # One sweep in so many makes the moves of the imputation chain too.


class LearnedSampler(Sampler):
    """Most sweeps make joint block proposals of a, the base and pi."""

    aims = ((5.0, 2),)

    def __init__(
        self, rng: np.random.Generator, prior: LearnedDP, sufficient: SufficientStatistics, effort: float
    ) -> None:
        self.k, self.table = prior.cut, CountTable.of_statistics(sufficient, prior.cut)
        self._prior, self.theta = hyperprior_of(prior), starting_theta(rng, prior)
        self.inner = ImputationSampler(
            rng, self.table, self.log_alpha, tempered=False, atom_moves=_ATOM_MOVES
        )
        evaluation = likelihood_cost(self.table.problem, self.k // 3)
        self._fitted, self._turn = FittedProposal(self.theta.copy(), np.eye(3)), 0
        self._error = np.nan  # Of the surrogate at the present weights, if known.
        self._pairs = Problem.of(self.table.problem.parents, self.table.problem.children)
        self._thetas: list[Floats] = []
        cost = 100 + 3 * evaluation + _BLOCKS * (20 + 0.1 * self.k)
        super().__init__(rng, effort, 1, cost)

    @property
    def log_alpha(self) -> Floats:
        """The current Dirichlet parameters."""
        return base_log_alpha(self.theta, self.k)

    def sweep(self, sweeps: int) -> None:
        inner, table = self.inner, self.table
        for _ in range(sweeps):
            state = table.problem.reach, self.theta, self._prior, self._fitted, table.known, inner.log_pi
            self._error = propose_blocks(self.rng, self._pairs, *state, _BLOCKS, self._error)
            inner.impute()
            self._turn = (self._turn + 1) % _BLOCK_SWEEPS
            if self._turn:
                continue
            move_with_weights(
                self.rng, table.problem, self.theta, self._prior, table.known, inner.log_pi, _MOVES
            )
            inner.move_prior(self.log_alpha, inner.log_pi)
            inner.sweep(1)
            self._error = np.nan

    def advance(self) -> None:
        super().advance()
        if self._tuning:
            self._thetas.append(self.parameters())

    def adapt(self, laws: Floats) -> None:
        self._fitted = FittedProposal.of(np.array(self._thetas[len(self._thetas) // 4 :]))

    def start_from(self, given: Mapping[str, Floats]) -> None:
        take_theta(self.theta, given)
        log_pi = workable_start(given["pi"], self.log_alpha) if "pi" in given else self.inner.log_pi
        self.inner.move_prior(self.log_alpha, log_pi)

    @property
    def Z(self) -> Any:
        return self.inner.Z

    def law(self) -> Floats:
        return self.inner.law()

    def parameters(self) -> Floats:
        return self.theta.copy()

    def values(self) -> dict[str, Any]:
        return theta_values(self.theta) | {"pi": self.law(), "log_pi": self.inner.log_pi.copy()}

    @property
    def n_distinct(self) -> int:
        return self.inner.n_distinct


def hyperprior_of(prior: LearnedDP) -> Floats:
    """The parameters of the priors on theta, as `log_collapsed` takes them."""
    return np.array([prior.a_shape, prior.a_rate, LOG_MEAN_SD, RATE_CV_MEAN])


def starting_theta(rng: np.random.Generator, prior: LearnedDP) -> Floats:
    """log a, the log of the base's mean and the log of its rate_cv, spread widely."""
    return rng.uniform([-4, -1, -1], [2, 1, 1]) + np.array([np.log(prior.a_shape / prior.a_rate), 0, 0])


def take_theta(theta: Floats, given: Mapping[str, Floats]) -> None:
    """Put into theta the initial values that a user gave."""
    theta[:] = [np.log(given[name]) if name in given else x for name, x in zip(_THETA, theta, strict=True)]


def theta_values(theta: Floats) -> dict[str, Any]:
    """The posterior's variables, from theta on the first axis."""
    a, mean, rate_cv = np.exp(theta)
    return {"a": a, "base_mean": mean, "rate_cv": rate_cv, "base_dispersion": rate_cv**-2}
