"""What a forecast of a stream needs beside that of the first series."""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.forecast.counting import Reports, first_unreported_day
from gwbayes.models.observation.daily.daily_model import Expected
from gwbayes.models.observation.daily.stream_reports import NOISE, StreamReports
from gwbayes.models.processes.process import Variables


def reports_of_stream(model: StreamReports, m: Floats, variables: Variables, shares: Floats) -> Reports:
    """Return the reports of a stream that follow on from draws of a fit, whose m on each day is `m`."""
    stream = model.stream
    dated = model.dated(np, m, variables, ahead=len(stream.delay.probabilities))
    return Reports(stream, model.own(variables), shares, dated[:, : stream.days], dated[:, stream.days :])


def latest_total(reports: Reports, days: int, which: Ints, rng: np.random.Generator) -> Floats:
    """Return the count of a stream's last `days` days on each path. The days that no report holds are drawn."""
    stream = reports.data
    latest = np.arange(max(stream.days - days, 0), stream.days)
    counts = stream.daily_counts[latest]
    made = stream.reports
    is_held = ((made.first <= latest[:, None]) & (latest[:, None] <= made.last)).any(axis=1)
    # The cases of days that wait for the next report are in the forecast.
    unknown = latest[np.isnan(counts) & ~is_held & (latest < first_unreported_day(stream))]
    seen = np.array([np.nansum(counts)])
    if not len(unknown):
        return seen
    recent = reports.dated[which, latest[0] :].T
    means = reports.means(recent, stream.days - 1, unknown, unknown, which).T
    size = reports.variables[NOISE][which, None] ** -2.0
    return seen + Expected(unknown, np.zeros_like(unknown), means, size).replicates(rng).sum(axis=1)
