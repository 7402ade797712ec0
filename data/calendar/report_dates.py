"""The second date of a row, that of its report; and the rows as they were known on some day."""

from dataclasses import replace

import numpy as np

from gwbayes.data.calendar.clock import Clock, bound, date_columns, read_clock
from gwbayes.data.calendar.dates import NO_DATE, parse_dates
from gwbayes.data.calendar.spacing import check_no_stray
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import option, quoted, typed
from gwbayes.data.tables.progress import Reading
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


def unused_dates(reading: Reading) -> str | None:
    """A caution, if a series was read by one date although its rows have that of the case and that of the report."""
    if reading.roles.get("reported") or (used := reading.column("date")) is None:
        return None
    for other in date_columns(reading) + reading.columns("version"):
        for own, report in (used, other), (other, used):
            if headers.mentions(report.name, headers.REPORTED) and _follows(reading, report, own):
                fault = (
                    "If reports were still coming in, the latest days are incomplete and m is too low"
                    if own is used
                    else "So m follows the reporting, and lags the cases"
                )
                interval = (
                    "" if reading.options.generation_interval else f" with {option('generation_interval')}"
                )
                return (
                    f"The rows are dated by {quoted(own.name)} and by {quoted(report.name)}, and were counted by the "
                    f"{'first' if own is used else 'second'} alone. {fault}. To allow for the delay, use "
                    f"{typed({'date': own.name, 'reported': report.name})}{interval}."
                )
    return None


def _follows(reading: Reading, report: Column, own: Column) -> bool:
    """Whether the delays between two columns vary, and are seldom negative."""
    later, sooner = (
        c.parse(parse_dates, reading.options.date_order, reading.table.from_1904).days[c.codes]
        for c in (report, own)
    )
    delays = (later - sooner)[(later != NO_DATE) & (sooner != NO_DATE)]
    return bool(len(delays) and np.ptp(delays) and np.mean(delays < 0) < 0.1)
