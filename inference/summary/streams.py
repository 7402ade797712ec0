"""What a summary says of each stream, in numbers and in a table."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.checks.disagreement import shared_days, streamed_days
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate, count, ends, interval_name, median_and_ends
from gwbayes.inference.summary.text_blocks import Block, Lines, Table

_PATHS = 8_000
HOW_TO_READ_RATIOS = (
    "A ratio is a stream's reports for each one of the first series, among the same infections."
)


@dataclass(frozen=True)
class OneStream:
    """The findings on one stream.

    Attributes
    ----------
    span, delay
        The days that it covers, and its delay from infection, in words.
    total
        The sum of its reports.
    ratio
        Its reports for each one of the first series, among the same infections, on the last day.
    first_day, first_ratio
        The first day on which the two can be compared, and the ratio then.
    next_week
        The total of its next 7 days.
    """

    span: str
    delay: str
    total: int
    ratio: Estimate
    first_day: str
    first_ratio: Estimate
    next_week: Estimate


def streams_of(posterior: Posterior, interval: float) -> dict[str, OneStream] | None:
    """Return None unless the fit has streams. The same draws always give the same answers."""
    observation = streamed_days(posterior)
    if observation is None:
        return None
    data = observation.parts[0]
    rng = np.random.default_rng(0)
    found = {}
    for name, stream in data.streams.items():
        first_day = int(shared_days(data, name)[0])
        at_first, now = np.exp(observation.log_ratios(name, np.array([first_day, data.days - 1]))).T
        days = Present.of(posterior, rng, stream=stream).days_ahead(WEEK, _PATHS, rng)
        found[name] = OneStream(
            span=stream.span,
            delay=stream.delay.describe(),
            total=int(stream.reports.counts.sum()),
            ratio=Estimate.of(now, interval),
            first_day=data.day_label(first_day),
            first_ratio=Estimate.of(at_first, interval),
            next_week=Estimate.of(np.sum([day.counts for day in days], axis=0), interval),
        )
    return found


def stream_rows(streams: dict[str, OneStream], interval: float) -> Table:
    """Return a table with a row for each stream."""
    level = interval_name(interval)
    rows = [["stream", "ratio at first", "ratio now", level, "next 7 days", level]]
    for name, one in streams.items():
        at_first, _ = median_and_ends(one.first_ratio)
        week = [count(one.next_week.median), ends(one.next_week, count)]
        rows.append([name, at_first, *median_and_ends(one.ratio), *week])
    return rows


def stream_lines(streams: dict[str, OneStream]) -> list[str]:
    """Say what each stream holds."""
    return [f"{name}: {one.total:,} from {one.span}, with {one.delay}." for name, one in streams.items()]


def stream_blocks(streams: dict[str, OneStream] | None, interval: float) -> list[Block]:
    """Return the part of a summary on its streams; nothing if it has none."""
    if not streams:
        return []
    return [stream_rows(streams, interval), Lines([HOW_TO_READ_RATIOS, *stream_lines(streams)])]
