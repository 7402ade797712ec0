"""The second date of a row, that of its report; and the rows as they were known on some day."""

from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gwbayes.data.calendar.clock import Clock, bound, date_columns, days_in, read_clock, tick_of
from gwbayes.data.calendar.dates import NO_DATE
from gwbayes.data.calendar.spacing import check_no_stray
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import option, quoted, typed
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column


class BothDates(NamedTuple):
    """The column with the date of each case, and the one with that of its report."""

    own: Column
    report: Column


def report_clock(reading: Reading) -> tuple[Clock, int]:
    """Return the time of each row's report, and the last that is known: `as_of`, or else that of the last report."""
    clock = read_clock(reading, reading.column("reported"), sparse=True)
    as_of = bound("as_of", clock, reading.options)
    if as_of is None:
        as_of = int(clock.ticks.max())
    return replace(clock, start=None, end=as_of), as_of


def named_times(reading: Reading, name: str, clock: Clock, first: int, as_of: int) -> list[int]:
    """Return the ticks of the option `name`, which must lie from the `first` of the data to `as_of`."""
    ticks = sorted(
        {tick_of(name, text, clock, reading.options) for text in getattr(reading.options, name) or ()}
    )
    for tick in ticks:
        if not first <= tick <= as_of:
            raise InputError(
                f"{option(name)} has {clock.label(tick)}, which is outside the data: they run from "
                f"{clock.label(first)} to {clock.label(as_of)}. Correct it, or leave it out."
            )
    return ticks


def keep_reported(reading: Reading) -> None:
    """Find the column of report dates, and drop the rows reported after `as_of` before anything else looks at them."""
    if reading.options.reported is None:
        _find_report_dates(reading)
    clock, as_of = report_clock(reading)
    first = clock.ticks.min()
    if reading.options.as_of is None:
        check_no_stray(reading, clock, clock.ticks, reading.table.rows, settled=True)
    elif as_of < first:
        raise InputError(
            f"{option('as_of', clock.typed(as_of))} is before the first report, of {clock.label(first)}, so "
            "nothing was known then. Give a later date."
        )
    reading.keep(clock.ticks <= as_of)


def _find_report_dates(reading: Reading) -> None:
    dated = date_columns(reading)
    needed = 1 if reading.options.date else 2
    if len(dated) < needed:
        raise InputError(
            f"{option('as_of')} needs two dates in each row: the case's own, and that of its report. Name the "
            f"second with {option('reported')}. To stop a series at some date, use {option('end')}."
        )
    headed = [column for column in dated if column.mentions(headers.REPORTED)]
    reading.only("reported", headed or dated)


def both_dates(reading: Reading) -> BothDates | None:
    """Find the date of the case and that of its report, if the rows have both and are not being read by both."""
    if reading.options.by_report:
        return None
    used = reading.columns("date")
    for own, report in permutations([*used, *date_columns(reading), *reading.columns("version")], 2):
        if used and used[0] not in (own, report):
            continue
        if report.mentions(headers.REPORTED) and _follows(reading, report, own):
            return BothDates(own, report)
    return None


def unused_dates(reading: Reading) -> str | None:
    """Word a caution, if a series was read by only one of `both_dates`."""
    both = both_dates(reading) if reading.has("date") else None
    if both is None:
        return None
    if both.own.name in reading.roles["date"]:
        fault = (
            "first alone. If reports were still coming in, the latest days are incomplete and m is too low"
        )
    else:
        fault = "second alone. So m follows the reporting, and lags the cases"
    remedy = typed({"date": both.own.name, "reported": both.report.name})
    if reading.options.generation_interval is None:
        remedy += f" with {option('generation_interval')}"
    return (
        f"The rows are dated by {quoted(both.own.name)} and by {quoted(both.report.name)}, and were counted by the "
        f"{fault}. To allow for the delay, use {remedy}."
    )


def _follows(reading: Reading, report: Column, own: Column) -> bool:
    """Tell whether the delays between two columns vary, and are seldom negative."""
    later = days_in(reading, report)
    sooner = days_in(reading, own)
    delays = (later - sooner)[(later != NO_DATE) & (sooner != NO_DATE)]
    return bool(len(delays) and np.ptp(delays) and np.mean(delays < 0) < 0.1)
