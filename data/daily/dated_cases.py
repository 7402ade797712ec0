"""Traced cases with dates, of whom the latest may not have had all their offspring."""

from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Source, counted
from gwbayes.data.checks import Ints, as_counts, frozen, is_sequence, whole
from gwbayes.data.covariates.frame import by_case, covariate_arguments
from gwbayes.data.daily.dating import MOST_DAYS, as_date
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.infectors import as_infectors


class DatedCases(Incidence):
    """Who infected whom, and when. Each case counts as a parent for the part of the interval that has passed.

    Parameters
    ----------
    days
        The date of each case, or its day as a number.
    infectors
        For each case, the position in `days` of its infector, from 0; or None or -1 for one from outside.
    generation_interval
        A `GenerationInterval`, or its probabilities from lag 1.
    end
        The last date or day up to which all cases are known. By default that of the last case.
    covariates
        A table with a row for each case, for `gw.varying.Regression`.

    Attributes
    ----------
    case_days, infectors
        Of each case. Days count from the first case.

    Examples
    --------
    >>> DatedCases([0, 3, 4, 6], [None, 0, 0, 1], [0.1, 0.2, 0.4, 0.3], end=8).offspring.tolist()
    [2, 1, 0, 0]
    """

    kind = "dated cases"
    default_varying = "constant"
    case_days: Ints
    infectors: Ints

    def __init__(
        self, days: Any, infectors: Any, generation_interval: Any, *, end: Any = None, covariates: Any = None
    ) -> None:
        if not (is_sequence(days) and is_sequence(infectors)):
            raise InputError("days and infectors must be lists, with an entry for each case.")
        when, start, last = _numbered(list(days), end)
        sources = as_infectors(list(infectors), len(when), "days")
        self._set(case_days=frozen(when), infectors=frozen(sources))
        counts, imports = (np.bincount(x, minlength=last + 1) for x in (when, when[sources < 0]))
        super().__init__(counts, generation_interval, imports, True, start=start)
        self._set(covariates=by_case(covariates, days if hasattr(days, "__len__") else when))
        lags, notes = (when - when[sources])[sources >= 0], []
        if end is None:
            notes.append(
                f"The record was taken to stop with its last case, on {self.label(last)}. If none came for some "
                "time after, say until when with end, or m is too high."
            )
        if odd := int(np.sum((lags < 1) | (lags > len(self.generation_interval.probabilities)))):
            notes.append(
                f"The interval does not allow the lag of {counted(odd, 'link')}. They count all the same."
            )
        self._set(source=Source(notes=tuple(notes), labels=self.source.labels))

    @property
    def offspring(self) -> Ints:
        """The children of each case so far."""
        return np.bincount(self.infectors[self.infectors >= 0], minlength=len(self.infectors))

    @property
    def local(self) -> Ints:
        return self.counts - self.imports

    def arguments(self) -> dict[str, Any]:
        def plain(day: int) -> int | str:
            return day if self.start is None else self.label(day)

        return {
            "days": [plain(day) for day in self.case_days.tolist()],
            "infectors": self.infectors.tolist(),
            "generation_interval": self.generation_interval.arguments(),
            "end": plain(self.days - 1),
        } | covariate_arguments(self.covariates)

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        names = "days", "infectors", "generation_interval", "end", "covariates"
        return cls(**{name: arguments.get(name) for name in names})

    def describe(self) -> str:
        return f"{counted(len(self.infectors), 'traced case')} over {counted(self.days, 'day')}"

    def _check_parents(self) -> None:
        """Every parent is named."""


def _numbered(days: list[Any], end: Any) -> tuple[Ints, str | None, int]:
    """The days from the first case, its date if it has one, and the last day."""
    if not days:
        raise InputError("There are no cases. Give the day and the infector of each.")
    if isinstance(days[0], Real) and not pd.isna(days[0]):
        when, start = as_counts(days, lambda i: f"The day of case {i}"), None
        last = when.max() if end is None else whole("end", end)
    else:
        dates = np.array(
            [as_date(f"The date of case {i}", day) for i, day in enumerate(days)], "datetime64[D]"
        )
        when, start = dates.astype(np.int64), str(dates.min())
        last = when.max() if end is None else np.datetime64(as_date("end", end)).astype(np.int64)
    if last < when.max():
        raise InputError(f"Case {when.argmax()} comes after the end, {end}. Leave it out, or end later.")
    if last - when.min() >= MOST_DAYS:
        raise InputError(f"The cases span more than {MOST_DAYS:,} days. Check their dates.")
    return when - when.min(), start, int(last - when.min())
