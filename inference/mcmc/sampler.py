"""A Markov chain that finds out, while it tunes, how much work a draw needs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from gwbayes.data.checks import Floats

TUNE = 400  # The tuning draws of a chain, by default.
DRAW_BUDGET = 4_000.0  # The usual limit on the work in a draw, in the units of `likelihood_cost`.

_CHECKPOINTS = (40, 140)  # The tuning draws after which the settings are revised, besides the last.


class Sampler(ABC):
    """One chain. A draw is several sweeps: as many as make successive draws nearly independent.

    Work is counted and never timed, so that a seed gives the same draws on any machine. The settings are
    fixed once tuning stops.

    Attributes
    ----------
    default_tune
        The tuning draws that it needs.
    block
        The draws to ask for at once. Ctrl-C is heard between blocks.
    aims
        Pairs (autocorrelation time in draws, budgets): it spends up to that many `DRAW_BUDGET` to reach that time.
    """

    default_tune, block = TUNE, 1
    aims: tuple[tuple[float, float], ...] = (2.6, 1), (5.0, 4)

    def __init__(self, rng: np.random.Generator, effort: float, least_sweeps: int, sweep_cost: float) -> None:
        self.rng, self.effort = rng, effort
        self.affordable = DRAW_BUDGET / sweep_cost
        self.sweeps = self.least_sweeps = int(np.clip(self.affordable, 1, least_sweeps))
        self._tuning, self._tuned = True, 0
        self._history: list[tuple[Floats, Floats]] = []

    @abstractmethod
    def sweep(self, sweeps: int) -> None:
        """Make this many sweeps."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The current draw, under the names that the posterior uses."""

    @abstractmethod
    def law(self) -> Floats:
        """The current offspring probabilities."""

    def start_from(self, given: Mapping[str, Floats]) -> None:
        """Before the first draw, take over the initial values that a user gave to some free variables."""
        raise NotImplementedError

    @property
    def Z(self) -> Any:
        """The current table of counts; None if this chain does not impute them."""
        return None

    def statistics(self) -> dict[str, Any]:
        """The draw's entries in `sample_stats`."""
        return {"sweeps": self.sweeps, "n_distinct": self.n_distinct}

    @property
    def n_distinct(self) -> int:
        """The distinct offspring numbers among the parents; 0 if this chain does not impute them."""
        return 0

    def parameters(self) -> Floats:
        """Other numbers that have to mix."""
        return np.zeros(0)

    def adapt(self, laws: Floats) -> None:  # noqa: B027
        """Revise other settings, given the law of each draw since the last revision."""

    def advance(self) -> None:
        """Move to the next draw."""
        self.sweep(self.sweeps)
        if self._tuning:
            self._history.append((self.law(), self.parameters()))
            self._tuned += 1
            if self._tuned in _CHECKPOINTS:
                needed = self._revise()
                if self._tuned == _CHECKPOINTS[-1]:
                    self.sweeps = max(self.least_sweeps, needed // 2)

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        """The `values` and the `statistics` of the next draws after tuning, each with the draws on its first axis."""
        values, statistics = [], []
        for _ in range(number):
            self.advance()
            counts = self.Z if with_counts else None
            values.append(self.values() | ({} if counts is None else {"Z": counts}))
            statistics.append(self.statistics())
        return _stacked(values), _stacked(statistics)

    def stop_tuning(self) -> None:
        """Fix the settings."""
        if self._tuning:
            needed = self._revise() if len(self._history) >= _CHECKPOINTS[0] else self.sweeps
            self.sweeps = math.ceil(self.effort * max(needed, self.sweeps))
            self._tuning = False

    def _revise(self) -> int:
        """Adapt to the draws since the last revision, and return the sweeps that a draw seems to need."""
        laws, parameters = map(np.array, zip(*self._history, strict=True))
        self._history = []
        self.adapt(laws)
        offspring = np.arange(laws.shape[1])
        variance = laws @ offspring**2 - (laws @ offspring) ** 2
        series = np.column_stack([laws[:, laws.mean(axis=0) > 0.007], laws @ offspring, variance, parameters])
        excess = self.sweeps * (_longest_autocorrelation_time(series) - 1)
        needed = max(min(excess / (aim - 1), budgets * self.affordable) for aim, budgets in self.aims)
        return max(round(needed), self.least_sweeps)


def _stacked(draws: list[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}


def _longest_autocorrelation_time(series: Floats) -> float:
    """Over the columns' ranks, each summed up to its first lag without correlation."""
    series = series[:, series.max(axis=0) > series.min(axis=0) + 1e-12]  # A Poisson's dispersion is infinite.
    ranks = stats.rankdata(series, axis=0) - (len(series) + 1) / 2
    power = np.abs(np.fft.rfft(ranks, 2 * len(ranks), axis=0)) ** 2
    covariance = np.fft.irfft(power, axis=0)[: len(ranks)]
    correlation = covariance[1:] / covariance[0]
    counted = np.logical_and.accumulate(correlation > 0.03, axis=0)
    return float(1 + 2 * (correlation * counted).sum(axis=0).max(initial=0))
