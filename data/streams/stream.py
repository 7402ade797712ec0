"""A stream, as a user gives it."""

import copy
from numbers import Integral
from typing import Self

import numpy as np

from gwbayes.data.calendar.series import Timed
from gwbayes.data.checks import Floats, frozen, whole
from gwbayes.data.counts import counts_by_day
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.interval import Delay
from gwbayes.data.daily.lags import LagsLike
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, DateLike, Values

# The calendar keeps the days, and lets counts be missing, only if it is given an interval. Any will do.
_ANY_INTERVAL = [1.0]


class Stream:
    """Another count of the infections behind an `Incidence`, such as admissions or deaths.

    Parameters
    ----------
    counts
        A list; or a Series by date, week or numbered day. Reports may be missing (NaN) or negative, as in an
        `Incidence`. They may begin and end on other days than its counts do.
    delay
        A `Delay` from infection to the date in these counts, or its probabilities from lag 0.
    start
        For a list: its first date, or beside counts without dates the number of its first day. By default it begins
        with those counts.
    period
        For a list: the days that each count covers. By default as in the `Incidence`.
    week_ending, accumulate
        As for `Incidence`.

    Examples
    --------
    >>> deaths = gw.Stream(table["deaths"], gw.Delay(mean=21, sd=9))
    >>> data = gw.Incidence(table["cases"], interval, delay=gw.Delay(mean=7, sd=3), streams={"deaths": deaths})
    >>> gw.forecast(gw.fit(data), weeks=4, stream="deaths")
    """

    counts: Floats
    delay: Delay
    start: str | int | None
    period: int | None
    accumulate: bool
    numbered_by: int | None = None  # The days from one number to the next, if the counts were numbered.
    notes: tuple[str, ...] = ()

    def __init__(
        self,
        counts: Values,
        delay: LagsLike | None = None,
        *,
        start: DateLike | int | None = None,
        period: int | None = None,
        week_ending: bool | None = None,
        accumulate: bool = False,
    ) -> None:
        if delay is None:
            raise InputError(
                "A stream needs its delay from infection, which tells whose infections it counts. Give one, as in "
                "gw.Stream(deaths, gw.Delay(mean=21, sd=9))."
            )
        read = counts_by_day(
            counts,
            "counts",
            lambda row: f"The count in row {row} of the stream",
            generation_interval=_ANY_INTERVAL,
            week_ending=week_ending,
        )
        self.__dict__.update(
            counts=frozen(read.values),
            delay=Delay.of(delay),
            start=_as_start(start),
            period=None if period is None else whole("period", period, 1, 4 * WEEK),
            accumulate=bool(accumulate),
        )
        if read.timed is not None:
            self._take_times(read.timed)
        if not (self.counts > 0).any():
            raise InputError("The stream has no cases: all its counts are zero or missing. Check the column.")

    def _take_times(self, timed: Timed) -> None:
        clock = timed.clock
        if clock.unit in ("month", "year"):
            raise InputError(f"The stream has one row a {clock.unit}, but daily or weekly counts are needed.")
        period = timed.periods.step * (clock.days or 1)
        if clock.unit == "date":
            start = clock.label(timed.periods.ticks[0])
            if self.start not in (None, start) or self.period not in (None, period):
                raise InputError("These counts have dates of their own. Leave start and period out.")
            self.__dict__.update(start=start)
        elif self.start is None:
            self.__dict__.update(start=first_number(timed), numbered_by=clock.days or 1)
        self.__dict__.update(
            period=self.period or period,
            accumulate=self.accumulate or bool(timed.periods.accumulate),
            notes=tuple(timed.notes),
        )

    def moved_to(self, start: str | int, period: int) -> Self:
        """Return the same counts from this `start` on, with the period settled.

        :meta private:
        """
        moved = copy.copy(self)
        moved.__dict__.update(start=start, period=period, numbered_by=None)
        return moved

    def arguments(self) -> Arguments:
        """Return the keywords that make this stream, in plain JSON types."""
        return {
            "counts": [None if np.isnan(count) else int(count) for count in self.counts],
            "delay": self.delay.arguments(),
            "start": self.start,
            "period": self.period,
            "accumulate": self.accumulate,
        }

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Stream cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stream) and self.arguments() == other.arguments()

    def __hash__(self) -> int:
        return hash((self.delay, self.start, len(self.counts)))

    def __repr__(self) -> str:
        return f"<Stream: {len(self.counts):,} counts, with {self.delay.describe()}>"


def first_number(timed: Timed) -> int:
    """Return the number of the first day of counts whose days or weeks are numbered."""
    return int(timed.periods.ticks[0]) * (timed.clock.days or 1)


def _as_start(start: DateLike | int | None) -> str | int | None:
    if start is None:
        return None
    if isinstance(start, Integral):
        return int(start)
    return as_date("start", start)
