"""Where the calendar weeks of a forecast end. The data alone settle that, so it is known before any fit."""

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.streams.placed import PlacedStream

Dates = NDArray[np.datetime64]

WEEKDAYS = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"
_SHORTEST_ABBREVIATION = 3


def weekday_number(week_end: object) -> int:
    """Return 0 for Monday to 6 for Sunday, from a day's name or its first three letters or more."""
    typed = str(week_end).strip().lower()
    if len(typed) >= _SHORTEST_ABBREVIATION:
        for number, name in enumerate(WEEKDAYS):
            if name.startswith(typed):
                return number
    raise InputError(f"week_end must be a day of the week, such as 'sunday', but is {week_end!r}.")


def weekday_name(date: np.datetime64) -> str:
    """Return the English name of a date's day of the week, such as "Saturday"."""
    return WEEKDAYS[date.astype("M8[D]").item().weekday()].capitalize()


def days_left(data: Incidence, week_end: object) -> int:
    """Count the days from the last one seen to the end of the first week that is not over: 1 to 7."""
    if data.start is None:
        raise InputError(
            "These counts have no dates, so they have no calendar weeks. Give a Series by date, or start= to "
            "gw.Incidence; or forecast days."
        )
    last_weekday = data.dates(0).item().weekday()
    days = int(weekday_number(week_end) - last_weekday) % WEEK
    return days or WEEK


def week_ends(data: Incidence, weeks: int, week_end: object) -> Dates:
    """Return the last day of each of the first `weeks` weeks that are not over."""
    return data.dates(days_left(data, week_end) + WEEK * np.arange(weeks))


def splits_reports(data: Incidence, week_end: object, stream: PlacedStream | None = None) -> bool:
    """Return whether weeks that end on this day cut through the periods that the data, or a stream, came in."""
    period = (stream or data).period
    days_to_end = days_left(data, week_end)
    if stream is not None:
        days_to_end += data.days - stream.first_day
    return days_to_end % period != 0 or WEEK % period != 0
