"""The chain for a Dirichlet process that learns its prior."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.kernels.base_moves import base_log_alpha, move_given_counts, move_with_weights
from gwbayes.inference.sampling.kernels.leaps.guide import Guide
from gwbayes.inference.sampling.kernels.leaps.moves import leap
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.inference.sampling.kernels.weight_moves import draw_weights
from gwbayes.inference.sampling.samplers.imputation_sampler import ImputationSampler, Table, workable_start
from gwbayes.inference.sampling.samplers.sampler import SAMPLERS, Sampler, likelihood_cost
from gwbayes.models.distributions.stretch import to_free
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.parts.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN

_THETA = "a", "base_mean", "rate_cv"
_MOVES = 6
_ATOM_MOVES = 20
_LEAPS = 40  # In a sweep with a guide.
_LEAPING_SWEEPS = 100  # One in so many of those makes the other moves too.


@SAMPLERS.register(LearnedDP)
class LearnedSampler(Sampler):
    """Alternates the imputation chain with moves on a and the base."""

    def __init__(self, rng: np.random.Generator, prior: LearnedDP, evidence: Evidence, effort: float) -> None:
        self.k, self.table = prior.cut, Table.of_evidence(evidence, prior.cut)
        self._prior = np.array([prior.a_shape, prior.a_rate, LOG_MEAN_SD, RATE_CV_MEAN])
        self.theta = rng.uniform(-1, 1, 3) * [3.0, 1.0, 1.0] + [
            np.log(prior.a_shape / prior.a_rate) - 1,
            0,
            0,
        ]
        self.inner = ImputationSampler(
            rng, self.table, self.log_alpha, tempered=False, atom_moves=_ATOM_MOVES
        )
        evaluation = likelihood_cost(self.table.problem, self.k // 3)
        least, cost = 3, 100 + self.k + (_MOVES + 0.6 * _ATOM_MOVES) * evaluation
        self._guide, self._turn = None, 0
        if evidence.mostly_unfinished:  # Then they are most of the work too, and it pays to leap.
            self._guide, self.aims = Guide(self.theta.copy(), np.eye(3)), ((5.0, 2),)
            least, cost = 1, 100 + 3 * evaluation + _LEAPS * (20 + 0.1 * self.k)
        self._error = np.nan  # Of the leaps' stand-in at the present weights, if known.
        self._pairs = Problem.of(self.table.problem.parents, self.table.problem.children)
        self._thetas: list[Floats] = []
        super().__init__(rng, effort, least, cost)

    @property
    def log_alpha(self) -> Floats:
        """The current Dirichlet parameters."""
        return base_log_alpha(self.theta, self.k)

    def sweep(self, sweeps: int) -> None:
        inner, table = self.inner, self.table
        if table.conjugate:
            move_given_counts(self.rng, self.theta, self._prior, table.known, 2 * _MOVES * sweeps)
            draw_weights(self.rng, self.log_alpha, table.known, inner.log_pi)
            return
        for _ in range(sweeps):
            if self._guide:
                self._leap(self._guide)
                self._turn = (self._turn + 1) % _LEAPING_SWEEPS
                if self._turn:
                    continue
            if not len(table.problem.reach):
                move_given_counts(self.rng, self.theta, self._prior, inner.counts, _MOVES)
                draw_weights(self.rng, self.log_alpha, inner.counts, inner.log_pi)
            move_with_weights(
                self.rng, table.problem, self.theta, self._prior, table.known, inner.log_pi, _MOVES
            )
            inner.move_prior(self.log_alpha, inner.log_pi)
            inner.sweep(1)
            self._error = np.nan

    def _leap(self, guide: Guide) -> None:
        state = self.table.problem.reach, self.theta, self._prior, guide, self.table.known, self.inner.log_pi
        self._error = leap(self.rng, self._pairs, *state, _LEAPS, self._error)
        self.inner.impute()

    def advance(self) -> None:
        super().advance()
        self.log_total = self.rng.standard_normal()
        if self._guide and self._tuning:
            self._thetas.append(self.parameters())

    def adapt(self, laws: Floats) -> None:
        """Fit the guide, or if there is none, review the stand-in of the atom moves."""
        if self._guide:
            self._guide = Guide.of(np.array(self._thetas[len(self._thetas) // 4 :]))
        else:
            self.inner.review_stand_in(len(laws) * self.sweeps, settled=len(laws) < self._tuned)

    def start_from(self, given: Mapping[str, Floats]) -> None:
        for i, name in enumerate(_THETA):
            if name in given:
                self.theta[i] = np.log(given[name])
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
        a, mean, rate_cv = np.exp(self.theta)
        return {
            "a": a,
            "base_mean": mean,
            "rate_cv": rate_cv,
            "base_dispersion": rate_cv**-2,
            "pi": self.law(),
        }

    def free_values(self, with_counts: bool) -> dict[str, Any]:
        free = dict(zip(_THETA, self.theta, strict=True))
        free["pi"] = to_free(self.inner.log_pi, self.log_alpha, self.log_total)
        return free | ({"Z": self.inner.Z} if with_counts else {})

    @property
    def n_distinct(self) -> int:
        return self.inner.n_distinct
