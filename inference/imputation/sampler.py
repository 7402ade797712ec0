"""The chain for Dirichlet weights: data augmentation (Tanner and Wong 1987), which imputes Z and updates pi."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.accept_reject import accept_reject
from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.imputation.schedule import ATOM_MOVES, plan_sweep
from gwbayes.inference.imputation.sticks.prior import Sticks
from gwbayes.inference.imputation.sticks.sweep import sweep_sticks
from gwbayes.inference.imputation.sweep import Trace, trace
from gwbayes.inference.imputation.tempering import Ladder
from gwbayes.inference.imputation.weight_moves import draw_weights, update_weights
from gwbayes.inference.mcmc.sampler import DRAW_BUDGET, Sampler
from gwbayes.models.distributions.weights import default_weights
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.sums.given_total import impute
from gwbayes.models.sums.sparse import NEGLIGIBLE

MAX_TRIES = 10_000  # Of the paper's sampler, by default.
LADDER_PARENTS = 150  # Past this, pair moves no longer carry a hot replica from one mode to another.
HOTTEST_ALPHA = 0.2
RARE_ALPHA = 1e-3
TRUSTED_ACCEPTANCE = (
    0.45  # Of surrogate transitions. It is lower when the law is nearly periodic, or fits badly.
)


@dataclass(frozen=True, eq=False)
class CountTable:
    """The table Z, split into the rows that the totals settle and those in doubt.

    Attributes
    ----------
    settled
        Z with zeros in the doubtful rows.
    doubtful
        The positions of those rows, which `problem` describes.
    known
        The number of traced or settled cases with each number of offspring.
    """

    settled: NDArray[np.int32]
    doubtful: Ints
    known: Ints
    problem: Problem

    @classmethod
    def of(cls, parents: Ints, children: Ints, traced: Ints, reach: Ints, k: int) -> "CountTable":
        """A row is settled if it has one parent, or one child at most."""
        doubtful = (parents > 1) & (children > 1)
        rows = np.flatnonzero(~doubtful & (parents > 0))
        settled = np.zeros((len(parents), k + 1), dtype=np.int32)
        settled[rows, 0] = parents[rows] - 1
        settled[rows, children[rows]] += 1
        known = settled.sum(axis=0, dtype=np.int64) + np.pad(traced, (0, k + 1 - len(traced)))
        return cls(
            settled, np.flatnonzero(doubtful), known, Problem.of(parents[doubtful], children[doubtful], reach)
        )

    @classmethod
    def of_statistics(cls, sufficient: SufficientStatistics, k: int) -> "CountTable":
        """The table behind the pairs of `sufficient`."""
        return cls.of(
            sufficient.parents, sufficient.children, sufficient.traced, sufficient.reach_factors(), k
        )

    @cached_property
    def log_known(self) -> Floats:
        """The logs of `known`."""
        with np.errstate(divide="ignore"):
            return np.log(self.known)

    @property
    def conjugate(self) -> bool:
        """Whether nothing is in doubt, so that the posterior is Dirichlet."""
        return not (len(self.doubtful) or len(self.problem.reach))

    def filled(self, rows: Ints) -> NDArray[np.int32]:
        """The whole of Z, given its doubtful rows. Any axis before those is kept."""
        Z = np.tile(self.settled, (*rows.shape[:-2], 1, 1))
        Z[..., self.doubtful, :] = rows
        return Z


class ImputationSampler(Sampler):
    """Atom moves, exact imputation and pair moves, with a ladder of flatter priors for small series.

    Parameters
    ----------
    table, log_alpha
        The data and the prior.
    start
        The log weights to start from. By default each chain, and each rung, draws a wild law of its own.

    Attributes
    ----------
    sticks
        If set, `sweep` has these sticks as its prior, and `log_alpha` is their Dirichlet part.
    """

    aims: tuple[tuple[float, float], ...] = (2.6, 0.1), (3.6, 1), (5.0, 4)
    sticks: Sticks | None = None

    def __init__(
        self,
        rng: np.random.Generator,
        table: CountTable,
        log_alpha: Floats,
        effort: float = 1.0,
        start: Floats | None = None,
        tempered: bool = True,
        atom_moves: int = ATOM_MOVES,
    ) -> None:
        self.table, problem = table, table.problem
        offspring = np.arange(len(log_alpha))
        self._cold = np.logaddexp(log_alpha, table.log_known)
        usable = (offspring <= problem.children.max(initial=0)) & (self._cold > -np.inf)
        self._hot = np.where(usable, np.maximum(self._cold, math.log(HOTTEST_ALPHA)), self._cold)
        self._coldness = _first_ladder(problem, self._cold, self._hot) if tempered else np.ones(1)

        rungs = len(self._coldness)
        Z = np.zeros((rungs, len(problem.parents), len(log_alpha)), dtype=np.int64)
        shape = rungs, len(log_alpha)
        self.ladder = Ladder(
            np.empty(shape), np.empty(shape), Z, Z.sum(axis=1), np.arange(rungs), np.zeros(rungs)
        )
        self._place_rungs()

        self._atom_moves, self._no_room = atom_moves, self._room(0, 0)
        self._accepted, self._misled = 0, False
        cost = self._plan(trusted=True)
        super().__init__(rng, effort, self._sweeps_for(rare_atoms=0), cost)
        for rung in reversed(range(rungs)):
            self.log_pi = _wild_law(rng, problem, self._cold) if start is None or rung else start.copy()
            impute(rng, self.log_pi, problem.parents, problem.children, Z[rung])
        self.ladder.counts[:] = Z.sum(axis=1)

    @property
    def counts(self) -> Ints:
        """The number of parents, known or imputed, with each number of offspring."""
        return self.table.known + self.ladder.counts[self.ladder.holds[0]]

    @property
    def n_distinct(self) -> int:
        return int(np.count_nonzero(self.counts))

    @property
    def Z(self) -> NDArray[np.int32]:
        return self.table.filled(self.ladder.Z[self.ladder.holds[0]])

    def sweep(self, sweeps: int) -> None:
        if self.sticks is None:
            self._trace(sweeps, self._no_room)
            return
        proposals = self.schedule.proposals._replace(tail_powers=self.sticks.tail_powers)
        self._accepted += sweep_sticks(
            self.rng,
            self.table.problem,
            self.ladder,
            self.schedule._replace(proposals=proposals),
            self.sticks,
            self.table.known,
            self.log_pi,
            0 if self.table.conjugate else sweeps,
        )

    def _room(self, draws: int, rows: int) -> Trace:
        size = len(self._cold)
        counts, Z = np.empty((draws, size), np.int64), np.empty((draws, rows, size), np.int64)
        return Trace(np.empty((draws, size)), np.empty(draws), counts, Z)

    def _trace(self, sweeps: int, kept: Trace) -> Trace:
        state = self.table.problem, self.ladder, self.schedule, self.log_pi
        self._accepted += trace(self.rng, *state, 0 if self.table.conjugate else sweeps, kept)
        return kept

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        kept = self._trace(self.sweeps, self._room(number, len(self.table.doubtful) * with_counts))
        values = {"pi": np.exp(kept.log_pi)} | ({"Z": self.table.filled(kept.Z)} if with_counts else {})
        distinct = np.count_nonzero(self.table.known + kept.counts, axis=1)
        return values, {"sweeps": np.full(number, self.sweeps), "n_distinct": distinct}

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self.block = int(np.clip(10 * self.affordable / self.sweeps, 1, 200))

    def advance(self) -> None:
        super().advance()
        self.log_total = self.rng.standard_normal()  # The scale that PyMC's coordinates add to the weights.

    def law(self) -> Floats:
        return np.exp(self.log_pi)

    def values(self) -> dict[str, Any]:
        return {"pi": self.law()}

    def move_prior(self, log_alpha: Floats, log_pi: Floats) -> None:
        """Carry on from a prior and weights that something else has changed.

        Only rung 0 takes the new prior. If the hot rungs followed it, they would be part of its likelihood.
        """
        self._set_prior(log_alpha)
        self.log_pi = log_pi
        self.impute()

    def resume(self, table: CountTable, log_alpha: Floats, log_pi: Floats, rows: Ints) -> None:
        """As `move_prior`, but the data may have changed too, and `rows` are their doubtful rows, given the weights.

        New data need a sampler that is not tempered, for the same reason.
        """
        changed = table is not self.table
        self.table = table
        self.log_pi = log_pi
        self._set_prior(log_alpha)
        if changed:
            self.ladder = self.ladder._replace(Z=np.empty((1, *rows.shape), dtype=np.int64))
            self._plan(trusted=not self._misled)
        held = self.ladder.holds[0]
        self.ladder.Z[held] = rows
        self.ladder.counts[held] = rows.sum(axis=0)

    def _set_prior(self, log_alpha: Floats) -> None:
        self._cold = np.logaddexp(log_alpha, self.table.log_known)
        self.ladder.log_alpha[0] = self._cold
        self.ladder.alpha[0] = np.exp(self._cold)

    def impute(self) -> None:
        """Draw the table of rung 0 afresh, given the weights."""
        problem, held = self.table.problem, self.ladder.holds[0]
        if len(problem.parents):
            impute(self.rng, self.log_pi, problem.parents, problem.children, self.ladder.Z[held])
            self.ladder.counts[held] = self.ladder.Z[held].sum(axis=0)

    def adapt(self, laws: Floats) -> None:
        """Space the rungs so that every pair refuses to trade equally often (Syed et al. 2022).

        Also work harder for each rare atom that the data need. Other atoms could do its job, and a short
        tuning may not have met those modes.
        """
        self.review_surrogate(len(laws) * self.sweeps, settled=len(laws) < self._tuned)
        in_use = 0.1 * math.exp(self.schedule.proposals.log_threshold)
        rare = laws[:, self._cold < math.log(RARE_ALPHA)] > in_use
        wanted = min(self._sweeps_for(int(rare.sum(axis=1).mean())), int(self.aims[0][1] * self.affordable))
        self.least_sweeps = max(self.least_sweeps, wanted)
        if len(self._coldness) > 1:
            barrier = np.append(
                0, np.cumsum(self.ladder.rejected[:-1] / (2 * len(laws) * self.sweeps) + 0.03)
            )
            self._coldness = np.interp(np.linspace(0, barrier[-1], len(barrier)), barrier, self._coldness)
            self._place_rungs()

    def review_surrogate(self, sweeps: int, settled: bool) -> None:
        """Add exact moves if these last sweeps refused most transitions: for good, if the chain had `settled`."""
        made = sweeps * self.schedule.transitions.number
        misled = self._misled or self._accepted < TRUSTED_ACCEPTANCE * made
        if made and misled != bool(self.schedule.atom_moves):
            self.affordable = DRAW_BUDGET / self._plan(trusted=not misled)
        self._accepted, self._misled = 0, misled and settled

    def _sweeps_for(self, rare_atoms: int) -> int:
        """The least in a draw. A sweep of surrogate transitions alone does the work of two others."""
        sweeps = 2 + 3 * rare_atoms
        return sweeps if self.schedule.atom_moves else math.ceil(sweeps / 2)

    def _plan(self, trusted: bool) -> float:
        """Set the schedule, and return the work in a sweep."""
        problem, Z = self.table.problem, self.ladder.Z
        self.schedule, cost = plan_sweep(problem, self._cold, self._atom_moves, trusted)
        return cost + 20 + 4 * len(Z) + 0.002 * Z[0].size + 0.1 * len(problem.parents)

    def _place_rungs(self) -> None:
        allowed = self._cold > -np.inf
        self.ladder.log_alpha[:] = self._cold
        self.ladder.log_alpha[:, allowed] += np.outer(
            1 - self._coldness, self._hot[allowed] - self._cold[allowed]
        )
        self.ladder.alpha[:] = np.exp(self.ladder.log_alpha)
        self.ladder.rejected[:] = 0


class AcceptRejectSampler(ImputationSampler):
    """The paper's Gibbs sampler: Z given pi by accept-reject, then pi given Z. One sweep is one draw."""

    def __init__(
        self,
        rng: np.random.Generator,
        table: CountTable,
        log_alpha: Floats,
        max_tries: int,
        start: Floats | None = None,
    ) -> None:
        super().__init__(rng, table, log_alpha, start=start, tempered=False)
        self.sweeps, self.least_sweeps, self.affordable = 1, 1, 0.0
        self.max_tries, self.exhausted = max_tries, 0
        draw_weights(rng, self._cold, self.ladder.counts[0], self.log_pi)

    def sweep(self, sweeps: int) -> None:
        problem, Z, counts = self.table.problem, self.ladder.Z[0], self.ladder.counts[0]
        self.exhausted = accept_reject(
            self.rng, self.log_pi, problem.parents, problem.children, Z, self.max_tries
        )
        counts[:] = Z.sum(axis=0)
        update_weights(self.rng, problem.selection, self._cold, counts, self.log_pi)

    next_draws = Sampler.next_draws

    def adapt(self, laws: Floats) -> None:
        """The paper's sampler has nothing to tune."""

    def statistics(self) -> dict[str, Any]:
        return super().statistics() | {"exhausted": self.exhausted}


