"""Traced cases with dates, of whom the latest may not have had all their offspring."""

from numbers import Real
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Source, counted
from gwbayes.data.calendar.dates import iso
from gwbayes.data.calendar.events import Events, are_weeks_apart, read_events
from gwbayes.data.checks import Ints, as_counts, frozen, is_sequence, whole
from gwbayes.data.covariates.frame import covariate_arguments
from gwbayes.data.covariates.matching import by_case
from gwbayes.data.daily import refusals
from gwbayes.data.daily.dating import MOST_DAYS, as_date
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import GenerationInterval
from gwbayes.data.daily.lags import LagsLike
from gwbayes.data.errors import InputError
from gwbayes.data.importation import Importation
from gwbayes.data.infectors import OUTSIDE, are_not_known, as_infectors, offspring_of, with_gaps
from gwbayes.data.inputs import Arguments, DateLike, Values, as_column, own_row
from gwbayes.data.notes import caution

_FEWEST_WEEKS = 4  # So many dates seldom share a weekday by chance.


class DatedCases(Incidence):
    """Who infected whom, and when. Each case counts as a parent for the part of the interval that has passed.

    Parameters
    ----------
    days
        The date of each case, in any spelling that `read` takes; or its day as a number.
    infectors
        For each case, the position in `days` of its infector, from 0; None if that is not known; or -1 for a case that
        is known to have come from outside. An unknown infector is one of the earlier cases. Unless a case after the
        first day is marked with -1, it may also be someone outside, at a steady rate that is learned.
    generation_interval
        A `GenerationInterval`, or its probabilities from lag 1.
    end
        The last date or day up to which all cases are known. By default that of the last case.
    covariates
        A table with a row for each case, for `gw.varying.Regression`.

    Attributes
    ----------
    case_days, infectors
        The day of each case, counted from the first case, and the position of its infector or -1.
    unlinked
        Whether its infector is unknown. Those of the first day began the outbreak, and are not.

    Examples
    --------
    >>> DatedCases([0, 3, 4, 6], [None, 0, 0, 1], [0.1, 0.2, 0.4, 0.3], end=8).offspring.tolist()
    [2, 1, 0, 0]
    """

    kind = "dated cases"
    default_varying = "constant"
    case_days: Ints
    infectors: Ints
    unlinked: np.ndarray

    def __init__(
        self,
        days: Values,
        infectors: Values,
        generation_interval: LagsLike,
        *,
        end: DateLike | int | None = None,
        covariates: Values | None = None,
    ) -> None:
        if not (is_sequence(days) and is_sequence(infectors)) or len(getattr(days, "shape", ())) > 1:
            raise InputError("days and infectors must be lists, with an entry for each case.")
        given = as_column(days)
        record = _read_days(given, end)
        positions = as_infectors(infectors, len(given), "days")
        self._set(case_days=frozen(record.days), infectors=frozen(positions))

        counts = np.bincount(record.days, minlength=record.last_day + 1)
        unlinked = are_not_known(infectors) & (record.days > 0)
        if ((positions == OUTSIDE) & ~unlinked & (record.days > 0)).any():
            # The marks leave no way in from outside, but for a case that nobody here can have infected.
            pressure = GenerationInterval.of(generation_interval).pressure((counts > 0).astype(float))
            unlinked &= pressure[record.days] > 0
        self._set(unlinked=frozen(unlinked))
        imports = np.bincount(record.days[(positions == OUTSIDE) & ~unlinked], minlength=len(counts))
        super().__init__(counts, generation_interval, imports, exact=True, start=record.start)

        notes = (*record.cautions, *self._notes_on_links(has_end=end is not None))
        self._set(covariates=by_case(covariates, len(given), given.index))
        self._set(source=Source(notes=notes, labels=self.source.labels))

    @property
    def offspring(self) -> Ints:
        """The recorded children of each case so far."""
        return offspring_of(self.infectors)

    @property
    def children(self) -> int:
        """The cases whose infector is known."""
        return int(self.linked_by_day.sum())

    @property
    def local(self) -> Ints:
        return self.counts - self.imports

    @property
    def unlinked_by_day(self) -> Ints:
        """The cases of each day whose infector is unknown.

        :meta private:
        """
        return np.bincount(self.case_days[self.unlinked], minlength=self.days)

    @property
    def linked_by_day(self) -> Ints:
        """The cases of each day whose infector is known.

        :meta private:
        """
        return self.local - self.unlinked_by_day

    @property
    def importation(self) -> Importation:
        marks = super().importation
        return Importation.UNKNOWN if marks is Importation.NONE and self.unlinked.any() else marks

    @property
    def steady_imports(self) -> bool:
        """Beside links that are missing, a path of unmarked imports could stand for any growth."""
        return self.importation is Importation.UNKNOWN

    def arguments(self) -> Arguments:
        def plain(day: int) -> int | str:
            return day if self.start is None else self.label(day)

        return {
            "days": [plain(day) for day in self.case_days.tolist()],
            "infectors": with_gaps(self.infectors, self.unlinked),
            "generation_interval": self.generation_interval.arguments(),
            "end": plain(self.days - 1),
            **covariate_arguments(self.covariates),
        }

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        return cls(
            arguments["days"],
            arguments["infectors"],
            arguments["generation_interval"],
            end=arguments.get("end"),
            covariates=arguments.get("covariates"),
        )

    def describe(self) -> str:
        unknown = f", {self.unlinked.sum():,} with no known infector" if self.unlinked.any() else ""
        return f"{counted(len(self.infectors), 'traced case')} over {counted(self.days, 'day')}{unknown}"

    def _check(self) -> None:
        # A named parent need not lie a generation interval before its child, and any other case may be an import.
        refusals.check_counts(self)
        refusals.check_span(self)

    def _notes_on_links(self, has_end: bool) -> list[str]:
        notes = []
        if not has_end:
            notes.append(
                f"The record was taken to stop with its last case, on {self.label(self.days - 1)}. If none came for "
                "some time after, say until when with end, or m is too high."
            )
        is_child = self.infectors != OUTSIDE
        lags = self.case_days[is_child] - self.case_days[self.infectors[is_child]]
        odd = np.count_nonzero((lags < 1) | (lags > len(self.generation_interval.probabilities)))
        if odd:
            links = counted(int(odd), "link")
            notes.append(f"The interval does not allow the lag of {links}. They count all the same.")
        return notes


