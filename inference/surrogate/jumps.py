"""The laws of one number that several proposals use."""

import numpy as np

from gwbayes.models.compiled import compiled


@compiled
def draw_jump(rng: np.random.Generator) -> float:
    """Draw a symmetric jump for the log of a scale. Its size is random, so that it needs no tuning."""
    return rng.standard_normal() * 3 * np.exp(-3 * rng.random() ** 2)


@compiled
def log_logistic(value: float, centre: float, scale: float) -> float:
    """Return the log density of the logistic law."""
    distance = abs(value - centre) / scale
    return -(distance + 2 * np.log1p(np.exp(-distance)) + np.log(scale))
