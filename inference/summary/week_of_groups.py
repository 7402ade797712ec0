"""The week ahead of series by day that share a path: of each, of all together, and each one's share."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.joint import in_step
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.varying.shared_path import SharedPath

_PATHS = 4_000


@dataclass(frozen=True)
class WeekOfGroups:
    """The counts of the 7 days after `last_day`, which is the last of any group.

    Attributes
    ----------
    cases, shares
        By the name of the group. There are no shares if no path has a case.
    """

    last_day: str
    cases: dict[str, Estimate]
    shares: dict[str, Estimate]
    total: Estimate


def week_of_groups(posterior: Posterior, interval: float) -> WeekOfGroups | None:
    """Return None unless the groups are series by day that share a path. The same draws give the same answers."""
    varying = posterior.varying.part(SharedPath)
    if varying is None or not varying.panel.by_day or posterior.record is None:
        return None
    rng = np.random.default_rng(1)
    stops = varying.panel.stops[list(varying.shown)]
    counts = {}
    last_day = ""
    for name, lag in zip(posterior.group_names, stops.max() - stops, strict=True):
        present = Present.of(in_step(posterior, name, common_seed=0), rng)
        days = islice(present.days_ahead(lag + WEEK, _PATHS, rng), lag, None)
        counts[name] = np.sum([day.counts for day in days], axis=0)
        if not lag:
            dated = present.data.start is not None
            last_day = str(present.data.dates(0)) if dated else f"day {stops.max() - 1}"
    total = np.sum([own for name, own in counts.items() if name != varying.panel.total_group], axis=0)
    any_cases = total > 0
    shares = {}
    if any_cases.any():
        shares = {
            name: Estimate.of(own[any_cases] / total[any_cases], interval) for name, own in counts.items()
        }
    cases = {name: Estimate.of(own, interval) for name, own in counts.items()}
    return WeekOfGroups(last_day, cases, shares, Estimate.of(total, interval))
