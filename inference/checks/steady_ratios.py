"""Whether the ratio of m between groups is as steady as `Groups()` on a shared path takes it to be."""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import lag_within
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.checks.remarks import Caution, CautionKind
from gwbayes.models.panel import Panel
from gwbayes.models.record import Record
from gwbayes.models.varying.shared_path import SharedPath

_FEWEST_CASES = 30  # Of a week or generation that is compared, and of its parents.
_FEWEST_STEPS = 3  # On each side of a change.
_MATERIAL = math.log(1.2)
_SURE = 5.0  # In standard errors. The likeliest of many places is taken, and the spread is estimated.


class _Shift(NamedTuple):
    """The mean of some log ratios before a place and from it on, and their difference in standard errors."""

    before: float
    after: float
    score: float


def unsteady_ratios(record: Record) -> Iterator[Caution]:
    """Yield a caution for each group whose ratio to the largest has clearly changed."""
    shared = record.varying.part(SharedPath)
    if shared is None or shared.departure or shared.regression or len(shared.shown) == 1:
        return
    panel = shared.panel
    largest = panel.largest
    other = panel.data.names[largest]
    of_largest = _crude_log_m(panel, largest)
    for group in shared.shown:
        log_ratios = _crude_log_m(panel, group) - of_largest
        shift = _clearest_shift(log_ratios[np.isfinite(log_ratios)])
        if shift is None:
            continue
        name = panel.data.names[group]
        yield Caution(
            CautionKind.UNSTEADY_RATIO,
            f"The ratio of m in {name} to that in {other} is not steady: it was about {math.exp(shift.before):.2f} at "
            f"first, and {math.exp(shift.after):.2f} later. The fit has one ratio for all the time, so each one's m "
            "and the forecast shares may be off. Fit a shorter stretch, mark any imports, or let the groups drift "
            "apart with gw.varying.Waves(pooled=True) or Walk(pooled=True).",
            plain=f"The difference between {name} and {other} has changed over time, so one figure for it misleads.",
        )


def _crude_log_m(panel: Panel, group: int) -> Floats:
    """Return the log of one group's children over their parents, by week or generation; NaN where those are few."""
    parents, children = np.full((2, panel.times), np.nan)
    span = panel.span(group)
    if panel.by_day:
        data = cast(Incidence, panel.data.parts[group])
        interval = data.generation_interval
        children[span] = data.daily_local
        parents[span] = interval.pressure(data.daily_local + data.daily_imports)
        unseen = lag_within(interval, 0.95)  # Days with parents before the data.
        parents[span][:unseen] = np.nan
        parents = parents[panel.times % WEEK :].reshape(-1, WEEK).sum(axis=1)
        children = children[panel.times % WEEK :].reshape(-1, WEEK).sum(axis=1)
    else:
        parents[span] = panel.sizes(group)
        children[span][:-1] = parents[span][1:]
    are_many = np.minimum(parents, children) >= _FEWEST_CASES
    return np.log(np.where(are_many, children, np.nan) / np.where(are_many, parents, np.nan))


def _clearest_shift(log_ratios: Floats) -> _Shift | None:
    """Return the split with the largest two-sample t statistic, if its shift is material and sure."""
    shifts = []
    for place in range(_FEWEST_STEPS, len(log_ratios) - _FEWEST_STEPS + 1):
        before, after = np.split(log_ratios, [place])
        variance = (len(before) * before.var() + len(after) * after.var()) / (len(log_ratios) - 2)
        error = math.sqrt(variance / len(before) + variance / len(after))
        difference = abs(after.mean() - before.mean())
        if difference > _MATERIAL and difference > _SURE * error:
            shifts.append(_Shift(before.mean(), after.mean(), difference / max(error, 1e-9)))
    return max(shifts, key=lambda shift: shift.score, default=None)
