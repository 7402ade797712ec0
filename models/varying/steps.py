"""m changes at known times."""

import datetime
import re
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Ints, is_sequence, whole
from gwbayes.data.errors import InputError
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.split import Split, in_time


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
    at: Any

    def __post_init__(self) -> None:
        at = tuple(map(_moment, self.at if is_sequence(self.at) and np.ndim(self.at) else [self.at]))
        if not at:
            raise InputError("at is empty. Give the generations or dates of the steps, or use Constant().")
        object.__setattr__(self, "at", at)

    def terms(self, periods: int) -> list[Term]:
        return [Term.of_periods(periods, first=1, own_means=True)]

    def resolve(self, data: Data) -> Self:
        last, dates = len(in_time(data).periods) - 1, data.source.dates
        found: dict[int, int | str] = {}
        unit = data.time_unit
        for moment in self.at:
            if isinstance(moment, str) and dates is None:
                raise InputError(
                    f"The data have no dates, so the step at {moment} cannot be placed. Give a {unit}, counted "
                    "from 0, or load dated cases with gw.read."
                )
            generation = (
                moment
                if dates is None or not isinstance(moment, str)
                else (int(np.searchsorted(dates, np.datetime64(moment), side="right")) - 1)
            )
            past = dates is not None and isinstance(moment, str) and np.datetime64(moment) > dates[-1]
            if past or not 1 <= generation <= last:
                span = ""
                if dates is not None and last:
                    span = f", or a date from {dates[1]} to {dates[-1] - (len(dates) > last + 1)}"
                remedy = f"Give a {unit} from 1 to {last}{span}." if last else "They have only one."
                side = "a parent generation" if unit == "generation" else f"a {unit}"
                raise InputError(
                    f"The step at {moment} lies outside the data: it needs {side} on either side. {remedy}"
                )
            if generation in found:
                raise InputError(
                    f"The steps at {found[generation]} and {moment} fall in one {unit}. Keep one."
                )
            found[generation] = moment
        return type(self)(sorted(found))

    def period_of(self, data: Data) -> Ints:
        return np.searchsorted(self.at, np.arange(len(in_time(data).periods)), side="right")

    def split(self, data: Data) -> Split:
        return in_time(data).merged(self.period_of(data), data.sufficient)

    def __repr__(self) -> str:
        return f"Steps(at={list(self.at)})"


def _moment(value: Any) -> int | str:
    """A generation, or a date as 2020-03-18."""
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value).date().isoformat()
    if not isinstance(value, str):
        return whole("Each step in at", value)
    try:
        return (
            int(value)
            if re.fullmatch(r"\d{1,7}", value.strip())
            else str(datetime.date.fromisoformat(value.strip()))
        )
    except ValueError:
        raise InputError(
            f"The step {value!r} is neither a generation nor a date such as 2020-03-18."
        ) from None
