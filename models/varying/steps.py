"""m changes at known times."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Ints, is_sequence, whole
from gwbayes.data.errors import InputError
from gwbayes.models.split import Split, in_time
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term


@dataclass(frozen=True)
class Steps(Linear):
    """m is constant between given times, and starts afresh at each. A forecast keeps the last m.

    Each m has the prior on its own, and the dispersion is shared. A Dirichlet or DP law is that of the first
    period, and each later one tilts it by a normal amount that changes log m by about 1.

    Parameters
    ----------
    at
        The parent generations or days, counted from 0, that are the first with a new m. If the data have dates, a
        date such as "2020-03-18" stands for the generation that holds it.
    """

    label: ClassVar[str] = "steps"
    at: Sequence[int | str]

    def __post_init__(self) -> None:
        are_several = is_sequence(self.at) and np.ndim(self.at) > 0
        at = tuple(map(_moment, self.at if are_several else [self.at]))
        if not at:
            raise InputError("at is empty. Give the generations or dates of the steps, or use Constant().")
        object.__setattr__(self, "at", at)

    def terms(self, periods: int) -> list[Term]:
        return [Term.of_periods(periods, first=1, own_means=True)]

    def resolve(self, data: Data) -> Self:
        moments: dict[int, int | str] = {}
        for moment in self.at:
            generation = _generation_of(moment, data)
            if generation in moments:
                raise InputError(
                    f"The steps at {moments[generation]} and {moment} fall in one {data.time_unit}. Keep one."
                )
            moments[generation] = moment
        return type(self)(sorted(moments))

    def period_of(self, data: Data) -> Ints:
        return np.searchsorted(self.at, np.arange(len(in_time(data).periods)), side="right")

    def split(self, data: Data) -> Split:
        return in_time(data).merged(self.period_of(data), data.sufficient)

    def __repr__(self) -> str:
        return f"Steps(at={list(self.at)})"


def _moment(value: object) -> int | str:
    """Return a step as the number of a generation, or as a date such as 2020-03-18."""
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).date().isoformat()
    if not isinstance(value, str):
        return whole("Each step in at", value)
    if re.fullmatch(r"\d{1,7}", value.strip()):
        return int(value)
    try:
        return datetime.date.fromisoformat(value.strip()).isoformat()
    except ValueError:
        raise InputError(
            f"The step {value!r} is neither a generation nor a date such as 2020-03-18."
        ) from None


def _generation_of(moment: int | str, data: Data) -> int:
    """Return the generation or day in which a step falls, if the data have one on either side of it."""
    last = len(in_time(data).periods) - 1
    generation = moment if isinstance(moment, int) else _generation_on(moment, data)
    if generation is None or not 1 <= generation <= last:
        side = "a parent generation" if data.time_unit == "generation" else f"a {data.time_unit}"
        raise InputError(
            f"The step at {moment} lies outside the data: it needs {side} on either side. {_remedy(data, last)}"
        )
    return generation


def _generation_on(date: str, data: Data) -> int | None:
    """Return the generation or day that holds a date, or None if that is after the last one began."""
    dates = data.source.dates
    if dates is None:
        raise InputError(
            f"The data have no dates, so the step at {date} cannot be placed. Give a {data.time_unit}, counted "
            "from 0, or load dated cases with gw.read."
        )
    if np.datetime64(date) > dates[-1]:
        return None
    return int(np.searchsorted(dates, np.datetime64(date), side="right")) - 1


def _remedy(data: Data, last: int) -> str:
    if not last:
        return "They have only one."
    dates = data.source.dates
    if dates is None:
        return f"Give a {data.time_unit} from 1 to {last}."
    latest = dates[-1]
    if len(dates) > last + 1:  # The last date is that of a generation which has not reproduced.
        latest -= 1
    return f"Give a {data.time_unit} from 1 to {last}, or a date from {dates[1]} to {latest}."
