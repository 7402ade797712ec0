"""Whether surveillance reports are too few, or too old, to say how an epidemic goes now."""

from gwbayes.data.base import counted
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import FEWEST_REPORTS, VERY_BUSY, WEEK
from gwbayes.data.tables.phrases import option

LONGEST_SILENCE = 28  # Days.


def too_old(data: Incidence) -> str | None:
    """Say why the last report cannot tell the present m, if it cannot."""
    of_streams = [stream.reports for stream in data.streams.values()]
    last = max(int(reports.last[-1]) for reports in (data.reports, *of_streams))
    silence = data.days - 1 - last
    if silence <= LONGEST_SILENCE:
        return None
    if data.start:
        remedy = f"read the data with {option('end', data.day_label(last))}"
    else:
        remedy = "leave those days out"
    return (
        f"There has been no usable report for {silence} days, since {data.day_label(last)}. After "
        f"{LONGEST_SILENCE} days the data say nothing of the present m. To fit the time until then, {remedy}."
    )


def too_few(data: Incidence) -> str | None:
    """Say why the reports with cases are too few to show growth, if they are.

    Many cases amid zeros are a batch or the start of reporting, which the model could only take for an explosion.
    """
    reports = data.reports
    with_cases = reports.counts > 0
    counts = reports.counts[with_cases]
    if counts.max(initial=0) < VERY_BUSY:
        return None
    first = int(reports.last[with_cases][0])
    days = int(reports.last[with_cases][-1] - reports.first[with_cases][0]) + 1
    from_nothing = not with_cases[0] and counts[0] >= VERY_BUSY
    is_sudden = from_nothing and days < WEEK
    if len(counts) >= FEWEST_REPORTS and not is_sudden:
        return None
    return (
        f"There are too few reports to tell growth from a batch: {counts.sum():,} cases in "
        f"{counted(len(counts), 'report')}, from {data.day_label(first)} on, and otherwise none. It takes "
        f"{FEWEST_REPORTS} reports with cases, over a week or more. Give a longer series, or if these are all the "
        "cases of an outbreak, use exact=True (--exact)."
    )
