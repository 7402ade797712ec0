"""The second date of a row, that of its report; and the rows as they were known on some day."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from gwbayes.data.calendar.clock import Clock, bound, date_columns, read_clock
from gwbayes.data.calendar.dates import NO_DATE, parse_dates
from gwbayes.data.calendar.spacing import check_no_stray
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import option, quoted, typed
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column


def report_clock(reading: Reading) -> Clock:
    """The time of each row's report. Its end is `as_of`, or else the last report."""
    clock = read_clock(reading, reading.column("reported"), sparse=True)
    as_of = bound("as_of", clock, reading.options)
    return replace(clock, start=None, end=int(clock.ticks.max()) if as_of is None else as_of)


def keep_reported(reading: Reading) -> None:
    """Find the column of report dates, and drop the rows reported after `as_of` before anything else looks at them."""
    options, dated = reading.options, date_columns(reading)
    if options.reported is None:
        dated = [column for column in dated if headers.mentions(column.name, headers.REPORTED)] or dated
        if not dated or len(date_columns(reading)) + bool(options.date) < 2:
            raise InputError(
                f"{option('as_of')} needs two dates in each row: the case's own, and that of its report. Name the "
                f"second with {option('reported')}. To stop a series at some date, use {option('end')}."
            )
        reading.only("reported", dated)
    clock = report_clock(reading)
    assert clock.end is not None
    if options.as_of is None:
        check_no_stray(reading, clock, clock.ticks, reading.table.rows, settled=True)
    elif clock.end < (first := clock.ticks.min()):
        raise InputError(
            f"{option('as_of', clock.typed(clock.end))} is before the first report, of {clock.label(first)}, so "
            "nothing was known then. Give a later date."
        )
    reading.keep(clock.ticks <= clock.end)


def both_dates(reading: Reading) -> tuple[Column, Column] | None:
    """The date of the case and that of its report, if the rows have both and are not being read by both."""
    if reading.options.by_report:
        return None
    used = reading.columns("date")
    for own, report in permutations([*used, *date_columns(reading), *reading.columns("version")], 2):
        chosen = not used or used[0] in (own, report)
        if chosen and headers.mentions(report.name, headers.REPORTED) and _follows(reading, report, own):
            return own, report
    return None


def unused_dates(reading: Reading) -> str | None:
    """A caution, if a series was read by one of `both_dates`."""
    if not reading.roles.get("date") or (both := both_dates(reading)) is None:
        return None
    own, report = (column.name for column in both)
    fault = (
        "first alone. If reports were still coming in, the latest days are incomplete and m is too low"
        if own in reading.roles["date"]
        else "second alone. So m follows the reporting, and lags the cases"
    )
    interval = "" if reading.options.generation_interval else f" with {option('generation_interval')}"
    return (
        f"The rows are dated by {quoted(own)} and by {quoted(report)}, and were counted by the {fault}. To allow for "
        f"the delay, use {typed({'date': own, 'reported': report})}{interval}."
    )


def _follows(reading: Reading, report: Column, own: Column) -> bool:
    """Whether the delays between two columns vary, and are seldom negative."""
    later, sooner = (
        c.parse(parse_dates, reading.options.date_order, reading.table.from_1904).days[c.codes]
        for c in (report, own)
    )
    delays = (later - sooner)[(later != NO_DATE) & (sooner != NO_DATE)]
    return bool(len(delays) and np.ptp(delays) and np.mean(delays < 0) < 0.1)
