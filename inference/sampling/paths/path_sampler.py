"""What the samplers of a changing law have in common."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.paths.path_moves import Path, evaluate
from gwbayes.inference.sampling.paths.periods import Periods
from gwbayes.inference.sampling.paths.transport import Shape, Tree, transport
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.models.varying.path_prior import INDEPENDENT, PathPrior

_EXCURSION_ACCEPTANCE = 0.65


class PathSampler(Sampler):
    """A sampler with a level for the base law and for each period."""

    def lay_out(
        self,
        rng: np.random.Generator,
        periods: Sequence[Evidence],
        path: PathPrior,
        tilted: bool,
        independent_sd: float,
    ) -> None:
        """Set up the data, the tree and the path, with a random sd if that is learned."""
        self.periods, self.tree = Periods.of(periods, path), Tree.of(path, len(periods), tilted)
        sd = independent_sd if path.kind == INDEPENDENT else path.sd
        if self.tree.sd_scale:
            sd = path.sd_scale * math.exp(rng.uniform(-2.5, 1))
        self.path = Path(np.zeros(len(periods) + 1), np.zeros(len(periods) + 1), np.array([sd], dtype=float))

    def start_levels(self, rng: np.random.Generator, shape: Shape) -> None:
        """Draw the levels more widely than the guide has them, or else take the nearest that are possible."""
        levels, terms, sd = self.path
        for width in (1.5, 1.0, 0.0):
            transport(shape, self.tree, sd[0], levels, width * rng.standard_normal(len(levels)), True)
            if np.isfinite(evaluate(shape, levels, terms)):
                return
        levels[:] = 0.0

    def path_values(self) -> dict[str, Any]:
        """The shifts, and the sd if it is learned."""
        levels = self.path.levels
        values = {"shift": levels[1:] - levels[0]}
        return values | {"sd": self.path.sd[0]} if self.tree.sd_scale else values

    def parameters(self) -> Floats:
        return np.concatenate([self.path.levels, self.path.sd])


def revised_length(length: float, accepted: bool, longest: float) -> float:
    """The mean number of moves in an excursion, after one that was accepted or not."""
    return min(max(length * math.exp(0.1 * (accepted - _EXCURSION_ACCEPTANCE)), 1.0), longest)
