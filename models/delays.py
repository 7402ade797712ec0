"""The model of a delay between two events: doubly interval-censored, and right-truncated (Charniga et al. 2024)."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.daily.delay_pairs import DelayPairs
from gwbayes.data.daily.waiting_times import Family

PRIORS = {"mean": (7.0, 1.5), "width": (0.6, 0.8)}  # Log-normal: the median, and the sd of the log.
_TRACE = 1e-300


def log_chances(pairs: DelayPairs, family: Family, mean: Any, width: Any, xp: Any) -> Any:
    """The log chance of each pair's second window, given that it was seen. The first event is uniform in its own.

    That chance is a second difference of E[max(0, t - X)], and equally of E[max(0, X - t)]. Each keeps its digits in
    one tail. The pairs are on the last axis, and `xp` is PyTensor or `ARRAYS`.
    """
    truncated = np.isfinite(pairs.horizon)
    ends = np.array([pairs.stop, pairs.start, np.where(truncated, pairs.horizon, pairs.stop)])
    times, places = np.unique([ends, ends - pairs.width], return_inverse=True)
    later, sooner = places.reshape(2, 3, -1)
    lower, upper = (family.excess(times, mean, width, above, xp) for above in (False, True))
    below, above = ((x[..., later] - x[..., sooner]) / pairs.width for x in (lower, upper))
    chances = xp.where(
        pairs.start < mean, below[..., 0, :] - below[..., 1, :], above[..., 0, :] - above[..., 1, :]
    )
    seen = xp.where(truncated, below[..., 2, :], 1.0)
    return xp.log(xp.maximum(chances / xp.maximum(seen, _TRACE), _TRACE))


def delay_model(pairs: DelayPairs, family: Family) -> pm.Model:
    """The PyMC model of the pairs."""
    with pm.Model() as model:
        mean, width = (pm.LogNormal(name, np.log(median), sd) for name, (median, sd) in PRIORS.items())
        pm.Deterministic("sd", mean * family.variation(width, pt))
        pm.Potential("pairs", log_chances(pairs, family, mean, width, pt) @ pairs.repeats)
    return model
