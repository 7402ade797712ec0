"""Whether the date of a weekly count is the first day of its week, or the last."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.calendar.clock import Clock, are_ends_of_weeks, date_columns
from gwbayes.data.calendar.dates import iso
from gwbayes.data.calendar.seasons import week_numbers
from gwbayes.data.calendar.weeks import MONDAY, SATURDAY, calendars_named, week_number
from gwbayes.data.checks import Ints
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_WEEKDAYS = "Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"
_TO_THE_MIDDLE = 3  # The days from either end of a week to its middle.
_AGREEMENT = 0.8  # The share of the weeks whose numbers must fit.
_FEWEST_UNHEADED = 4  # Fewer numbers than this may be those of the weeks by chance.


class _Verdict(NamedTuple):
    """Whether the dates end their weeks, and the words that say how that is known."""

    ending: bool
    reason: str = ""


def days_before(reading: Reading, clock: Clock, step: int, first: int) -> int:
    """Return how many days before its date each period of `step` days starts, and note what was assumed.

    `clock` times the rows of the table, and `first` is the date of the first period.
    """
    if clock.unit != "date" or step == 1:
        return 0
    if clock.ending is not None:
        verdict = _Verdict(clock.ending)
    elif step == 7:
        verdict = _by_other_dates(reading) or _by_week_numbers(reading, clock) or _by_weekday(reading, clock)
    else:
        return 0
    if not verdict.ending:
        return 0
    reading.notes.append(
        f"Each date was taken as the last of its {step} days{verdict.reason}, so the counts start on "
        f"{iso(first - step + 1)}. If it is the first, read them with {option('week_ending', False)}."
    )
    return step - 1


def _by_other_dates(reading: Reading) -> _Verdict | None:
    """Look for the other end of each week in another column."""
    for own in reading.columns("date"):
        for other in date_columns(reading):
            if are_ends_of_weeks(reading, other, own):
                return _Verdict(True, f", since {quoted(other.name)} has the first")
            # A report may follow its week by six days, as on the Friday after a Saturday.
            if are_ends_of_weeks(reading, own, other) and not other.mentions(headers.REPORTED):
                return _Verdict(False)
    return None


def _by_week_numbers(reading: Reading, clock: Clock) -> _Verdict | None:
    """Look for a column that numbers the weeks which end on the dates, or those which start on them."""
    days, rows = np.unique(clock.ticks, return_index=True)
    for column in reading.free:
        numbers = week_numbers(column)[rows]
        if not _may_number_weeks(reading, column, numbers):
            continue
        fitting = set()
        for calendar in calendars_named([column.name]):
            for ending, middles in (True, days - _TO_THE_MIDDLE), (False, days + _TO_THE_MIDDLE):
                expected = [week_number(middle, calendar) for middle in middles.tolist()]
                if np.mean(numbers == expected) >= _AGREEMENT:
                    fitting.add(ending)
        # In some years a Sunday ends an ISO week and starts the MMWR week of the same number.
        if len(fitting) == 1:
            return _Verdict(fitting.pop(), f", as the weeks in {quoted(column.name)} show")
    return None


def _may_number_weeks(reading: Reading, column: Column, numbers: Ints) -> bool:
    if np.mean((numbers >= 1) & (numbers <= 53)) < _AGREEMENT:
        return False
    if column.mentions(headers.WEEK):
        return True
    numbers_rows = numbers[0] == 1 or reading.is_index(column)
    return len(numbers) >= _FEWEST_UNHEADED and not numbers_rows


def _by_weekday(reading: Reading, clock: Clock) -> _Verdict:
    """Go by custom: Saturdays end the weeks of the MMWR, and Mondays start those of ISO. Other days do either."""
    weekday = clock.ticks[0] % 7
    if weekday == SATURDAY:
        return _Verdict(True, ", as weekly Saturdays are")
    if weekday != MONDAY:
        note = (
            f"The dates are {_WEEKDAYS[weekday]}s, and each was taken as the first day of its week. If it is the last, "
            f"everything is dated six days late: use {option('week_ending', True)}. If it is the first, "
            f"{option('week_ending', False)} says so."
        )
        keeps_days = reading.options.generation_interval is not None
        reading.notes.append(caution(note) if keeps_days else note)
    return _Verdict(False)
