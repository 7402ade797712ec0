"""A forecast by calendar week, whose totals are sums along each simulated path."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.inference.forecast.counting import Reports, first_unreported_day
from gwbayes.inference.forecast.courses import Course, Step
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.hubverse import SPLIT_REPORTS
from gwbayes.inference.forecast.limits import MOST_WEEKS
from gwbayes.inference.forecast.stream_counts import latest_total
from gwbayes.inference.forecast.week_ends import days_left, splits_reports, week_ends
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.nowcast import eventual_counts
from gwbayes.inference.questions.subject import Coords
from gwbayes.models.processes.process import CEILING


def by_week(
    posterior: Posterior, present: Present, weeks: int, week_end: str, paths: int, rng: np.random.Generator
) -> Course:
    """Simulate the totals of calendar weeks. Week 1 is the first that is not over, and holds what was seen of it."""
    data = present.data
    weeks = whole("weeks", weeks, 1, MOST_WEEKS)
    left = days_left(data, week_end)
    days = left + WEEK * (weeks - 1)
    days_ahead = present.days_ahead(days, paths, rng)
    p_over = present.p_no_case_after(days)
    seen = _seen_so_far(posterior, present, WEEK - left, present.draws_for(paths), rng)

    def steps() -> Iterator[Step]:
        for week in range(weeks):
            its_days = list(islice(days_ahead, left if week == 0 else WEEK))
            counts, means, _ = np.sum(its_days, axis=0)
            if week == 0:
                counts = counts + seen
                means = means + seen
            yield Step(counts.clip(0, CEILING).round(), means.clip(0, CEILING), p_over[left + WEEK * week])

    observed = _totals_of_whole_weeks(present.series, left)
    past_ends = data.dates(left + WEEK * np.arange(-len(observed), 0))
    ends = week_ends(data, weeks, week_end)
    attributes = (
        {SPLIT_REPORTS: present.series.period} if splits_reports(data, week_end, present.stream) else {}
    )
    coords: Coords = {
        "week": 1 + np.arange(weeks),
        "week_end": ("week", ends.astype("M8[ns]"), attributes),
        "past_date": ("past", past_ends.astype("M8[ns]")),
    }
    start = round(np.nan_to_num(observed[-1])) if len(observed) else 0
    return Course(start, steps(), present.p_ever_extinct(posterior.q), coords, observed)


def _totals_of_whole_weeks(data: Incidence | PlacedStream, left: int) -> Floats:
    """Add up each week that the data hold whole, where the present one has `left` days to go.

    A week without any report is NaN. So is one in which a stream ends, as the first series may have days beyond it.
    """
    stop = max(data.days - (WEEK - left), 0)
    start = stop % WEEK
    weeks = data.daily_counts[start:stop].reshape(-1, WEEK)
    totals = np.where(np.isnan(weeks).all(axis=1), np.nan, np.nansum(weeks, axis=1))
    if isinstance(data, PlacedStream):
        unreported = np.arange(max(data.reports.last[-1] + 1, start), stop)
        lacking = unreported[~np.isin(unreported % WEEK, data.reports.closed)]
        totals[(lacking - start) // WEEK] = np.nan
    return totals


def _seen_so_far(
    posterior: Posterior, present: Present, days: int, draw_of_path: Ints, rng: np.random.Generator
) -> Floats:
    """Return the count of the last `days` days on each path, with what is still to be reported of them."""
    if present.stream is not None and isinstance(present.counting, Reports):
        return latest_total(present.counting, days, draw_of_path, rng)
    data = present.data
    first = max(data.days - days, 0)
    counts = np.nan_to_num(data.daily_counts)
    lacks_reports = not data.completeness.whole or np.isnan(data.daily_counts[first:]).any()
    if data.exact or days == 0 or not lacks_reports:
        return counts[first:].sum(keepdims=True)

    draws, row_of_path = np.unique(draw_of_path, return_inverse=True)
    by_period = eventual_counts(posterior, data, draws, rng)
    eventual = np.repeat(by_period / data.period, data.period, axis=1)
    # The cases of days that wait for the next report are in the forecast.
    waiting = first_unreported_day(data)
    eventual[:, waiting:] = counts[waiting:]
    return eventual[:, first:].sum(axis=1)[row_of_path]
