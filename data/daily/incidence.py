"""Cases by day."""

import datetime
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.calendar.series import Timed, by_report, in_order, in_time
from gwbayes.data.checks import Floats, Ints, as_counts, frozen, whole
from gwbayes.data.completeness import TELLING, Completeness
from gwbayes.data.covariates.frame import as_covariates, by_day, covariate_arguments
from gwbayes.data.daily.dating import MOST_DAYS, as_date, as_reported, as_rows
from gwbayes.data.daily.interval import NO_DELAY, Delay, GenerationInterval
from gwbayes.data.daily.reports import FEWEST_REPORTS, WEEK, Reports, screened
from gwbayes.data.detection import Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics

_DAY = np.timedelta64(1, "D")


class Incidence(Data):
    """Cases by day, with the generation interval that says whose children they can be.

    Parameters
    ----------
    counts
        A list, or a Series by date, week or numbered day, which is read as `read` would read it. Reports may be
        missing (NaN) or negative; ``source.notes`` say how such days, and backlogs, were taken.
    generation_interval
        A `GenerationInterval`, or its probabilities from lag 1.
    imports
        How many of each count came from outside. They are parents, but nobody's children.
    exact
        If true, the counts are all the cases of an outbreak from its first day. By default they are surveillance
        reports, with noise and weekday effects, of an outbreak that may have begun earlier.
    start, period
        For a list: its first date, and the days that each count covers.
    week_ending
        For a weekly Series: whether each date is the last day of its week. It is if the index is named so, or has a
        weekly frequency of pandas such as that of ``resample("W")``.
    accumulate
        Whether the cases of days without a count are in the next count, as in the differences of running totals.
    detection
        The share of cases that were seen, each independently; or a 90% range such as ``(0.4, 0.8)``, which becomes
        its prior. With `exact`, the counts are then all the cases that were seen, and the true ones are hidden.
    delay
        A `Delay` from infection to the date in the data, or its probabilities from lag 0. m is then by the date of
        infection, and little is known of its last days.
    completeness
        For each count, the known share of it that has been reported so far; or for the last only, as in
        ``[..., 0.9, 0.4]``. `from_reports` learns the shares.
    covariates
        A table with a row for each count, for `gw.varying.Regression`. A row acts on the m of its days, so with a
        `delay` it is by the day of infection. If both have dates they are matched, and later rows serve a forecast.

    Attributes
    ----------
    counts, imports
        One for each row, as given.

    Examples
    --------
    >>> Incidence([1, 0, 2, 1, 0, 5], [0.3, 0.5, 0.2], exact=True).days
    6
    """

    kind = "incidence"
    default_varying = "waves"
    time_unit = "day"
    counts: Any
    imports: Ints
    generation_interval: GenerationInterval
    delay: Delay
    completeness: Completeness
    exact: bool
    start: str | None
    period: int
    accumulate: bool

    def __init__(
        self,
        counts: Any,
        generation_interval: Any,
        imports: Any = None,
        exact: bool = False,
        *,
        start: Any = None,
        period: int | None = None,
        week_ending: bool | None = None,
        accumulate: bool = False,
        detection: Any = 1,
        delay: Any = None,
        completeness: Any = None,
        covariates: Any = None,
        found: None = None,
    ) -> None:
        refuse_found(found, "cases by day")
        self._set(share=Share.of(detection), delay=NO_DELAY if delay is None else Delay.of(delay))
        if not isinstance(exact, bool | np.bool_):
            raise InputError(f"exact must be True or False, but is {exact!r}.")
        interval, counts = GenerationInterval.of(generation_interval), as_rows(counts, "counts")
        start, notes = (
            None if start is None else as_date("start", start),
            [*interval.cautions, *self.delay.cautions],
        )
        period = None if period is None else whole("period", period, 1, 4 * WEEK)
        gaps, given = {"missing_dates": "zero"} if exact else {}, counts
        if timed := in_time(counts, generation_interval=interval, week_ending=week_ending, **gaps):
            completeness = in_order(completeness, counts, generation_interval=interval, **gaps)
            (start, period), counts = _own_dates(timed, start, period), timed.periods.cases
            accumulate, notes = accumulate or timed.periods.accumulate, notes + timed.notes
        self._set(generation_interval=interval, exact=bool(exact), start=start, period=period or 1)
        values = as_reported(counts, lambda row: f"The count of {self.label(row)}")
        self._set(counts=frozen(self._whole(values) if exact else values), accumulate=bool(accumulate))
        self._set(imports=self._imports(imports, timed))
        self._set(completeness=Completeness.of(completeness, self.counts, self.label))
        self._check()
        by_time: dict[str, Any] = {"generation_interval": interval, **gaps}
        self._set(covariates=by_day(covariates, given, self.start, self.days, self.period, **by_time))
        if self.period > 1:
            notes.append(f"Each count is the total of {self.period} days, the first from {self.label(0)} on.")
        labels = (
            () if self.start is None else tuple(map(str, np.datetime64(self.start) + np.arange(self.days)))
        )
        self._set(source=Source(notes=(*notes, *(() if exact else self.reports.notes)), labels=labels))

    @classmethod
    def from_reports(
        cls,
        dates: Any,
        reported: Any,
        interval: Any,
        counts: Any = None,
        as_of: Any = None,
        start: Any = None,
        longest: int | None = None,
        *,
        delay: Any = None,
        detection: Any = 1,
        covariates: Any = None,
        cumulative: bool | None = None,
        early_reports: str | None = None,
        undated: str | None = None,
    ) -> Self:
        """Cases by day or by week as they were known on some date, with how complete the latest are.

        That share is learned from the earlier reports, with weekday effects and drift, and its doubt reaches m.

        Parameters
        ----------
        dates, reported
            For each case, its own date and that of its report; or numbered days. Dates that all fall on one day of
            the week stand for weeks.
        interval
            The `GenerationInterval`.
        counts
            The cases of each row, if it is not one. A correction is negative.
        as_of
            What was reported after this date is unknown to the fit. By default the date of the last report.
        start
            The first date to fit. Earlier cases still teach the delay.
        longest
            The longest delay that is waited for, in days; later reports are left out. By default all count, and the
            nowcast goes back as far as 99.5% of them take.
        delay, detection, covariates
            As for `Incidence`. This `delay` is from infection to `dates`.
        cumulative
            Whether each of the `counts` restates that of its date, and does not add to it. By default that is seen
            from the counts, and noted.
        early_reports, undated
            "skip" leaves out the rows that were reported before their date, or that lack a date.

        Examples
        --------
        >>> data = Incidence.from_reports(cases["onset"], cases["reported"], interval, as_of="2014-09-21")
        >>> gw.nowcast(gw.fit(data))
        """
        interval = GenerationInterval.of(interval)
        options = {"as_of": as_of, "start": start, "longest": longest, "cumulative": cumulative}
        skips = {"early_reports": early_reports, "undated": undated}
        timed = by_report(dates, reported, counts, generation_interval=interval, **options, **skips)
        (first, period), periods = _own_dates(timed, None, None), timed.periods
        own = {"delay": delay, "detection": detection, "completeness": periods.completeness}
        data = cls(periods.cases, interval, start=first, period=period, covariates=covariates, **own)
        notes = tuple(dict.fromkeys([*timed.notes, *data.source.notes]))
        return data.with_source(replace(data.source, notes=notes))

    @property
    def days(self) -> int:
        """The days that the rows cover."""
        return len(self.counts) * self.period

    @cached_property
    def reports(self) -> Reports:
        """The rows as surveillance reports."""
        counts = np.where(self.completeness.shares > 0, self.counts, np.nan)
        return screened(
            counts, self.imports, self.period, self.label, self.accumulate, self.completeness.filling
        )

    @property
    def daily_completeness(self) -> Floats:
        """The share of each day's cases that has been reported so far."""
        return np.repeat(self.completeness.shares, self.period)

    @property
    def report_shares(self) -> Floats:
        """The share of the cases of each of the `reports` that is in so far."""
        so_far, (first, last, *_) = np.append(0, self.daily_completeness.cumsum()), self.reports
        return (so_far[last + 1] - so_far[first]) / (last - first + 1)

    @property
    def little_known_from(self) -> int | None:
        """The day from which under half of each day's infections are in the data yet, if there is one."""
        lags = len(self.delay.probabilities)
        known = np.correlate(np.pad(self.daily_completeness, (0, lags - 1)), self.delay.probabilities) >= 0.5
        first = len(np.trim_zeros(known, "b"))
        return first if first < self.days else None if self.delay == NO_DELAY else self.days - 1

    @property
    def has_weekdays(self) -> bool:
        """Whether reports come often enough for the days of the week to differ."""
        return bool(np.median(self.reports.last - self.reports.first) < 2 and self.period == 1)

    @property
    def local(self) -> Ints:
        """Of exact counts, the cases of each day who are somebody's children: all but imports and the first day's."""
        return np.where(np.arange(self.days) > np.argmax(self.counts > 0), self.counts - self.imports, 0)

    @cached_property
    def possible(self) -> Ints:
        """Of exact counts, 1 for each day that may have had a case, seen or not."""
        possible = (self.counts > 0).astype(np.int64)
        lags = np.flatnonzero(self.generation_interval.probabilities) + 1
        for day in range(self.days if self.misses else 0):
            possible[(day + lags)[day + lags < self.days]] |= possible[day]
        return possible

    @property
    def daily_imports(self) -> Floats:
        """The imports of each day, with those still to be reported. Those of a week are spread evenly."""
        return np.repeat(self.imports / self.period, self.period) / self.daily_completeness.clip(min=TELLING)

    @property
    def infected_imports(self) -> Floats:
        """The `daily_imports` by the day of their infection, which is taken to be the mean delay before."""
        infected = (np.arange(self.days) - round(self.delay.mean)).clip(min=0)
        return np.bincount(infected, self.daily_imports, self.days).astype(float)

    @property
    def daily_counts(self) -> Floats:
        """The count of each day, as given. That of a week is spread evenly."""
        return np.repeat(self.counts / self.period, self.period)

    @property
    def daily_local(self) -> Floats:
        """The local cases of each day, with those still to be reported.

        A report is spread over its days. A day with none, or with too small a share, is interpolated.
        """
        if self.exact:
            return self.local.astype(float)
        (first, last, counts, *_), shares = self.reports, self.report_shares
        kept = shares >= TELLING * shares.max()
        ends = np.column_stack([first, last])[kept].ravel()
        return np.interp(
            np.arange(self.days), ends, np.repeat((counts / shares / (last - first + 1))[kept], 2)
        )

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics(other=(self,))

    @property
    def parents(self) -> int:
        """All the cases, although the latest have not had all their offspring."""
        return int(np.nansum(self.counts.clip(min=0)))

    @property
    def children(self) -> int:
        return int((self.local if self.exact else self.reports.counts).sum())

    def label(self, row: int) -> str:
        """The date or the day of a row."""
        return self.day_label(int(row) * self.period)

    @property
    def shown_counts(self) -> list[str]:
        """The counts as text."""
        return ["no report" if np.isnan(count) else f"{count:,.0f}" for count in self.counts]

    def day_label(self, day: int) -> str:
        """The date of a day, or else its number from 0."""
        return f"day {day}" if self.start is None else str(np.datetime64(self.start) + day * _DAY)

    def dates(self, ahead: Any) -> Any:
        """Of dated counts: the dates so many days after the last."""
        return np.datetime64(self.start, "D") + (self.days - 1 + ahead) * _DAY

    def arguments(self) -> dict[str, Any]:
        return (
            {
                "counts": [None if np.isnan(count) else int(count) for count in self.counts],
                "generation_interval": self.generation_interval.arguments(),
                "imports": self.imports.tolist() if self.imports.any() else None,
                "exact": self.exact,
                "start": self.start,
                "period": self.period,
            }
            | ({"accumulate": True} if self.accumulate else {})
            | ({} if self.delay == NO_DELAY else {"delay": self.delay.arguments()})
            | self.completeness.arguments()
            | self.share.arguments()
            | covariate_arguments(self.covariates)
        )

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        names = "counts", "generation_interval", "imports", "exact", "start", "period"
        later = [name for name in ("accumulate", "detection", "delay", "completeness") if name in arguments]
        covariates = as_covariates(arguments["covariates"]) if "covariates" in arguments else None
        return cls(**{name: arguments[name] for name in (*names, *later)}).with_covariates(covariates)

    def describe(self) -> str:
        every = {1: "daily", WEEK: "weekly"}.get(self.period, f"{self.period}-day")
        what = f"{every} {'cases' if self.exact else 'reports'} of {counted(self.days, 'day')}"
        return what + self.completeness.describe() + self.share.describe()

    def _whole(self, values: Floats) -> Ints:
        remedy = "Leave exact out (--exact), to take the counts as surveillance reports."
        if self.period > 1:
            raise InputError(
                f"Exact counts must be by day, but these are {self.period} days apart. Give 0 for each day "
                f"without a case. Or: {remedy}"
            )
        if (bad := ~(values >= 0)).any():
            fault = "missing" if np.isnan(values[bad][0]) else f"{values[bad][0]:.0f}, which is negative"
            raise InputError(
                f"The count of {self.label(int(bad.argmax()))} is {fault}, so it is not exact. {remedy}"
            )
        return values.astype(np.int64)

    def _imports(self, imports: Any, counts: Timed | None) -> Ints:
        rows = len(self.counts)
        if imports is None:
            return frozen(np.zeros(rows, dtype=np.int64))
        values = np.fromiter(imports := as_rows(imports, "imports"), dtype=object)
        if given := in_time(imports, missing_dates="zero", cumulative=False, week_ending=False):
            values = given.periods.cases.astype(object)
            first = counts.periods.ticks[0] if counts and counts.clock.unit == given.clock.unit else None
            if self.start is not None and given.clock.unit == "date":
                first = datetime.date.fromisoformat(self.start).toordinal()
            if first is not None:
                places = (given.periods.ticks - first) * (given.clock.days or 1) // self.period
                if places.min() < 0 or places.max() >= rows:
                    raise InputError("imports has a date that the counts lack. Give both for the same dates.")
                values = np.bincount(places, given.periods.cases, rows).astype(object)
        if len(values) != rows:
            raise InputError(
                "imports must have one number for each of the counts. Give 0 where there are none."
            )
        values[pd.isna(values) & np.isnan(self.counts)] = 0
        return as_counts(values, lambda row: f"The number of imports of {self.label(row)}")

    def _check(self) -> None:
        interval = self.generation_interval
        if self.days > MOST_DAYS:
            raise InputError(
                f"The counts cover {self.days:,} days, past the limit of {MOST_DAYS:,}. Fit a part."
            )
        if self.days < (fewest := 2 if self.exact else WEEK):
            small = "" if self.exact else " For a small outbreak seen whole, use exact=True (--exact)."
            raise InputError(
                f"The counts cover {counted(self.days, 'day')}, too few: {fewest} are needed.{small}"
            )
        if not (self.counts > 0).any():
            raise InputError(
                "There are no cases: all the counts are zero or missing. Check the column and the dates."
            )
        if (excess := (self.imports > self.counts) & (self.counts >= 0)).any():
            row = int(excess.argmax())
            raise InputError(
                f"There are {self.imports[row]} imports but {self.counts[row]:.0f} cases on {self.label(row)}. "
                "The counts must include the imported cases."
            )
        if self.days - 1 < interval.mean * (1 if self.exact else 1.5):
            raise InputError(
                f"The counts cover {self.days} days, too few for {interval.describe()}: most offspring are yet to "
                "come. Give a longer series, and check that the interval is in days."
            )
        if self.days - 1 < self.delay.mean:
            raise InputError(
                f"The counts cover {self.days} days, too few for {self.delay.describe()}: most of their infections "
                "came before the first. Give a longer series, and check that the delay is in days."
            )
        if self.exact:
            self._check_parents()
        elif len(self.reports.counts) < FEWEST_REPORTS:
            raise InputError(
                f"There are too few reports: {len(self.reports.counts)} can be used, and {FEWEST_REPORTS} are needed."
            )

    def _check_parents(self) -> None:
        pressure = self.generation_interval.pressure(self.possible.astype(float))
        if (orphans := (self.local > 0) & (pressure <= 0)).any():
            day = int(orphans.argmax())
            raise InputError(
                f"On {self.label(day)} there {'is' if self.local[day] == 1 else 'are'} "
                f"{counted(int(self.local[day]), 'case')} with no possible parent: no earlier case lies a generation "
                "interval before. Mark them with imports, give a wider interval, allow for missed cases with "
                "detection, or leave exact out."
            )
        if not pressure.any():
            raise InputError("The first cases are too recent to have had offspring. Give a longer series.")


def _own_dates(timed: Timed, start: str | None, period: int | None) -> tuple[str | None, int]:
    """The first date and the period of a Series. What the user gave must agree, or fill in what its index lacks."""
    periods, clock, _ = timed
    if clock.unit in ("month", "year"):
        raise InputError(f"counts has one row a {clock.unit}, but daily or weekly counts are needed.")
    own = periods.step * (clock.days or 1)
    if clock.unit != "date":
        return start, period or own
    if start not in (None, first := clock.label(periods.ticks[0])) or period not in (None, own):
        raise InputError("These counts have dates of their own. Leave start and period out.")
    return first, own
