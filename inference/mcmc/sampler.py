"""A Markov chain that finds out, while it tunes, how much work a draw needs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gwbayes.data.checks import Floats
from gwbayes.inference.mcmc.autocorrelation import longest_autocorrelation_time

TUNE = 400  # The tuning draws of a chain, by default.
DRAW_BUDGET = 4_000.0  # The usual limit on the work in a draw, in the units of `likelihood_cost`.

# The tuning draws after which the settings are revised. They are revised once more when tuning stops.
_FIRST_REVISION = 40
_SECOND_REVISION = 140
_WATCHED_WEIGHT = 0.007  # A lighter pi_j need not mix.

Arrays = dict[str, np.ndarray]  # Variables or statistics, by name.
Values = dict[str, Floats]  # The variables of one draw.


class Aim(NamedTuple):
    """An autocorrelation time in draws, and how many times `DRAW_BUDGET` a draw may cost in order to reach it."""

    autocorrelation_time: float
    budgets: float


class Sampler(ABC):
    """One chain. A draw is several sweeps: as many as make successive draws nearly independent.

    Work is counted and never timed, so that a seed gives the same draws on any machine. The settings are
    fixed once tuning stops.

    Parameters
    ----------
    effort
        Multiplies the sweeps that tuning finds a draw to need.
    least_sweeps
        The fewest sweeps in a draw, if `DRAW_BUDGET` allows so many.
    sweep_cost
        The work in one sweep.

    Attributes
    ----------
    sweeps
        The sweeps in a draw.
    affordable
        The sweeps that cost one `DRAW_BUDGET`.
    default_tune
        The tuning draws that it needs.
    block
        The draws to ask for at once. Ctrl-C is heard between blocks.
    aims
        Each is an `Aim`. The one that calls for the most sweeps decides.
    """

    default_tune = TUNE
    block = 1
    aims: Sequence[tuple[float, float]] = (Aim(2.6, budgets=1), Aim(5.0, budgets=4))

    def __init__(self, rng: np.random.Generator, effort: float, least_sweeps: int, sweep_cost: float) -> None:
        self.rng = rng
        self.effort = effort
        self.affordable = DRAW_BUDGET / sweep_cost
        self.least_sweeps = int(np.clip(self.affordable, 1, least_sweeps))
        self.sweeps = self.least_sweeps
        self._tuning = True
        self._tuned = 0  # The tuning draws so far.
        self._recent_laws: list[Floats] = []
        self._recent_parameters: list[Floats] = []

    @abstractmethod
    def sweep(self, sweeps: int) -> None:
        """Make this many sweeps."""

    @abstractmethod
    def values(self) -> Values:
        """Return the current draw, under the names that the posterior uses."""

    @abstractmethod
    def law(self) -> Floats:
        """Return the current offspring probabilities."""

    def parameters(self) -> Floats:
        """Return any other numbers that have to mix."""
        return np.zeros(0)

    @property
    def Z(self) -> NDArray[np.integer] | None:
        """The current table of counts; None if this chain does not impute them."""
        return None

    @property
    def n_distinct(self) -> int:
        """The number of distinct offspring numbers among the parents; 0 if this chain does not impute them."""
        return 0

    def statistics(self) -> dict[str, int]:
        """Return the draw's entries in `sample_stats`."""
        return {"sweeps": self.sweeps, "n_distinct": self.n_distinct}

    def start_from(self, given: Mapping[str, Floats]) -> None:
        """Before the first draw, take over the initial values that a user gave to some free variables."""
        raise NotImplementedError

    def adapt(self, laws: Floats) -> None:  # noqa: B027
        """Revise any settings other than `sweeps`, given the law of each draw since the last revision."""

    def advance(self) -> None:
        """Move to the next draw."""
        self.sweep(self.sweeps)
        if not self._tuning:
            return
        self._recent_laws.append(self.law())
        self._recent_parameters.append(self.parameters())
        self._tuned += 1
        if self._tuned == _FIRST_REVISION:
            self._revise()
        elif self._tuned == _SECOND_REVISION:
            needed = self._revise()
            self.sweeps = max(self.least_sweeps, needed // 2)

    def stop_tuning(self) -> None:
        """Fix the settings."""
        if not self._tuning:
            return
        if len(self._recent_laws) >= _FIRST_REVISION:
            needed = self._revise()
            self.sweeps = max(self.sweeps, needed)
        self.sweeps = math.ceil(self.effort * self.sweeps)
        self._tuning = False

    def next_draws(self, number: int, with_counts: bool) -> tuple[Arrays, Arrays]:
        """Return the `values` and the `statistics` of the next draws after tuning, with the draws on the first axis."""
        values = []
        statistics = []
        for _ in range(number):
            self.advance()
            Z = self.Z if with_counts else None
            drawn: dict[str, ArrayLike] = dict(self.values())
            if Z is not None:
                drawn["Z"] = Z
            values.append(drawn)
            statistics.append(self.statistics())
        return _stacked(values), _stacked(statistics)

    def _revise(self) -> int:
        """Adapt to the draws since the last revision, and return the sweeps that a draw seems to need."""
        laws = np.array(self._recent_laws)
        parameters = np.array(self._recent_parameters)
        self._recent_laws = []
        self._recent_parameters = []
        self.adapt(laws)

        # An autocorrelation time less 1 is taken to fall in proportion to the sweeps in a draw.
        excess = self.sweeps * (longest_autocorrelation_time(_watched(laws, parameters)) - 1)
        needed = 0.0
        for autocorrelation_time, budgets in self.aims:
            wanted = excess / (autocorrelation_time - 1)
            needed = max(needed, min(wanted, budgets * self.affordable))
        return max(round(needed), self.least_sweeps)


def _watched(laws: Floats, parameters: Floats) -> Floats:
    """Return a column for each quantity that has to mix: the heavier pi_j, m, the variance and the parameters."""
    offspring = np.arange(laws.shape[1])
    m = laws @ offspring
    variance = laws @ offspring**2 - m**2
    heavy = laws.mean(axis=0) > _WATCHED_WEIGHT
    return np.column_stack([laws[:, heavy], m, variance, parameters])


def _stacked(draws: Sequence[Mapping[str, ArrayLike]]) -> Arrays:
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}
