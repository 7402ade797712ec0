"""Whether a stream and the first series tell different stories, which shows as a change in their ratio."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.lags import lag_within
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.checks.remarks import Caution, CautionKind
from gwbayes.inference.posterior import Posterior
from gwbayes.models.observation.daily.streamed import StreamedDays

_MATERIAL = math.log(1.25)  # The least change in the log of a ratio that is worth a warning.
_SURE = 0.99  # The least chance of its direction.
_BLAMED = 0.9  # The chance, from which on one series is said to have changed more than the other.
_MOST_OF_IT = 0.8  # The dates that are named hold this share of the change.
_INFECTED_WITHIN = (
    0.75  # A report is judged once this share of its infections fell within the days of the data.
)


class Disagreement(NamedTuple):
    """The largest change in a stream's ratio.

    Attributes
    ----------
    first, last
        The days between which most of it happened.
    factor
        Draws of the ratio after the change, over that before.
    p_first_series
        The chance that the reporting of the first series changed more than that of the stream.
    """

    first: int
    last: int
    factor: Floats
    p_first_series: float


def streamed_days(posterior: Posterior) -> StreamedDays | None:
    """Return the observation model with its draws, if the fit has streams."""
    if not (posterior.incidence and posterior.incidence.streams):
        return None
    observation, _ = posterior.model.daily()
    assert isinstance(observation, StreamedDays)
    return observation


def shared_days(data: Incidence, name: str) -> Ints:
    """Return the days on which a stream's ratio can be judged, a week apart up to the last that both series report."""
    both = data, data.streams[name]
    last = min(int(series.reports.last[-1]) for series in both)
    settled = max(lag_within(series.delay, _INFECTED_WITHIN) for series in both)
    first = max(settled, *(int(series.reports.first[0]) for series in both))
    return np.arange(last, min(first, last) - 1, -WEEK)[::-1]


def disagreement(observation: StreamedDays, name: str) -> Disagreement | None:
    """Return the change from the lowest ratio of a stream to its highest or back, if that is material and sure."""
    days = shared_days(observation.parts[0], name)
    log_ratios = observation.log_ratios(name, days)
    course = log_ratios.mean(axis=0)
    start, stop = sorted([int(course.argmin()), int(course.argmax())])
    change = log_ratios[:, stop] - log_ratios[:, start]
    if abs(change.mean()) < _MATERIAL or np.mean(change * change.mean() > 0) < _SURE:
        return None
    start, stop = _shortest_stretch(course, start, stop)
    change = log_ratios[:, stop] - log_ratios[:, start]
    before, after = observation.first_drift(days[[start, stop]]).T
    p_first_series = np.mean((before - after) / change > 0.5)
    return Disagreement(int(days[start]), int(days[stop]), np.exp(change), float(p_first_series))


def _shortest_stretch(course: Floats, start: int, stop: int) -> tuple[int, int]:
    """Return the nearest two places from `start` to `stop` that hold most of the change between those."""
    progress = (course[start : stop + 1] - course[start]) / (course[stop] - course[start])
    for length in range(1, stop - start):
        gains = progress[length:] - progress[:-length]
        if gains.max() >= _MOST_OF_IT:
            first = start + int(gains.argmax())
            return first, first + length
    return start, stop


def disagreement_cautions(posterior: Posterior) -> Iterator[Caution]:
    """Yield a caution for each stream that disagrees with the first series."""
    observation = streamed_days(posterior)
    if observation is None:
        return
    for name in observation.streams:
        if found := disagreement(observation, name):
            yield _worded(found, name, observation.parts[0])


def _worded(found: Disagreement, name: str, data: Incidence) -> Caution:
    lower, median, upper = np.quantile(found.factor, [0.05, 0.5, 0.95])
    when = f"between {data.day_label(found.first)} and {data.day_label(found.last)}"
    moved = "rose" if median > 1 else "fell"
    if found.p_first_series > _BLAMED:
        cause = "The fit puts most of that down to the reporting of the first series, and m allows for it."
    elif found.p_first_series < 1 - _BLAMED:
        cause = f"The fit puts most of that down to {name!r}, and m allows for it."
    else:
        cause = "The data cannot tell which of the two changed, so m is less sure for that time."
    return Caution(
        CautionKind.STREAMS_DISAGREE,
        f"The streams disagree: {when}, the ratio of {name!r} to the first series {moved} to {median:.2f} times what "
        f"it was (90% interval: {lower:.2f} to {upper:.2f}). Testing, reporting or severity has changed, or a delay "
        f"is wrong. {cause}",
        plain=f"The counts disagree: {when}, {name} for each case {moved} to about {median:.2g} times what they were. "
        "Testing, reporting or severity has probably changed.",
    )