class _Record(NamedTuple):
    """The day of each case and the last that was seen, counted from the first case, whose date is `start`."""

    days: Ints
    last_day: int
    start: str | None
    cautions: list[str]


def _read_days(given: pd.Series, end: DateLike | int | None) -> _Record:
    if given.empty:
        raise InputError("There are no cases. Give the day and the infector of each.")

    first_entry = next(iter(given.dropna()), 0)
    if isinstance(first_entry, Real):
        days = as_counts(given, lambda i: f"The day of case {i}")
        last_day = days.max() if end is None else whole("end", end)
        start = None
        cautions = []
    else:
        events = read_events(given, "days")
        days = _single_days(events, given)
        last_day = days.max() if end is None else pd.Timestamp(as_date("end", end)).toordinal()
        start = iso(days.min())
        cautions = _doubts_about(events)

    latest = int(days.argmax())
    if last_day < days[latest]:
        raise InputError(
            f"Case {latest}{own_row(given, latest)} comes after the end, {end}. Leave it out, or end later."
        )
    if last_day - days.min() >= MOST_DAYS:
        raise InputError(f"The cases span more than {MOST_DAYS:,} days. Check their dates.")
    return _Record(days - days.min(), int(last_day - days.min()), start, cautions)


def _single_days(events: Events, given: pd.Series) -> Ints:
    faulty = (events.first != events.last) | (events.unit != "date")  # NaN is not equal to itself.
    if faulty.any():
        i = int(faulty.argmax())
        raise InputError(
            f"The date of case {i}{own_row(given, i)} must be a date such as 2020-03-18, but is {given.iloc[i]!r}. "
            "For cases by week, count them and use gw.Incidence."
        )
    return events.first.astype(np.int64)


def _doubts_about(events: Events) -> list[str]:
    """Return a caution if the dates seem to stand for weeks, or if one lies far from all others."""
    distinct = events.distinct_days
    if are_weeks_apart(distinct, _FEWEST_WEEKS):
        return [
            caution(
                f"All the dates in {events.name!r} fall on one weekday, and were taken as exact days. If they stand "
                "for weeks, count the cases by week and use gw.Incidence."
            )
        ]
    return events.stray_dates()
