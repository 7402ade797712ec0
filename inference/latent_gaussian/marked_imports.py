"""The chain for series with marked imports. Their rate is independent of all else, so it has a chain of its own."""

import numpy as np

from gwbayes.inference.latent_gaussian.import_targets import MarkedTarget
from gwbayes.inference.latent_gaussian.sampler import LatentGaussianSampler
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.sampler import Arrays


class MarkedImportsSampler(LatentGaussianSampler):
    """A chain for the local cases, and beside it one for the `marked` imports."""

    def __init__(self, rng: np.random.Generator, target: Target, marked: MarkedTarget, effort: float) -> None:
        super().__init__(rng, target, effort)
        self._imports = LatentGaussianSampler(rng.spawn(1)[0], marked, effort)
        self._sweeps_of_imports = 1.0  # For each of this chain's own, so that the two run on alike.

    def advance(self) -> None:
        super().advance()
        if self._tuning:
            self._imports.advance()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._imports.stop_tuning()
        self._sweeps_of_imports = self._imports.sweeps / self.sweeps

    def next_draws(self, number: int, with_counts: bool) -> tuple[Arrays, Arrays]:
        values, statistics = super().next_draws(number, with_counts)
        self._imports.sweeps = round(self._sweeps_of_imports * self.sweeps)
        of_imports, _ = self._imports.next_draws(number, with_counts)
        return values | of_imports, statistics
