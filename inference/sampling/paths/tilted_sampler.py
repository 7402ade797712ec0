"""The samplers for Dirichlet weights that are tilted from period to period."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.kernels.base_moves import base_log_alpha
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.inference.sampling.paths.path_sampler import PathSampler, revised_length
from gwbayes.inference.sampling.paths.periods import Pairs, is_large, starts_of
from gwbayes.inference.sampling.paths.tilted_gibbs import impute_periods, redraw_base
from gwbayes.inference.sampling.paths.tilted_moves import Plan, TiltedModel, Weights, make_excursion
from gwbayes.inference.sampling.paths.tilted_shape import Gauge, tilted_shape
from gwbayes.inference.sampling.samplers.imputation_sampler import Table
from gwbayes.inference.sampling.samplers.sampler import likelihood_cost
from gwbayes.inference.sampling.samplers.schedule import plan_sweep
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.parts.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior, least_k
from gwbayes.models.varying.path_prior import PathPrior

_MOVES = 40  # On the weights, in a sweep.
_THETA_MOVES = 18
_LEARNED_BUDGETS = 3  # At a large k, one sweep fills the usual budget, and tuning could not add a second.


class _TiltedSampler(PathSampler):
    """A sweep is a draw given Z, and then excursions with Z summed out."""

    def __init__(
        self,
        rng: np.random.Generator,
        log_alpha: Floats,
        theta: Floats,
        hyperprior: Floats,
        periods: Sequence[Evidence],
        path: PathPrior,
        effort: float,
    ) -> None:
        evidence, k = Evidence.joined(periods), len(log_alpha) - 1
        self.lay_out(rng, periods, path, tilted=True, independent_sd=1.0)
        self.table, self.offspring = Table.of_evidence(evidence, k), np.arange(k + 1)
        problem = self.table.problem
        self.model = TiltedModel(self.periods, self.tree, self.table.known, hyperprior)
        starts = np.searchsorted(self.table.doubtful, starts_of([0, *(len(p.parents) for p in periods)]))
        self.rows = Pairs(starts, problem.parents, problem.children, np.ones_like(problem.parents))
        self._rows_of_Z = np.zeros((len(problem.parents), k + 1), dtype=np.int64)
        self._imputer, self._imputed = np.random.default_rng(rng.integers(2**63)), False

        self.base = Weights(starting_law(rng, log_alpha, evidence), log_alpha, theta)
        alpha = np.exp(log_alpha)
        totals = float(alpha.sum()), float(alpha @ self.offspring)
        self.start_levels(rng, tilted_shape(self.periods, self.base.log_pi, totals, Gauge(-1, 0.0, 0.0)))
        self.base.log_pi[:] = special.log_softmax(self.base.log_pi + self.path.levels[0] * self.offspring)
        self.path.levels[:] -= self.path.levels[0]

        small = Pairs.of(periods, lambda n, s: (n > 1) & (s > 1) & ~is_large(n, s))
        large = Pairs.of(periods, is_large)
        proposals = plan_sweep(problem, np.logaddexp(log_alpha, self.table.log_known), 1, True)[0].proposals
        facts = len(problem.parents) + np.abs(problem.reach[:, 2]).sum() + self.table.known.sum()
        self.plan = Plan(small, large, proposals, 1.5 + 0.7 * math.log1p(facts))
        self.atom_share = 0.25 if len(theta) else 0.7 if log_alpha.min() < -3 else 0.3
        self.lengths = {True: 8.0, False: 8.0}

        heavy = k // 6 if len(theta) else int(np.count_nonzero(log_alpha > -6)) + 3
        move = 4 + 0.1 * k + len(periods) * (0.7 + 0.05 * heavy)
        move += likelihood_cost(Problem.of(small.parents, small.children, self.periods.reach), heavy)
        super().__init__(
            rng, effort, least_sweeps=2, sweep_cost=_MOVES * move + 3 * likelihood_cost(problem, heavy)
        )

    def sweep(self, sweeps: int) -> None:
        for _ in range(sweeps):
            counts = self.table.known + self._impute(self.rng).sum(axis=0)
            theta_moves = _THETA_MOVES if len(self.base.theta) else 0
            redraw_base(self.rng, self.model, self.base, self.path, counts, theta_moves)
            exact = self._explore(True, self.atom_share * _MOVES, math.nan)
            self._explore(False, (1 - self.atom_share) * _MOVES, exact)
        self._imputed = False

    def _explore(self, atomwise: bool, moves: float, exact: float) -> float:
        """Make about this many moves, in excursions. While tuning, revise their length."""
        length = self.lengths[atomwise]
        for _ in range(min(math.ceil(moves / length), 6)):
            count = 1 + int(2 * length * self.rng.random())
            accepted, exact = make_excursion(
                self.rng, self.model, self.plan, self.base, self.path, atomwise, count, exact
            )
            if self._tuning:
                self.lengths[atomwise] = revised_length(self.lengths[atomwise], accepted, moves)
        return exact

    def _impute(self, rng: np.random.Generator) -> Ints:
        impute_periods(rng, self.base.log_pi, self.path.levels, self.rows, self._rows_of_Z)
        return self._rows_of_Z

    def _current_rows(self) -> Ints:
        """Drawn at most once a draw, from a generator of their own, so that asking does not change the chain."""
        if not self._imputed:
            self._impute(self._imputer)
            self._imputed = True
        return self._rows_of_Z

    @property
    def Z(self) -> NDArray[np.int32]:
        """An exact imputation for the current draw, with a row for each pair of the joined periods."""
        return self.table.filled(self._current_rows())

    @property
    def n_distinct(self) -> int:
        return int(np.count_nonzero(self.table.known + self._current_rows().sum(axis=0)))

    def law(self) -> Floats:
        """The last period's probabilities."""
        return special.softmax(self.base.log_pi + self.path.levels[-1] * self.offspring)

    def parameters(self) -> Floats:
        laws = special.softmax(self.base.log_pi + np.outer(self.path.levels, self.offspring), axis=1)
        return np.concatenate([laws @ self.offspring, self.path.sd, self.base.theta])

    def weights(self) -> tuple[Floats, Floats]:
        """The logs of the reference law, and of its Dirichlet parameters."""
        return self.base.log_pi, self.base.log_alpha

    def values(self) -> dict[str, Any]:
        return self.path_values() | {"log_pi": self.base.log_pi.copy()}


