"""The posterior of exact days that miss cases: that of `ExactTarget`, on true counts that are imputed in turn."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.exact_target import ExactTarget
from gwbayes.inference.latent_gaussian.scales import DISPERSION
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.latent_gaussian.unseen import Seen, Unseen, UnseenTarget, move_unseen
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.record import Record

# The rounds of moves on the unseen cases in a sweep are the first number over the least share, up to the second.
_ROUNDS_AT_FULL_SHARE = 3.0
_MOST_ROUNDS = 30


class MissedTarget(ExactTarget):
    """The posterior of exact days that miss cases. Every day is a source, whether or not it has a case."""

    observation: ExactDays
    _unseen: Unseen

    def __init__(self, record: Record, observation: ExactDays) -> None:
        super().__init__(record, observation)
        self.turns = 1
        local = observation.joined("local")
        self._seen = Seen(
            local=np.array(local),
            outsiders=observation.joined("counts") - local,
            successes=observation.successes,
            share_places=self.share_places,
            betas=self.betas,
        )
        self._lags = observation.lag_matrix()
        least_share = min(data.share.typical for data in observation.parts)
        self._unseen_rounds = min(math.ceil(_ROUNDS_AT_FULL_SHARE / least_share), _MOST_ROUNDS)
        day_cost = 0.3 + 0.01 * observation.intervals.shape[1]
        self.sweep_cost += self._unseen_rounds * observation.days * day_cost

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Start with a case on every day that may have had one, so that each seen case has a possible parent."""
        latent, scales = Target.start(self, rng)  # The seen cases alone may have no parentage to start from.
        seen = self._seen
        shares = np.repeat(self.shares[self.share_places], np.diff(self.observation.starts))
        odds = 1 / shares - 1
        local = np.round(seen.local * odds).astype(np.int64)
        local += self.observation.possible & (shares < 1) & (seen.local == 0)
        outsiders = np.round(seen.successes * odds).astype(np.int64)
        true_cases = seen.local + seen.outsiders + local + outsiders
        self._take(rng, Unseen(local, outsiders, rates=true_cases.astype(float), shares=self.shares))
        return latent, scales

    def _take(self, rng: np.random.Generator, unseen: Unseen) -> None:
        """Make these the unseen cases, and draw who infected whom."""
        self._unseen = unseen
        local = self._seen.local + unseen.local
        cases = local + self._seen.outsiders + unseen.outsiders
        sources = self.likelihood.sources._replace(
            local=local, day=np.arange(len(cases)), size=cases.astype(float)
        )
        self._draw_parentage(rng, sources, unseen.rates)

    @property
    def _true_cases(self) -> Floats:
        return self.likelihood.sources.size

    def _pressure(self) -> Floats:
        return self._lags @ self._true_cases

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats:
        """Move the unseen cases and their shares, and then what `ExactTarget` moves."""
        m = np.exp(self.log_m(latent))
        dispersion = math.exp(scales[DISPERSION])
        unseen = self._unseen._replace(rates=self._draw_rates(rng, m, dispersion))
        sources = self.likelihood.sources
        target = UnseenTarget(sources.starts, sources.intervals, self._seen, m, dispersion)
        move_unseen(rng, target, unseen, self._unseen_rounds)
        self._take(rng, unseen)
        new_scales = super().refresh(rng, latent, scales)
        return scales if new_scales is None else new_scales

    def watched(self) -> Floats:
        return np.append(super().watched(), self._true_cases.sum())

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        values = super().values(rng, latent, scales)
        values["unseen_local"] = self._unseen.local.copy()
        values["unseen_imports"] = self._unseen.outsiders.copy()
        values["true_cases"] = self._true_cases.astype(np.int64)
        return values
