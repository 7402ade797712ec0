"""A forecast by calendar week, whose totals are sums along each simulated path."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.courses import Course, Step
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.generations import CEILING
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.nowcast import eventual_counts

MOST_WEEKS = 52
WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"


def days_left(data: Incidence, week_end: Any) -> int:
    """From the last day seen to the end of the first week that is not over: 1 to 7."""
    if data.start is None:
        raise InputError(
            "These counts have no dates, so they have no calendar weeks. Give a Series by date, or start= to "
            "gw.Incidence; or forecast days."
        )
    text = str(week_end).strip().lower()
    if len(text) < 3 or not (found := [i for i, name in enumerate(WEEKDAYS) if name.startswith(text)]):
        raise InputError(f"week_end must be a day of the week, such as 'sunday', but is {week_end!r}.")
    return int(found[0] - data.dates(0).item().weekday()) % WEEK or WEEK


def by_week(
    posterior: Posterior, present: Present, weeks: Any, week_end: Any, paths: int, rng: np.random.Generator
) -> Course:
    """Week 1 is the first that is not over, and holds what was seen of it."""
    data = present.data
    weeks = whole("weeks", weeks, 1, MOST_WEEKS)
    left = days_left(data, week_end)
    days = left + WEEK * (weeks - 1)
    ahead, over = present.days_ahead(days, paths, rng), present.p_no_case_after(days)
    seen = _seen_so_far(posterior, present, WEEK - left, present.draws_for(paths), rng)

    def steps() -> Iterator[Step]:
        for week in range(weeks):
            counts, means, _ = np.array([*islice(ahead, WEEK if week else left)]).sum(axis=0)
            counts, means = (np.clip(x + (0 if week else seen), 0, CEILING) for x in (counts, means))
            yield Step(np.round(counts), means, over[left + WEEK * week])

    whole_weeks = max(data.days - WEEK + left, 0) // WEEK
    past = np.nan_to_num(data.daily_counts)[: data.days - WEEK + left][::-1][: WEEK * whole_weeks][::-1]
    ends = data.dates(left + WEEK * np.arange(-whole_weeks, weeks)).astype("M8[ns]")
    coords = {
        "week": 1 + np.arange(weeks),
        "week_end": ("week", ends[whole_weeks:]),
        "past_date": ("past", ends[:whole_weeks]),
    }
    observed = past.reshape(-1, WEEK).sum(axis=1)
    return Course(round(observed[-1:].sum()), steps(), present.p_ever_extinct(posterior.q), coords, observed)


def _seen_so_far(
    posterior: Posterior, present: Present, days: int, which: Ints, rng: np.random.Generator
) -> Floats:
    """The count of the last days on each path, with what is still to be reported of them."""
    data = present.data
    counts = np.nan_to_num(data.daily_counts)[None]
    if not data.exact and days and (not data.completeness.whole or np.isnan(data.daily_counts[-days:]).any()):
        draws, places = np.unique(which, return_inverse=True)
        eventual = np.repeat(eventual_counts(posterior, data, draws, rng) / data.period, data.period, axis=1)
        # The cases of days that wait for the next report are in the forecast.
        eventual[:, present.waiting :] = counts[:, present.waiting :]
        return eventual[:, data.days - days :].sum(axis=1)[places]
    return counts[:, max(data.days - days, 0) :].sum(axis=1)
