"""The chain for daily data and regressions on cases: it finds a start, tunes its moves, and hands out the draws."""

import math
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.moves import Laplace, State, log_density, state_at, sweep
from gwbayes.inference.latent_gaussian.scales import SDS, ScaleProposals
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.cholesky import coloured, solve
from gwbayes.inference.mcmc.sampler import Sampler

_ACCEPTANCE = 0.75
_CHEAP, _DEAR = 600, 1_500
_RECENTRED_AT = 10, 25, 60, 120, 180, 230  # Tuning draws.


class LatentGaussianSampler(Sampler):
    """A poor approximation costs time, and never accuracy. While tuning, it is moved to the mean of the draws."""

    default_tune, block = 250, 25
    aims = (4.5, 1), (7.0, 3)

    def __init__(self, rng: np.random.Generator, target: Target, effort: float) -> None:
        self.target, self.angle, self._turn, self._order = target, 0.5, 0, target.order
        in_units = np.append(np.zeros(SDS), target.path.predictor.sd_widths > 0).astype(float)
        self.proposals = ScaleProposals.first(target.scale_prior.free, in_units)
        self._visited: list[tuple[Floats, Floats]] = []
        with np.errstate(all="ignore"):
            self._climb(*target.start(rng))
        cost = min(target.sweep_cost, _DEAR)  # A long series may take longer than its budget.
        super().__init__(rng, effort, least_sweeps=1 + (cost <= _CHEAP), sweep_cost=cost)

    def _approximate_at(self, centre: Floats) -> None:
        self.laplace = Laplace.of(self.target, centre, self._order)

    def _move_to(self, u: Floats, scales: Floats) -> None:
        self.state = state_at(self.target.data, self.target.path, self.laplace, u, scales)

    def _climb(self, u: Floats, scales: Floats) -> None:
        """Start near the mode of `u` given the scales, found by Fisher scoring."""
        data, path = self.target.data, self.target.path
        for _ in range(40):
            self._approximate_at(u)
            self._move_to(u, scales)
            state, envelope = self.state, self.laplace.envelope
            step = coloured(envelope, state.lower, solve(envelope, state.lower, state.gradient))
            trials = (u + step * 0.5**i / max(1, np.abs(step).max()) for i in range(12))
            better = next(
                (x for x in trials if log_density(data, path, x, scales, True)[0] > state.density + 0.5),
                None,
            )
            if better is None:
                return
            u = better

    def sweep(self, sweeps: int) -> None:
        target, learning = self.target, self._tuning * 3 / (self._tuned + 10) ** 0.7
        for _ in range(sweeps):
            if (scales := target.refresh(self.rng, self.state.u, self.state.scales)) is not None:
                self._move_to(self.state.u, scales)
            self._trace(1, target.turns, learning)
        if self._tuning:
            self._visited.append((self.state.u, self.state.scales))
            if self._tuned + 1 in _RECENTRED_AT:
                self._recentre()

    def _trace(self, draws: int, turns: int, learning: float) -> list[Floats]:
        """`u` and the scales of the next draws, each after so many turns, from one call of the kernel."""
        target, size = self.target, len(self.state.u)
        trace = np.empty((draws, size + len(self.state.scales)))
        model = target.data, target.path, target.scale_prior, self.laplace, self.proposals
        found = sweep(self.rng, *model, self.state, self.angle, self._turn, 2 * learning, turns, trace)
        self.state, self._turn = State(*found[:-1]), self._turn + draws * turns
        self.angle = min(self.angle * math.exp((found[-1] - _ACCEPTANCE) * learning), 1.0)
        return [trace[:, :size], trace[:, size:]]

    def _recentre(self) -> None:
        points, scales = map(np.array, zip(*self._visited[len(self._visited) // 4 :], strict=True))
        with np.errstate(all="ignore"):
            self._approximate_at(points.mean(axis=0))
        self._move_to(self.state.u, self.state.scales)
        self.proposals = self.proposals.learned(scales)

    def values(self) -> dict[str, Any]:
        return self.target.values(self.rng, self.state.u, self.state.scales)

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        if self.target.has_own_state:
            values, statistics = super().next_draws(number, with_counts)
        else:
            values = self.target.values(self.rng, *self._trace(number, self.sweeps * self.target.turns, 0.0))
            statistics = {"sweeps": np.full(number, self.sweeps)}
        return values | self.target.implied(values), statistics

    def statistics(self) -> dict[str, Any]:
        return {"sweeps": self.sweeps}

    def law(self) -> Floats:
        """The chances of no child and of some, were the last day's law a Poisson."""
        none = math.exp(-math.exp(min(self.target.log_m(self.state.u)[-1], 5)))
        return np.array([none, 1 - none])

    def parameters(self) -> Floats:
        levels = self.target.log_m(self.state.u)
        return np.concatenate(
            [levels[:: 1 + len(levels) // 8], self.state.scales[self.proposals.free], self.target.hidden()]
        )
