"""How a chain sets the `Tuning` of its sweeps: whether to trust the surrogate, and where to put the rungs."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.problem import Target
from gwbayes.inference.imputation.schedule import plan_sweep
from gwbayes.inference.imputation.sweep import TURNS, Info, Tuning
from gwbayes.inference.imputation.tempering import COLD, Ladder

_LADDER_PARENTS = 150  # Past this, pair moves no longer carry a hot replica from one mode to another.
_HOTTEST_ALPHA = 0.2
_MOST_RUNGS = 14
_SHALLOW = 4  # A chain needs no ladder to reach an atom that costs fewer nats than this.
_RARE_ALPHA = 1e-3

# Of surrogate transitions. It is lower when the law is nearly periodic, or fits badly.
_TRUSTED_ACCEPTANCE = 0.45


class Tuner:
    """Holds a chain's `tuning`, and revises it by the `Info` of the sweeps since the last revision.

    Parameters
    ----------
    tempered
        Whether a small series may get a ladder of flatter priors.
    atom_moves
        The most exact atom moves in a sweep.

    Attributes
    ----------
    sweep_cost
        The work in one sweep, in the units of `likelihood_cost`.
    """

    def __init__(self, target: Target, tempered: bool, atom_moves: int) -> None:
        self._atom_moves = atom_moves
        self._hottest = _hottest_prior(target)
        self._coldness = _first_coldness(target, self._hottest) if tempered else np.ones(1)
        self.rungs = len(self._coldness)
        self.ladder = _ladder_between(target.log_alpha, self._hottest, self._coldness)
        self.accepted = 0
        self.refused = np.zeros(self.rungs - 1)
        self.distrusts_surrogate = False
        self.plan(target, trusted=True)

    @property
    def tuning(self) -> Tuning:
        """The present settings."""
        return Tuning(self.schedule, self.ladder)

    def record(self, info: Info) -> None:
        """Take note of what some sweeps did."""
        self.accepted += info.accepted
        self.refused += info.refused

    def plan(self, target: Target, trusted: bool) -> None:
        """Set the schedule and its cost. Unless the surrogate is `trusted`, exact moves come on top of it."""
        self.schedule, moves_cost = plan_sweep(target, self._atom_moves, trusted)
        rows = len(target.problem.parents)
        cells = rows * len(target.log_alpha)
        self.sweep_cost = moves_cost + 20 + 4 * self.rungs + 0.002 * cells + 0.1 * rows

    def follow_prior(self, target: Target) -> None:
        """Give the cold rung a new prior. If the hot rungs followed it too, they would be part of its likelihood."""
        self.ladder.log_alpha[COLD] = target.log_alpha
        self.ladder.alpha[COLD] = np.exp(target.log_alpha)

    def review_surrogate(self, target: Target, sweeps: int, settled: bool) -> bool:
        """Add exact moves if the last `sweeps` refused most transitions, or else drop them. Return whether it did.

        A refusal is held against the surrogate for good only if the chain had `settled` before those sweeps.
        """
        made = sweeps * self.schedule.transitions.number
        misled = self.distrusts_surrogate or self.accepted < _TRUSTED_ACCEPTANCE * made
        self.distrusts_surrogate = misled and settled
        self.accepted = 0
        has_exact_moves = self.schedule.atom_moves > 0
        if not made or misled == has_exact_moves:
            return False
        self.plan(target, trusted=not misled)
        return True

    def respace_ladder(self, target: Target, sweeps: int) -> None:
        """Space the rungs so that all pairs refuse trades equally often (Syed et al. 2022), by the last `sweeps`."""
        if self.rungs == 1:
            return
        offers = sweeps * TURNS / 2
        barrier = np.append(0, np.cumsum(self.refused / offers + 0.03))
        even_steps = np.linspace(0, barrier[-1], self.rungs)
        self._coldness = np.interp(even_steps, barrier, self._coldness)
        self.ladder = _ladder_between(target.log_alpha, self._hottest, self._coldness)
        self.refused[:] = 0

    def count_rare_atoms(self, target: Target, laws: Floats) -> int:
        """Return how many atoms that the prior makes rare are in use, on average over these draws of pi."""
        rare = target.log_alpha < math.log(_RARE_ALPHA)
        in_use = laws[:, rare] > 0.1 * math.exp(self.schedule.proposals.log_threshold)
        return int(in_use.sum(axis=1).mean())

    def least_sweeps(self, rare_atoms: int) -> int:
        """Return the fewest sweeps in a draw, if the data need so many rare atoms.

        Other atoms could do the job of each, and a short tuning may not have met those modes.
        """
        sweeps = 2 + 3 * rare_atoms
        if self.schedule.atom_moves:
            return sweeps
        return math.ceil(sweeps / 2)  # A sweep of surrogate transitions alone does the work of two others.


def _hottest_prior(target: Target) -> Floats:
    """Return the log alpha of the last rung, under which no atom that a parent could have is rare."""
    offspring = np.arange(len(target.log_alpha))
    usable = (offspring <= target.problem.children.max(initial=0)) & (target.log_alpha > -np.inf)
    raised = np.maximum(target.log_alpha, math.log(_HOTTEST_ALPHA))
    return np.where(usable, raised, target.log_alpha)


def _first_coldness(target: Target, hottest: Floats) -> Floats:
    """Return the power of the real prior at each rung, from 1 to 0, in even steps of a rare atom's log cost."""
    problem, log_alpha = target
    if not 0 < problem.parents.sum() <= _LADDER_PARENTS or problem.selection is not None:
        return np.ones(1)
    largest_likely = 1.5 * (problem.children / problem.parents).max() + 2
    likely = (np.arange(len(log_alpha)) <= largest_likely) & (log_alpha > -np.inf)
    depth = (hottest[likely] - log_alpha[likely]).max()
    if depth < _SHALLOW:
        return np.ones(1)
    rungs = min(1 + round(2 * math.log1p(depth)), _MOST_RUNGS)
    return np.expm1(np.linspace(math.log1p(depth), 0, rungs)) / depth


def _ladder_between(coldest: Floats, hottest: Floats, coldness: Floats) -> Ladder:
    """Return the ladder whose rungs mix two log alphas, each with its `coldness` as the weight of the first."""
    allowed = coldest > -np.inf
    log_alpha = np.tile(coldest, (len(coldness), 1))
    log_alpha[:, allowed] += np.outer(1 - coldness, hottest[allowed] - coldest[allowed])
    return Ladder.of(log_alpha)
