"""Hamiltonian moves on the scores of the guide, and Metropolis moves on the scales with those scores held."""

import copy
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.daily.envelope import Envelope, factorise, offset, scores_of, solve
from gwbayes.inference.sampling.daily.exact_target import ExactTarget
from gwbayes.inference.sampling.daily.proposals import ScaleProposals
from gwbayes.inference.sampling.daily.reported_target import ReportedTarget
from gwbayes.inference.sampling.daily.target import Target
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.models.record import Record
from gwbayes.models.views.daily.view import daily_view

_ACCEPTANCE = 0.75
_MOST_STEPS = 24
_RECENTRED_AT = 10, 25, 60, 120, 200, 280  # Tuning draws.


class State(NamedTuple):
    """A point, its density, and the guide at its scales. Its scores are L' (u - centre) + `shift`."""

    u: Floats
    scales: Floats
    height: float
    gradient: Floats
    lower: Floats
    shift: Floats
    log_det: float


class GuidedSampler(Sampler):
    """A poor guide costs time, and never accuracy. While tuning, it is moved to the mean of the draws."""

    default_tune, block = 300, 25
    aims = (5.5, 1), (8.0, 3)

    def __init__(self, rng: np.random.Generator, target: Target, effort: float) -> None:
        self.target, self.angle = target, 0.5
        self.proposals = ScaleProposals(len(target.free), target.noises)
        self._visited: list[tuple[Floats, Floats]] = []
        with np.errstate(all="ignore"):
            self._climb(*target.start(rng))
        super().__init__(rng, effort, least_sweeps=1, sweep_cost=target.sweep_cost)

    def _guide_at(self, centre: Floats) -> None:
        self.centre, self.rows = centre, self.target.rows(centre)
        self.envelope = Envelope.of(self.rows.jacobian, self.target.order)

    def _factor(self, scales: Floats) -> tuple[Floats, Floats, float]:
        return factorise(self.envelope, self.rows.variances(scales), self.rows.residuals)

    def _state_at(self, u: Floats, scales: Floats) -> State:
        return State(u, scales, *self.target.log_density(u, scales), *self._factor(scales))

    def _climb(self, u: Floats, scales: Floats) -> None:
        """Start near the mode of `u` given the scales, found by Fisher scoring."""
        for _ in range(40):
            self._guide_at(u)
            self.state = state = self._state_at(u, scales)
            step = offset(self.envelope, state.lower, solve(self.envelope, state.lower, state.gradient))
            trials = (u + step * 0.5**i / max(1, np.abs(step).max()) for i in range(12))
            better = next(
                (x for x in trials if self.target.log_density(x, scales)[0] > state.height + 0.05), None
            )
            if better is None:
                return
            u = better

    def sweep(self, sweeps: int) -> None:
        with np.errstate(all="ignore"):
            for _ in range(sweeps):
                scales = self.state.scales.copy()
                if self.target.refresh(self.rng, self.state.u, scales):
                    self.state = self._state_at(self.state.u, scales)
                self._move_scores()
                if self.target.free:
                    self._move_scales()
            if self._tuning:
                self._visited.append((self.state.u, self.state.scales[self.target.free]))
                if self._tuned + 1 in _RECENTRED_AT:
                    self._recentre()

    def _recentre(self) -> None:
        points, scales = map(np.array, zip(*self._visited[len(self._visited) // 4 :], strict=True))
        self._guide_at(points.mean(axis=0))
        self.state = self._state_at(self.state.u, self.state.scales)
        self.proposals.learn(scales)

    def _scores(self) -> Floats:
        return scores_of(self.envelope, self.state.lower, self.state.u - self.centre) + self.state.shift

    def _move_scores(self) -> None:
        """About a quarter turn. The guide's part of the motion is a rotation, and is exact (Shahbaba et al. 2014)."""
        state, envelope, rng = self.state, self.envelope, self.rng
        angle = self.angle * rng.uniform(0.7, 1.0)
        cos, sin = math.cos(angle), math.sin(angle)
        scores, momentum = self._scores(), rng.standard_normal(len(state.u))
        energy = 0.5 * momentum @ momentum - state.height
        kick = 0.5 * angle * (solve(envelope, state.lower, state.gradient) + scores)
        for _ in range(min(math.ceil(1.7 / self.angle), _MOST_STEPS)):
            momentum += kick
            scores, momentum = cos * scores + sin * momentum, cos * momentum - sin * scores
            u = self.centre + offset(envelope, state.lower, scores - state.shift)
            height, gradient = self.target.log_density(u, state.scales)
            kick = 0.5 * angle * (solve(envelope, state.lower, gradient) + scores)
            momentum += kick
        chance = _chance(energy - 0.5 * momentum @ momentum + height)
        if rng.random() < chance:
            self.state = state._replace(u=u, height=height, gradient=gradient)
        if self._tuning:
            self.angle = min(
                self.angle * math.exp((chance - _ACCEPTANCE) * 3 / (self._tuned + 10) ** 0.7), 1.0
            )

    def _move_scales(self) -> None:
        """With the scores held `u` follows the scales, so that a good guide all but integrates it out."""
        target, scores = self.target, self._scores()
        before = target.log_scale_prior(self.state.scales)
        for propose in self.proposals.kinds:
            state, scales = self.state, self.state.scales.copy()
            scales[target.free], log_ratio = propose(self.rng, state.scales[target.free])
            chance = 0.0
            if np.abs(scales[target.free]).max() < 60:
                lower, shift, log_det = self._factor(scales)
                u = self.centre + offset(self.envelope, lower, scores - shift)
                new = State(u, scales, *target.log_density(u, scales), lower, shift, log_det)
                after = target.log_scale_prior(scales)
                chance = _chance(
                    log_ratio + after - before + new.height - state.height + state.log_det - log_det
                )
                if self.rng.random() < chance:
                    self.state, before = new, after
            if self._tuning:
                self.proposals.record(chance)

    def values(self) -> dict[str, Any]:
        return self.target.values(self.rng, self.state.u, self.state.scales)

    def statistics(self) -> dict[str, Any]:
        return {"sweeps": self.sweeps}

    def law(self) -> Floats:
        """The chances of no child and of some, were the last day's law a Poisson."""
        none = math.exp(-math.exp(min(self.state.u[self.target.levels.of_day[-1]], 5)))
        return np.array([none, 1 - none])

    def parameters(self) -> Floats:
        levels = self.state.u[: self.target.nodes]
        return np.append(levels[:: 1 + len(levels) // 8], self.state.scales[self.target.free])


def _chance(log_ratio: float) -> float:
    return math.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0


def daily_sampler(record: Record, effort: float) -> Callable[[np.random.Generator], Sampler] | None:
    """What makes a chain for daily data alone; None if PyMC has to sample the record."""
    evidence, varying = record.data.evidence, record.varying
    view: Any = daily_view(evidence)
    others = len(evidence.parents) or len(evidence.unfinished) or evidence.traced.any()
    if (
        not view
        or others
        or len(view.parts) < len(evidence.other)
        or (varying.dimension and not varying.path_prior)
    ):
        return None
    target = (ExactTarget if view.parts[0].exact else ReportedTarget)(record, view)
    return lambda rng: GuidedSampler(rng, copy.copy(target), effort)
