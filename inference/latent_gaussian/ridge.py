"""The chain for a constant m beside unknown imports, which crosses their ridge by umbrella sampling.

No one Gaussian serves both ends of that ridge: many imports with a low m, and few with a high one. So the prior of m is
cut into overlapping *windows* that sum to it (Torrie and Valleau 1977). Each turn draws a window given m, and then
moves under that window's prior and approximation. Both steps leave the posterior invariant.
"""

import copy
import math
from functools import partial

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.import_path import Shear, shear_at
from gwbayes.inference.latent_gaussian.moves import Draws
from gwbayes.inference.latent_gaussian.sampler import LatentGaussianSampler
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.distributions.parameter_priors import ParameterPrior

# In the shear, which is about the log of the share of the cases that are imports.
_FIRST = 0.55  # How far the first window lies below a share of 1.
_SPACING = 0.85
_WIDTH = 0.45

_SWEEPS_BY_WINDOW = 3  # In a draw. Tuning is too short to see how long a crossing takes.
_SHORTER = 0.6  # The mean by which the log of an angle is cut at random, as the ridge narrows in places.


def windows_of(prior: ParameterPrior, shear: Shear) -> list[DensityTable]:
    """Return the prior of log m within each window. There is none where the prior all but rules m out."""
    whole = DensityTable.of(prior)
    places = np.arange(math.asinh(1 / shear.width) - _FIRST, 0, -_SPACING)
    centres = np.log(shear.limit * (1 - shear.width * np.sinh(places)))
    is_likely = [whole.likely(centre) == centre for centre in centres]
    places = places[is_likely]
    centres = centres[is_likely]

    def log_density(window: int, log_m: Floats) -> Floats:
        place, _ = shear_at(shear, log_m)
        log_weights = -0.5 * ((place - places[:, None]) / _WIDTH) ** 2
        return prior.log_density(log_m) + special.log_softmax(log_weights, axis=0)[window]

    windows = []
    for window, centre in enumerate(centres):
        _, slope = shear_at(shear, centre)
        scale = min(_WIDTH / -slope, whole.scale)
        windows.append(DensityTable.of_function(partial(log_density, window), centre, scale))
    return windows


class RidgeSampler(LatentGaussianSampler):
    """A chain that passes from window to window. In each it takes the settings of a *pilot*, which tunes only there."""

    def __init__(
        self, rng: np.random.Generator, target: Target, windows: list[DensityTable], effort: float
    ) -> None:
        self._windows = windows
        self.pilots = [LatentGaussianSampler(rng, _within(target, window), effort) for window in windows]
        first = windows[rng.integers(len(windows))]
        super().__init__(rng, _within(target, first), effort)
        self.least_sweeps = _SWEEPS_BY_WINDOW * len(windows)

    def advance(self) -> None:
        if self._tuning:
            for pilot in self.pilots:
                pilot.advance()
        super().advance()

    def _recentre(self) -> None:
        """The pilots do that."""

    def _run(self, draws: int, turns: int, learning: float = 0.0) -> Draws:
        drawn = Draws(np.empty((draws, len(self.state.latent))), np.empty((draws, len(self.state.scales))))
        for draw in range(draws):
            for _ in range(turns):
                self._draw_window()
                super()._run(draws=1, turns=1)
            drawn.latent[draw] = self.state.latent
            drawn.scales[draw] = self.state.scales
        return drawn

    def _draw_window(self) -> None:
        log_chances = [look_up(window, self.state.latent[0])[0] for window in self._windows]
        pilot = self.pilots[np.argmax(log_chances + self.rng.gumbel(size=len(log_chances)))]
        self.angle = pilot.angle * math.exp(-self.rng.exponential(_SHORTER))
        self.proposals = pilot.proposals
        if self.laplace is not pilot.laplace:
            self.laplace = pilot.laplace
            self.target.path = pilot.target.path
            self._move_to(self.state.latent, self.state.scales)


def _within(target: Target, window: DensityTable) -> Target:
    """Return a copy of the target whose log m has this prior."""
    within = copy.copy(target)
    within.path = target.path._replace(predictor=target.path.predictor._replace(mean=window))
    return within
