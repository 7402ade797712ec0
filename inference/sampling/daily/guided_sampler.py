"""The chain for daily data: it finds a start, tunes the guide and the moves, and hands out the draws."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.daily.envelope import Envelope, offset, solve
from gwbayes.inference.sampling.daily.exact_target import ExactTarget
from gwbayes.inference.sampling.daily.missed_target import MissedTarget
from gwbayes.inference.sampling.daily.moves import Guide, State, log_density, state_at, sweep
from gwbayes.inference.sampling.daily.reported_target import ReportedTarget
from gwbayes.inference.sampling.daily.scales import Proposals
from gwbayes.inference.sampling.daily.target import Target
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.models.record import Record
from gwbayes.models.views.daily.view import daily_view

_ACCEPTANCE = 0.75
_DEAR = 1_500
_RECENTRED_AT = 10, 25, 60, 120, 200, 280  # Tuning draws.


class GuidedSampler(Sampler):
    """A poor guide costs time, and never accuracy. While tuning, it is moved to the mean of the draws."""

    default_tune, block = 300, 25
    aims = (4.5, 1), (7.0, 3)

    def __init__(self, rng: np.random.Generator, target: Target, effort: float) -> None:
        self.target, self.angle, self._turn = target, 0.5, 0
        self.proposals = Proposals.first(target.scale_prior.free, target.noises)
        self._visited: list[tuple[Floats, Floats]] = []
        with np.errstate(all="ignore"):
            self._climb(*target.start(rng))
        cost = min(
            target.sweep_cost, _DEAR
        )  # A long series may take longer, and a short one gets two sweeps.
        super().__init__(rng, effort, least_sweeps=min(int(_DEAR / cost), 2), sweep_cost=cost)

    def _guide_at(self, centre: Floats) -> None:
        rows = self.target.rows(centre)
        self.guide = Guide(
            centre, Envelope.of(rows.jacobian, self.target.order), rows.residuals, rows.variances
        )

    def _move_to(self, u: Floats, scales: Floats) -> None:
        self.state = state_at(self.target.data, self.target.levels, self.guide, u, scales)

    def _climb(self, u: Floats, scales: Floats) -> None:
        """Start near the mode of `u` given the scales, found by Fisher scoring."""
        data, levels = self.target.data, self.target.levels
        for _ in range(40):
            self._guide_at(u)
            self._move_to(u, scales)
            state, envelope = self.state, self.guide.envelope
            step = offset(envelope, state.lower, solve(envelope, state.lower, state.gradient))
            trials = (u + step * 0.5**i / max(1, np.abs(step).max()) for i in range(12))
            better = next(
                (x for x in trials if log_density(data, levels, x, scales)[0] > state.height + 0.05), None
            )
            if better is None:
                return
            u = better

    def sweep(self, sweeps: int) -> None:
        target, learning = self.target, self._tuning * 3 / (self._tuned + 10) ** 0.7
        for _ in range(sweeps):
            if (scales := target.refresh(self.rng, self.state.u, self.state.scales)) is not None:
                self._move_to(self.state.u, scales)
            model = target.data, target.levels, target.scale_prior, self.guide, self.proposals
            found = sweep(self.rng, *model, self.state, self.angle, self._turn, 2 * learning, target.turns)
            self.state, self._turn = State(*found[:-1]), self._turn + target.turns
            self.angle = min(self.angle * math.exp((found[-1] - _ACCEPTANCE) * learning), 1.0)
        if self._tuning:
            self._visited.append((self.state.u, self.state.scales))
            if self._tuned + 1 in _RECENTRED_AT:
                self._recentre()

    def _recentre(self) -> None:
        points, scales = map(np.array, zip(*self._visited[len(self._visited) // 4 :], strict=True))
        with np.errstate(all="ignore"):
            self._guide_at(points.mean(axis=0))
        self._move_to(self.state.u, self.state.scales)
        self.proposals = self.proposals.learned(scales)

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
        return np.concatenate(
            [levels[:: 1 + len(levels) // 8], self.state.scales[self.proposals.free], self.target.hidden()]
        )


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
    exact = MissedTarget if view.misses else ExactTarget
    target = (exact if view.parts[0].exact else ReportedTarget)(record, view)
    return lambda rng: GuidedSampler(rng, copy.copy(target), effort)
