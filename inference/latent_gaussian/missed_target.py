"""The posterior of exact days that miss cases: that of `ExactTarget`, on true counts that are imputed in turn."""

import math
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.exact_target import ExactTarget, Parentage
from gwbayes.inference.latent_gaussian.scales import DISPERSION
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.latent_gaussian.unseen import LOCAL, OUTSIDE, Seen, Unseen, move_unseen
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.record import Record
from gwbayes.models.sums.parentage import draw_children, draw_rates, due_by_day

_ROUNDS = 3.0, 30  # Of the moves on the unseen cases in a sweep: over the share, and at most.


class MissedTarget(ExactTarget):
    """Every day is a source, whether or not it has a case."""

    def __init__(self, record: Record, observation: ExactDays) -> None:
        super().__init__(record, observation)
        local, self.turns = observation.joined("local"), 1
        self.seen = Seen(
            np.array([local, observation.joined("counts") - local]),
            observation.successes,
            self.places,
            self.betas,
        )
        self.lags = observation.lag_matrix()
        self.unseen_rounds = min(
            math.ceil(_ROUNDS[0] / min(data.share.typical for data in observation.parts)), _ROUNDS[1]
        )
        self.sweep_cost += (
            self.unseen_rounds * observation.days * (0.3 + 0.01 * observation.intervals.shape[1])
        )

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """With a case on every day that may have had one, so that each seen case has a possible parent."""
        start, observation = Target.start(self, rng), self.observation
        shares = np.repeat(self.shares[self.places], np.diff(observation.starts))
        unseen = np.round(np.array([self.seen.cases[LOCAL], self.seen.successes]) * (1 / shares - 1)).astype(
            np.int64
        )
        unseen[LOCAL] += observation.possible & (shares < 1) & (self.seen.cases[LOCAL] == 0)
        self._take(rng, unseen, (self.seen.cases + unseen).sum(axis=0) * 1.0)
        return start

    def _take(self, rng: np.random.Generator, unseen: Any, rates: Floats) -> None:
        """Make these the unseen cases, and draw who infected whom."""
        true = self.seen.cases + unseen
        sizes = true.sum(axis=0) * 1.0
        self.unseen = unseen
        self.sources = self.sources._replace(local=true[LOCAL], day=np.arange(len(sizes)), size=sizes)
        self.data = Parentage(self.sources, draw_children(rng, self.sources, rates))

    @property
    def pressure(self) -> Floats:
        return self.lags @ self.sources.size

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats:
        m, dispersion = np.exp(self.log_m(u)), math.exp(scales[DISPERSION])
        rates = draw_rates(rng, self.sources, self.data.children, due_by_day(self.sources, m), dispersion)
        unseen = Unseen(self.unseen, rates, self.shares)
        move_unseen(rng, self.sources, self.seen, unseen, m, dispersion, self.unseen_rounds)
        self._take(rng, self.unseen, rates)
        found = super().refresh(rng, u, scales)
        return scales if found is None else found

    def hidden(self) -> Floats:
        return np.append(super().hidden(), self.sources.size.sum())

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        unseen = {"unseen_local": self.unseen[LOCAL].copy(), "unseen_imports": self.unseen[OUTSIDE].copy()}
        return super().values(rng, u, scales) | unseen | {"true_cases": self.sources.size.astype(np.int64)}