class TiltedSampler(_TiltedSampler):
    """The sampler for a Dirichlet, or a Dirichlet process with a fixed prior."""

    def __init__(
        self,
        rng: np.random.Generator,
        prior: ConjugatePrior,
        periods: Sequence[Evidence],
        path: PathPrior,
        effort: float,
    ) -> None:
        log_alpha = np.array(prior.log_alpha(), dtype=float)
        super().__init__(rng, log_alpha, np.zeros(0), np.zeros(0), periods, path, effort)


class TiltedLearnedSampler(_TiltedSampler):
    """The sampler for a Dirichlet process that learns its prior."""

    aims = ((2.6, 8),)  # Its slowest modes outlast the tuning draws, which so understate them.

    def __init__(
        self,
        rng: np.random.Generator,
        prior: LearnedDP,
        periods: Sequence[Evidence],
        path: PathPrior,
        effort: float,
    ) -> None:
        hyperprior = np.array([prior.a_shape, prior.a_rate, LOG_MEAN_SD, RATE_CV_MEAN])
        theta = starting_theta(rng, prior)
        super().__init__(rng, base_log_alpha(theta, prior.cut), theta, hyperprior, periods, path, effort)
        self.affordable *= _LEARNED_BUDGETS

    def values(self) -> dict[str, Any]:
        a, mean, rate_cv = np.exp(self.base.theta)
        return super().values() | {
            "a": a,
            "base_mean": mean,
            "rate_cv": rate_cv,
            "base_dispersion": rate_cv**-2,
        }


def starting_theta(rng: np.random.Generator, prior: LearnedDP) -> Floats:
    """log a, the log of the base's mean and the log of its rate_cv, spread widely."""
    return rng.uniform([-3, -1, -1], [1, 1, 2]) + np.array([math.log(prior.a_shape / prior.a_rate), 0, 0])


def starting_law(rng: np.random.Generator, log_alpha: Floats, evidence: Evidence) -> Floats:
    """A draw from a prior that is flattened up to a random atom, past any that the data need."""
    offspring, allowed = np.arange(len(log_alpha)), log_alpha > -np.inf
    reach = (least_k(evidence) + 2) * 2 ** rng.random()
    flattened = allowed & ((offspring <= reach) | (not allowed.all()))
    return draw_log_dirichlet(rng, np.where(flattened, np.maximum(log_alpha, -0.7), log_alpha), 1)[0]
