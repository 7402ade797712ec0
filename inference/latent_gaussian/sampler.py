"""The chain for daily data and regressions on cases: it finds a start, tunes its moves, and hands out the draws."""

import math

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.density import log_density
from gwbayes.inference.latent_gaussian.laplace import Laplace
from gwbayes.inference.latent_gaussian.moves import Draws, State, Tuning, run, state_at
from gwbayes.inference.latent_gaussian.scales import SDS, ScaleProposals
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.cholesky import coloured, solve
from gwbayes.inference.mcmc.sampler import Sampler

_ACCEPTANCE = 0.75  # What the angle of the Hamiltonian steps adapts toward.
_RECENTRED_AT = 10, 25, 60, 120, 180, 230  # Tuning draws.
_SCORING_STEPS = 40
_HALVINGS = 12  # Of one such step, at most.

# In the units of `DRAW_BUDGET`.
_CHEAP = 600  # A draw has at least two sweeps that are as cheap as this.
_DEAR = 1_500  # No sweep counts as dearer, so a long series may take longer than its budget.


class LatentGaussianSampler(Sampler):
    """One chain of the latent Gaussian engine.

    A poor approximation costs time, and never accuracy. While tuning, it is moved to the mean of the draws.
    """

    laplace: Laplace
    state: State

    default_tune = 250
    block = 25
    aims = (4.5, 1), (7.0, 3)

    def __init__(self, rng: np.random.Generator, target: Target, effort: float) -> None:
        self.target = target
        self.angle = 0.5
        in_units = np.zeros(len(target.scale_prior.centres))
        in_units[SDS + np.flatnonzero(target.path.predictor.sd_widths)] = 1
        self.proposals = ScaleProposals.first(target.proposed_scales, in_units, target.rival_scales)
        self._turns_made = 0
        self._tuning_latent: list[Floats] = []
        self._tuning_scales: list[Floats] = []
        with np.errstate(all="ignore"):
            latent, scales = target.start(rng)
            self._climb(latent, scales)
        cost = min(target.sweep_cost, _DEAR)
        least_sweeps = 2 if cost <= _CHEAP else target.least_sweeps
        super().__init__(rng, effort, least_sweeps=least_sweeps, sweep_cost=cost)

    def _move_to(self, latent: Floats, scales: Floats) -> None:
        self.state = state_at(self.target.compiled, self.laplace, latent, scales)

    def _climb(self, latent: Floats, scales: Floats) -> None:
        """Start near the mode of the latent vector given the scales, found by Fisher scoring."""
        for _ in range(_SCORING_STEPS):
            self.laplace = self.target.approximate_at(latent)
            self._move_to(latent, scales)
            better = self._scoring_step()
            if better is None:
                return
            latent = better

    def _scoring_step(self) -> Floats | None:
        """Return the latent vector after one damped step of Fisher scoring, or None if there is little to gain."""
        state = self.state
        envelope = self.laplace.envelope
        white_gradient = solve(envelope, state.factor.lower, state.gradient)
        step = coloured(envelope, state.factor.lower, white_gradient)
        changes = np.append(self.target.log_m(step), step[self.target.first_own :])
        step /= max(1, np.abs(changes).max())
        for halvings in range(_HALVINGS):
            trial = state.latent + step * 0.5**halvings
            density, _ = log_density(self.target.compiled, trial, state.scales, True)
            if density > state.density + 0.5:
                return trial
        return None

    def sweep(self, sweeps: int) -> None:
        learning = 3 / (self._tuned + 10) ** 0.7 if self._tuning else 0.0
        for _ in range(sweeps):
            scales = self.target.refresh(self.rng, self.state.latent, self.state.scales)
            if scales is not None:
                self._move_to(self.state.latent, scales)
            self._run(draws=1, turns=self.target.turns, learning=learning)
        if self._tuning:
            self._tuning_latent.append(self.state.latent)
            self._tuning_scales.append(self.state.scales)
            if self._tuned + 1 in _RECENTRED_AT:
                self._recentre()

    def _run(self, draws: int, turns: int, learning: float = 0.0) -> Draws:
        """Return so many more draws, each after so many turns, from one call of the kernel."""
        drawn = Draws(np.empty((draws, len(self.state.latent))), np.empty((draws, len(self.state.scales))))
        tuning = Tuning(self.laplace, self.proposals, self.angle, 2 * learning)
        self.state, chance = run(
            self.rng, self.target.compiled, tuning, self.state, self._turns_made, turns, drawn
        )
        self._turns_made += draws * turns
        self.angle = min(self.angle * math.exp((chance - _ACCEPTANCE) * learning), 1.0)
        return drawn

    def _recentre(self) -> None:
        """Suit the approximation and the proposals to the tuning draws so far, but for their first quarter."""
        first = len(self._tuning_latent) // 4
        with np.errstate(all="ignore"):
            self.laplace = self.target.approximate_at(np.mean(self._tuning_latent[first:], axis=0))
        self._move_to(self.state.latent, self.state.scales)
        self.proposals = self.proposals.learned(np.array(self._tuning_scales[first:]))

    def values(self) -> dict[str, np.ndarray]:
        return self.target.values(self.rng, self.state.latent, self.state.scales)

    def next_draws(
        self, number: int, with_counts: bool
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        if self.target.has_own_state:
            values, statistics = super().next_draws(number, with_counts)
        else:
            drawn = self._run(draws=number, turns=self.sweeps * self.target.turns)
            values = self.target.values(self.rng, drawn.latent, drawn.scales)
            statistics = {"sweeps": np.full(number, self.sweeps)}
        return values | self.target.implied(values), statistics

    def statistics(self) -> dict[str, int]:
        return {"sweeps": self.sweeps}

    def law(self) -> Floats:
        """Return the chances of no child and of some, were the last day's law a Poisson."""
        last_log_m = self.target.log_m(self.state.latent)[-1]
        no_child = math.exp(-math.exp(min(last_log_m, 5)))
        return np.array([no_child, 1 - no_child])

    def parameters(self) -> Floats:
        log_m = self.target.log_m(self.state.latent)
        some_log_m = log_m[:: 1 + len(log_m) // 8]
        scales = self.state.scales[self.proposals.free]
        entries = self.target.watched_entries(self.state.latent)
        return np.concatenate([some_log_m, scales, entries, self.target.watched()])
