"""The model of a delay between two events: doubly interval-censored, and right-truncated (Charniga et al. 2024)."""

from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.checks import Floats
from gwbayes.data.daily.delay_pairs import DelayPairs
from gwbayes.data.daily.waiting_times import Backend, Family, Numbers


class LogNormalPrior(NamedTuple):
    """A log-normal prior, by its median and the sd of its log."""

    median: float
    log_sd: float


PRIORS = {"mean": LogNormalPrior(7.0, 1.5), "width": LogNormalPrior(0.6, 0.8)}
_TRACE = 1e-300  # Stands for a chance of 0, whose log is not finite.


def delay_model(pairs: DelayPairs, family: Family) -> pm.Model:
    """Return the PyMC model of the pairs."""
    with pm.Model() as model:
        mean = pm.LogNormal("mean", np.log(PRIORS["mean"].median), PRIORS["mean"].log_sd)
        width = pm.LogNormal("width", np.log(PRIORS["width"].median), PRIORS["width"].log_sd)
        pm.Deterministic("sd", mean * family.variation(width, pt))
        pm.Potential("pairs", log_chances(pairs, family, mean, width, pt) @ pairs.repeats)
    return model


def log_chances(pairs: DelayPairs, family: Family, mean: Numbers, width: Numbers, xp: Backend) -> Numbers:
    """Return the log chance of each pair's second window, given that it was seen. The first is uniform in its own.

    That chance is a second difference of E[max(0, t - X)], and equally of E[max(0, X - t)]. Each keeps its digits in
    one tail. The pairs are on the last axis, and `xp` is PyTensor or `ARRAYS`.
    """
    truncated = np.isfinite(pairs.horizon)
    horizon = np.where(truncated, pairs.horizon, pairs.stop)

    # The partial expectations are costly, so they are found once for each distinct time.
    ends = np.array([pairs.start, pairs.stop, horizon])
    times = np.unique([ends, ends - pairs.width])
    shortfall = family.excess(times, mean, width, False, xp)
    excess = family.excess(times, mean, width, True, xp)

    def slope(expectation: Numbers, end: Floats) -> Numbers:
        at_end = expectation[..., np.searchsorted(times, end)]
        a_window_earlier = expectation[..., np.searchsorted(times, end - pairs.width)]
        return (at_end - a_window_earlier) / pairs.width

    # The slope of the shortfall is the chance that the second event has come by then, and that of the excess is 1 less.
    in_lower_tail = slope(shortfall, pairs.stop) - slope(shortfall, pairs.start)
    in_upper_tail = slope(excess, pairs.stop) - slope(excess, pairs.start)
    chances = xp.where(pairs.start < mean, in_lower_tail, in_upper_tail)
    seen = xp.where(truncated, slope(shortfall, horizon), 1.0)
    return xp.log(xp.maximum(chances / xp.maximum(seen, _TRACE), _TRACE))
