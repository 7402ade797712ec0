"""The sampler for a Poisson, geometric or negative binomial law whose mean changes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.paths.gamma_poisson import (
    ROUND,
    gamma_poisson_shape,
    log_level_factor,
    trace_gamma_poisson,
)
from gwbayes.inference.sampling.paths.path_sampler import PathSampler
from gwbayes.inference.sampling.paths.periods import Pairs
from gwbayes.models.estimators.parts.parameter_priors import LOG_MEAN_SD
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.varying.path_prior import WALK, PathPrior


class ScaledSampler(PathSampler):
    """Metropolis-Hastings moves on the levels, the sd and rate_cv, under the default priors."""

    default_tune, block = 100, 250  # A draw takes less time than a call from Python.

    def __init__(
        self,
        rng: np.random.Generator,
        prior: ParametricPrior,
        periods: Sequence[Evidence],
        path: PathPrior,
        effort: float,
    ) -> None:
        self.lay_out(rng, periods, path, tilted=False, independent_sd=LOG_MEAN_SD)
        if path.kind == WALK:  # The longest of so many short runs' autocorrelation times errs high.
            self.aims = ((6.5, 4),)
        self.pairs, self.free = Pairs.of(periods), prior.dispersion_prior is not None
        self.cv = math.exp(rng.uniform(-2, 2)) if self.free else prior.fixed_dispersion**-0.5
        self.start_levels(rng, gamma_poisson_shape(self.periods, self.cv))
        move = (
            0.5
            + 0.08 * len(periods)
            + 0.03 * len(self.pairs.parents)
            + 0.1 * np.diff(self.periods.ending_cuts)[::2].sum()
        )
        super().__init__(rng, effort, least_sweeps=2, sweep_cost=(ROUND + 2) * move)

    def sweep(self, sweeps: int) -> None:
        self._trace(sweeps, 1)

    def _trace(self, sweeps: int, draws: int) -> Floats:
        states = np.empty((draws, len(self.path.levels) + 2))
        self.cv = trace_gamma_poisson(
            self.rng, self.periods, self.pairs, self.tree, self.path, self.cv, self.free, sweeps, states
        )
        return states

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        statistics = {"sweeps": np.full(number, self.sweeps)}
        return self._values_at(self._trace(self.sweeps, number).T), statistics

    def law(self) -> Floats:
        """The last period's probabilities of no offspring and of some."""
        none = math.exp(log_level_factor(1.0, 0.0, self.path.levels[-1], self.cv**2))
        return np.array([none, 1 - none])

    def parameters(self) -> Floats:
        return np.append(super().parameters(), self.cv)

    def values(self) -> dict[str, Any]:
        return self._values_at(self.parameters())

    def _values_at(self, state: Floats) -> dict[str, Any]:
        """From the levels, the sd and rate_cv, on the first axis."""
        values = {"shift": (state[1:-2] - state[0]).T, "m": np.exp(state[0])}
        values |= {"sd": state[-2]} if self.tree.sd_scale else {}
        return values | {"dispersion": state[-1] ** -2, "rate_cv": state[-1]} if self.free else values