def conjugate_sampler(
    rng: np.random.Generator,
    prior: ConjugatePrior,
    sufficient: SufficientStatistics,
    effort: float,
    max_tries: int | None = None,
) -> Sampler:
    """Our sampler for a Dirichlet or DP prior; with `max_tries`, the paper's."""
    log_alpha = prior.log_alpha()
    table = CountTable.of_statistics(sufficient, len(log_alpha) - 1)
    if max_tries is None:
        return ImputationSampler(rng, table, log_alpha, effort)
    return AcceptRejectSampler(rng, table, log_alpha, max_tries)


def workable_start(pi: Floats, log_alpha: Floats) -> Floats:
    """The logs of a user's initial weights, with a trace of every atom so that they fit the data."""
    with np.errstate(divide="ignore"):
        return np.log(pi + 1e-12 * default_weights(log_alpha))


def _first_ladder(problem: Problem, cold: Floats, hot: Floats) -> Floats:
    """The power of the prior at each rung, from 1 down to 0, spaced evenly in the log cost of a rare atom."""
    if not 0 < problem.parents.sum() <= LADDER_PARENTS or len(problem.reach):
        return np.ones(1)
    likely = (np.arange(len(cold)) <= 1.5 * (problem.children / problem.parents).max() + 2) & (cold > -np.inf)
    depth = (hot[likely] - cold[likely]).max()
    if depth < 4:
        return np.ones(1)
    return np.expm1(np.linspace(math.log1p(depth), 0, min(1 + round(2 * math.log1p(depth)), 14))) / depth


def _wild_law(rng: np.random.Generator, problem: Problem, log_alpha: Floats) -> Floats:
    """A spiky law with a random reach and tail, so that chains that start from such laws start far apart."""
    offspring = np.arange(len(log_alpha))
    needed = np.ceil(problem.children / problem.parents).max(initial=1)
    reach = (needed + 1) * 4 ** rng.random()
    log_pi = -3 * rng.standard_exponential(len(offspring)) - 2 * rng.random() * np.log1p(offspring)
    log_pi = np.where(log_alpha > -np.inf, log_pi - 10 * np.maximum(offspring - reach, 0), -np.inf)
    log_pi -= special.logsumexp(log_pi)
    return np.where(log_pi > NEGLIGIBLE, log_pi, log_pi - 700)  # Too light to put a table of sums in doubt.
