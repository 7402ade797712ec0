"""How m goes on from the last day, in a forecast by day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats


@dataclass(frozen=True, eq=False)
class Drift:
    """A damped oscillator for log m, driven by normal steps. By default it is a plain random walk.

    Attributes
    ----------
    sd
        That of each day's step, for each draw.
    unrest
        The sd of the log of a factor that each path has on its `sd`, which gives the paths heavy tails.
    carried
        The share of the present log m with which the future starts.
    persistence
        The share of log m that lasts a generation.
    restoring
        What log m loses in a generation for each unit by which the log of the cases lies above its usual level.
    weekly_noise
        The sd of the log of a factor that the reports of a week share, as a share of `report_noise`.
    """

    sd: Floats
    unrest: float = 0.0
    carried: float = 1.0
    persistence: float = 1.0
    restoring: float = 0.0
    weekly_noise: float = 0.0

    def paths(
        self,
        rng: np.random.Generator,
        log_m: Floats,
        level: Floats | None,
        generation: float,
        which: np.ndarray,
    ) -> Iterator[Floats]:
        """log m on each day to come, on a path for each of the draws `which`.

        `level` is how far the log of each draw's cases lies above its usual level; without one nothing restores it.
        `generation` is the mean generation interval.
        """
        sd = self.sd[which] * np.exp(self.unrest * rng.standard_normal(len(which)))
        log_m, kept = self.carried * log_m[which], self.persistence ** (1 / generation)
        height, pull = (0.0, 0.0) if level is None else (level[which], self.restoring / generation)
        while True:
            log_m = kept * log_m - pull * height + sd * rng.standard_normal(len(which))
            height = height + log_m / generation
            yield log_m
