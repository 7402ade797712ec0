"""A single date, as a user gives it for an argument."""

import datetime
from contextlib import suppress

import numpy as np
import pandas as pd

from gwbayes.data.calendar.dates import is_date, iso, parse_dates
from gwbayes.data.errors import InputError

MOST_DAYS = 20_000


def day_label(start: str | None, day: int) -> str:
    """Return the date so many days after `start`, or without one the number of that day."""
    if start is None:
        return f"day {day}"
    return str(np.datetime64(start) + np.timedelta64(day, "D"))


def as_date(name: str, value: object) -> str:
    """Return a date as 2020-03-18. A text may have any spelling that leaves no doubt about the day and the month."""
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).date().isoformat()
    if isinstance(value, str):
        with suppress(ValueError):
            return datetime.date.fromisoformat(value[:10]).isoformat()
        if len(value) > len("2020-03") and is_date(value):
            dates = parse_dates(np.array([value], dtype=object), None)
            if len(dates.orders) == 1:
                return iso(dates.days[0])
    raise InputError(f"{name} must be a date such as 2020-03-18, but is {value!r}.")
