"""Proposals for a few log scales, which learn from the tuning draws."""

import math
from collections.abc import Callable

import numpy as np

from gwbayes.data.checks import Floats

_FREEDOM, _WIDER = 5, 1.15
_FEWEST_DRAWS = 25


class ScaleProposals:
    """A step in one scale at a time, and once their spread is known, a fresh draw of all from a Student t."""

    def __init__(self, size: int) -> None:
        self.steps, self._stepped, self._turn = np.full(size, 0.6), -1, 0
        self.kinds: list[Callable[[np.random.Generator, Floats], tuple[Floats, float]]] = [self._step] * size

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
            self.kinds = [self._fresh, self._step] * (1 + (len(self.steps) > 2))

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

    def _fresh(self, rng: np.random.Generator, current: Floats) -> tuple[Floats, float]:
        self._stepped = -1
        new = rng.standard_normal(len(current)) / math.sqrt(rng.chisquare(_FREEDOM) / _FREEDOM)
        old = self.whiten @ (current - self.centre)
        log_ratio = (_FREEDOM + len(current)) / 2 * math.log((_FREEDOM + new @ new) / (_FREEDOM + old @ old))
        return self.centre + self.root @ new, log_ratio
