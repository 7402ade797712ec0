"""Proposals for a few log scales, which learn from the tuning draws."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats

_FREEDOM, _WIDER = 5, 1.15
_FEWEST_DRAWS = 25
_TRADE = 4.0  # The sd of a change in the log of the ratio of two variances.

# From the current scales to new ones, and the log of the ratio of the two proposal densities.
Proposal = Callable[[np.random.Generator, Floats], tuple[Floats, float]]


class Noise(NamedTuple):
    """A scale that adds about exp(power * scale + offset) to the variance of a log count."""

    place: int
    power: float
    offset: float


class ScaleProposals:
    """A step in one scale at a time; a trade between two noises; and later, a fresh draw of all from a Student t."""

    def __init__(self, size: int, noises: Sequence[Noise]) -> None:
        self.steps, self._stepped, self._turn = np.full(size, 0.6), -1, 0
        self.pairs = list(combinations(noises, 2))
        self.kinds: list[Proposal] = [self._step] * size + [self._trade] * bool(self.pairs)

    def learn(self, draws: Floats) -> None:
        """Take the centre and the spread of these draws."""
        if len(draws) >= _FEWEST_DRAWS and draws.size:
            self.centre = draws.mean(axis=0)
            covariance = np.atleast_2d(np.cov(draws.T))
            covariance = 0.8 * covariance + 0.2 * np.diag(
                np.maximum(np.diag(covariance), (self.steps / 3) ** 2)
            )
            self.root = _WIDER * np.linalg.cholesky(covariance)
            self.whiten = np.linalg.inv(self.root)
            self.kinds = [self._fresh, self._step]
            self.kinds += [self._fresh, self._trade] * bool(self.pairs)

    def record(self, chance: float) -> None:
        """Tune the last proposal by the chance that it had."""
        if self._stepped >= 0:
            self.steps[self._stepped] *= math.exp(
                (chance - 0.44) * 2 / (1 + self._turn / len(self.steps)) ** 0.6
            )

    def _step(self, rng: np.random.Generator, current: Floats) -> tuple[Floats, float]:
        self._stepped, self._turn = self._turn % len(current), self._turn + 1
        proposed = current.copy()
        proposed[self._stepped] += self.steps[self._stepped] * rng.standard_normal()
        return proposed, 0.0

    def _trade(self, rng: np.random.Generator, current: Floats) -> tuple[Floats, float]:
        """Keep the sum of two variances, which the data tell, and shift their ratio. The Jacobian is 1."""
        self._stepped, pair, proposed = -1, self.pairs[int(rng.random() * len(self.pairs))], current.copy()
        first, second = (noise.power * current[noise.place] + noise.offset for noise in pair)
        total, ratio = np.logaddexp(first, second), first - second + _TRADE * rng.standard_normal()
        for noise, odds in zip(pair, (ratio, -ratio), strict=True):
            proposed[noise.place] = (total - np.logaddexp(0, -odds) - noise.offset) / noise.power
        return proposed, 0.0

    def _fresh(self, rng: np.random.Generator, current: Floats) -> tuple[Floats, float]:
        self._stepped = -1
        new = rng.standard_normal(len(current)) / math.sqrt(rng.chisquare(_FREEDOM) / _FREEDOM)
        old = self.whiten @ (current - self.centre)
        log_ratio = (_FREEDOM + len(current)) / 2 * math.log((_FREEDOM + new @ new) / (_FREEDOM + old @ old))
        return self.centre + self.root @ new, log_ratio
