"""Cases by day."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from gwbayes.data.base import Source, counted
from gwbayes.data.calendar.series import NO_ROW, Timed, by_report
from gwbayes.data.checks import Floats, Ints, as_counts, frozen, whole
from gwbayes.data.completeness import Completeness
from gwbayes.data.counts import Counts, counts_by_day
from gwbayes.data.covariates.frame import covariate_arguments, stored_covariates
from gwbayes.data.covariates.matching import by_day
from gwbayes.data.daily import refusals
from gwbayes.data.daily.cases_by_day import CasesByDay
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.interval import NO_DELAY, Delay, GenerationInterval
from gwbayes.data.daily.lags import LagsLike
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.detection import DetectionLike, Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.importation import UNKNOWN, are_unknown
from gwbayes.data.inputs import Arguments, DateLike, Values
from gwbayes.data.streams.joining import has_streams, joined
from gwbayes.data.streams.stream import Stream


class Incidence(CasesByDay):
    """Cases by day, with the generation interval that says whose children they can be.

    Parameters
    ----------
    counts
        A list; or a Series by date, week or numbered day, or a table of those times and the counts, which is read as
        `read` would read it. Reports may be missing (NaN) or negative; ``source.notes`` say how such days, and
        backlogs, were taken.
    generation_interval
        A `GenerationInterval`, or its probabilities from lag 1.
    imports
        How many of each count came from outside. They are parents, but nobody's children. With ``"unknown"`` their
        rate is learned, and m is then constant by default. Either way the rate has a path, which a forecast carries on.
    exact
        If true, the counts are all the cases of an outbreak from its first day. By default they are surveillance
        reports, with noise and weekday effects, of an outbreak that may have begun earlier.
    start, period
        For a list: its first date, and the days that each count covers.
    week_ending
        For a weekly Series: whether each date is the last day of its week. By default it is if the dates are
        Saturdays, the index is named so, or it has a weekly frequency such as that of ``resample("W")``.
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
    streams
        Up to 6 further counts of the same infections, each a `Stream` by its name. Give the most numerous as
        `counts`. Where a stream begins earlier or ends later, the counts gain rows without a report.

    Attributes
    ----------
    counts, imports
        One for each row, as given.
    days
        The number of days that the rows cover.

    Examples
    --------
    >>> Incidence([1, 0, 2, 1, 0, 5], [0.3, 0.5, 0.2], exact=True).days
    6
    """

    kind = "incidence"
    default_varying = "waves"

    def __init__(
        self,
        counts: Values,
        generation_interval: LagsLike,
        imports: Values | str | None = None,
        exact: bool = False,
        *,
        start: DateLike | None = None,
        period: int | None = None,
        week_ending: bool | None = None,
        accumulate: bool = False,
        detection: DetectionLike = 1,
        delay: LagsLike | None = None,
        completeness: Values | Completeness | None = None,
        covariates: Values | None = None,
        streams: Mapping[str, Stream] | None = None,
        found: None = None,
    ) -> None:
        refuse_found(found, "cases by day")
        if not isinstance(exact, bool | np.bool_):
            raise InputError(f"exact must be True or False, but is {exact!r}.")
        self._set(
            exact=bool(exact),
            share=Share.of(detection),
            generation_interval=GenerationInterval.of(generation_interval),
            delay=NO_DELAY if delay is None else Delay.of(delay),
        )

        stated = _Dating.stated(start, period)
        self._set_dating(stated)
        read = self._read_counts(counts, week_ending)
        if read.timed is not None:
            self._set_dating(stated.completed_by(read.timed))
            accumulate = accumulate or read.timed.periods.accumulate
        values = refusals.as_exact(read.values, self) if exact else read.values
        self._set(counts=frozen(values), accumulate=bool(accumulate))

        if are_unknown(imports):
            # Two free paths cannot be told apart.
            self._set(unknown_imports=True, default_varying="constant")
            imports = None
        self._set(imports=self._read_imports(imports, read))
        if completeness is not None and not isinstance(completeness, Completeness):
            completeness = read.beside(completeness, "completeness", fill=1)
        self._set(completeness=Completeness.of(completeness, self.counts, self.label))
        self._check()
        if has_streams(streams):
            read = self._join(streams, read)

        self._set(covariates=by_day(covariates, read, self.start, self.period))
        self._set(source=Source(notes=self._notes(read), labels=self._day_labels()))

    @classmethod
    def from_reports(
        cls,
        dates: Values,
        reported: Values,
        interval: LagsLike,
        counts: Values | None = None,
        as_of: DateLike | int | None = None,
        start: DateLike | int | None = None,
        longest: int | None = None,
        *,
        delay: LagsLike | None = None,
        detection: DetectionLike = 1,
        covariates: Values | None = None,
        reporting_changed: DateLike | int | Values | None = None,
        holidays: DateLike | int | Values | None = None,
        cumulative: bool | None = None,
        early_reports: str | None = None,
        undated: str | None = None,
    ) -> Self:
        """Make the cases by day or by week as they were known on some date, with how complete the latest are.

        That share is learned from the reports, whose delay may drift or jump, and its doubt reaches m.

        Parameters
        ----------
        dates, reported
            For each case, its own date and that of its report; or numbered days. Dates that all fall on one day of
            the week stand for weeks. A case without its own date is placed by its report and the delay.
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
            nowcast goes back as far as 99.5% of them take, and at least four weeks.
        delay, detection, covariates
            As for `Incidence`. This `delay` is from infection to `dates`.
        reporting_changed
            A date from which reporting was faster or slower, or several. A change is found without this too, but
            only once the reports show it.
        holidays
            The dates on which reporting paused.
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
        timed = by_report(
            dates,
            reported,
            counts,
            generation_interval=interval,
            as_of=as_of,
            start=start,
            longest=longest,
            reporting_changed=reporting_changed,
            holidays=holidays,
            cumulative=cumulative,
            early_reports=early_reports,
            undated=undated,
        )
        dating = _Dating().completed_by(timed)
        data = cls(
            timed.periods.cases,
            interval,
            start=dating.start,
            period=dating.period,
            delay=delay,
            detection=detection,
            completeness=timed.periods.completeness,
            covariates=covariates,
        )
        notes = tuple(dict.fromkeys([*timed.notes, *data.source.notes]))
        return data.with_source(replace(data.source, notes=notes))

    def arguments(self) -> Arguments:
        arguments: Arguments = {
            "counts": [None if np.isnan(count) else int(count) for count in self.counts],
            "generation_interval": self.generation_interval.arguments(),
            "imports": self.imports.tolist() if self.imports.any() else None,
            "exact": self.exact,
            "start": self.start,
            "period": self.period,
        }
        if self.unknown_imports:
            arguments["imports"] = UNKNOWN
        if self.accumulate:
            arguments["accumulate"] = True
        if self.delay != NO_DELAY:
            arguments["delay"] = self.delay.arguments()
        if self.streams:
            arguments["streams"] = {name: one.stream.arguments() for name, one in self.streams.items()}
        arguments |= self.completeness.arguments()
        arguments |= self.share.arguments()
        return arguments | covariate_arguments(self.covariates)

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        data = cls(
            arguments["counts"],
            arguments["generation_interval"],
            arguments["imports"],
            arguments["exact"],
            start=arguments["start"],
            period=arguments["period"],
            accumulate=arguments.get("accumulate", False),
            detection=arguments.get("detection", 1),
            delay=arguments.get("delay"),
            completeness=arguments.get("completeness"),
            streams=arguments.get("streams"),
        )
        return data.with_covariates(stored_covariates(arguments))

    def describe(self) -> str:
        every = {1: "daily", WEEK: "weekly"}.get(self.period, f"{self.period}-day")
        noun = "cases" if self.exact else "reports"
        text = f"{every} {noun} of {counted(self.days, 'day')}{self.completeness.describe()}{self.share.describe()}"
        if self.unknown_imports:
            return f"{text}, with unknown imports"
        return f"{text}, with {counted(len(self.streams), 'further stream')}" if self.streams else text

    def _join(self, streams: object, counts: Counts) -> Counts:
        """Take in the streams, and return the counts with the empty rows that make them span all of those."""
        placed, before, after, start = joined(self, streams, counts.timed)
        empty = before, after
        values = np.pad(self.counts, empty, constant_values=np.nan)
        self._set(
            streams=placed, start=start, counts=frozen(values), imports=frozen(np.pad(self.imports, empty))
        )
        self._set(completeness=self.completeness.padded(before, after))
        self.__dict__.pop("reports")  # They were screened without the streams.
        return replace(counts, values=values, rows=np.pad(counts.rows, empty, constant_values=NO_ROW))

    def _set_dating(self, dating: "_Dating") -> None:
        self._set(start=dating.start, period=dating.period or 1)

    def _read_counts(self, counts: Values, week_ending: bool | None) -> Counts:
        options: dict[str, object] = {
            "generation_interval": self.generation_interval,
            "week_ending": week_ending,
        }
        if self.exact:
            options["missing_dates"] = "zero"
        return counts_by_day(counts, "counts", lambda row: f"The count of {self.label(row)}", **options)

    def _read_imports(self, imports: Values | None, counts: Counts) -> Ints:
        """Return the imports of each row: by their own times if they have any, and else beside the `counts`."""
        rows = len(self.counts)
        if imports is None:
            return frozen(np.zeros(rows, dtype=np.int64))

        def place(row: int) -> str:
            return f"The number of imports of {self.label(row)}"

        # A date lies within its row whichever end of a week it is, so the calendar is not to move it.
        read = counts_by_day(
            imports, "imports", place, missing_dates="zero", cumulative=False, week_ending=False
        )
        values = read.values
        if read.timed is not None:
            values = self._imports_by_time(read.timed, counts.timed)
        elif len(values) == counts.given_rows:
            values = np.where(counts.rows == NO_ROW, 0, values[counts.rows])
        if len(values) != rows:
            raise InputError(
                "imports must have one number for each of the counts. Give 0 where there are none."
            )

        not_reported = np.isnan(values) & np.isnan(self.counts)
        return as_counts(np.where(not_reported, 0, values), place)

    def _imports_by_time(self, imports: Timed, counts: Timed | None) -> Floats:
        """Return the imports that fall in each row, or as they are if the counts have no times of their kind."""
        if self.start is not None and imports.clock.unit == "date":
            first_tick = datetime.date.fromisoformat(self.start).toordinal()
        elif counts is not None and counts.clock.unit == imports.clock.unit:
            first_tick = counts.periods.ticks[0]
        else:
            return imports.periods.cases.astype(float)

        days = (imports.periods.ticks - first_tick) * (imports.clock.days or 1)
        rows = days // self.period
        outside = (rows < 0) | (rows >= len(self.counts))
        if outside.any():
            time = imports.clock.label(imports.periods.ticks[outside][0])
            raise InputError(
                f"imports has a date that the counts lack: {time}. Give both for the same dates."
            )
        return np.bincount(rows, imports.periods.cases, len(self.counts)).astype(float)

    def _check(self) -> None:
        refusals.check_counts(self)
        refusals.check_span(self)
        if self.exact:
            refusals.check_parents(self)
        else:
            refusals.check_reports(self)

    def _notes(self, counts: Counts) -> tuple[str, ...]:
        notes = [*self.generation_interval.cautions, *self.delay.cautions]
        if counts.timed is not None:
            notes += counts.timed.notes
        if self.period > 1:
            notes.append(f"Each count is the total of {self.period} days, the first from {self.label(0)} on.")
        if not self.exact:
            notes += self.reports.notes
        for stream in self.streams.values():
            notes += stream.notes
        return tuple(notes)

    def _day_labels(self) -> tuple[str, ...]:
        if self.start is None:
            return ()
        dates = np.datetime64(self.start) + np.arange(self.days)
        return tuple(str(date) for date in dates)


class _Dating(NamedTuple):
    """The first date of a series and the days that each of its rows covers, as far as they are known."""

    start: str | None = None
    period: int | None = None

    @classmethod
    def stated(cls, start: DateLike | None, period: int | None) -> "_Dating":
        """Return what the user gave as `start` and `period`, checked."""
        return cls(
            start=None if start is None else as_date("start", start),
            period=None if period is None else whole("period", period, 1, 4 * WEEK),
        )

    def completed_by(self, timed: Timed) -> "_Dating":
        """Return the dating of a Series. What the user gave must agree, or fill in what its index lacks."""
        clock = timed.clock
        if clock.unit in ("month", "year"):
            raise InputError(f"counts has one row a {clock.unit}, but daily or weekly counts are needed.")
        period = timed.periods.step * (clock.days or 1)
        if clock.unit != "date":
            return _Dating(self.start, self.period or period)

        start = clock.label(timed.periods.ticks[0])
        if self.start not in (None, start) or self.period not in (None, period):
            raise InputError("These counts have dates of their own. Leave start and period out.")
        return _Dating(start, period)
