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
    sweep_gamma_poisson,
)
from gwbayes.inference.sampling.paths.path_sampler import PathSampler
from gwbayes.inference.sampling.paths.periods import Pairs
from gwbayes.models.estimators.parts.parameter_priors import DISPERSION_PRIOR, LOG_MEAN_SD, MEAN_PRIOR
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.varying.path_prior import PathPrior


class ScaledSampler(PathSampler):
    """Metropolis-Hastings moves on the levels, the sd and rate_cv, under the default priors."""

    def __init__(
        self,
        rng: np.random.Generator,
        prior: ParametricPrior,
        periods: Sequence[Evidence],
        path: PathPrior,
        effort: float,
    ) -> None:
        if prior.mean_prior is not MEAN_PRIOR or prior.dispersion_prior not in (None, DISPERSION_PRIOR):
            raise NotImplementedError(f"{prior!r} has priors of its own, so it needs NUTS.")
        self.lay_out(rng, periods, path, tilted=False, independent_sd=LOG_MEAN_SD)
        self.pairs, self.free = Pairs.of(periods), prior.dispersion_prior is not None
        self.cv = math.exp(rng.uniform(-2, 2)) if self.free else prior.fixed_dispersion**-0.5
        self.start_levels(rng, gamma_poisson_shape(self.periods, self.cv))
        move = (
            0.5 + 0.08 * len(periods) + 0.03 * len(self.pairs.parents) + 0.1 * self.periods.reach[:, 1].sum()
        )
        super().__init__(rng, effort, least_sweeps=4, sweep_cost=(ROUND + 2) * move)

    def sweep(self, sweeps: int) -> None:
        self.cv = sweep_gamma_poisson(
            self.rng, self.periods, self.pairs, self.tree, self.path, self.cv, self.free, sweeps
        )

    def law(self) -> Floats:
        """The last period's probabilities of no offspring and of some."""
        none = math.exp(log_level_factor(1.0, 0.0, self.path.levels[-1], self.cv**2))
        return np.array([none, 1 - none])

    def parameters(self) -> Floats:
        return np.append(super().parameters(), self.cv)

    def values(self) -> dict[str, Any]:
        values = self.path_values() | {"m": math.exp(self.path.levels[0])}
        return values | {"dispersion": self.cv**-2, "rate_cv": self.cv} if self.free else values
