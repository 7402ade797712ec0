"""The covariates of a series, or its counts by type."""

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.checks import Ints
from gwbayes.data.covariates.frame import gathered
from gwbayes.data.errors import InputError
from gwbayes.data.reading.traits import traits, without_gaps
from gwbayes.data.tables.phrases import option
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Table
from gwbayes.data.typed import TypedTotals


def with_traits(reading: Reading, table: Table, clock: Clock, series: list[Periods], data: Data) -> Data:
    """Add to `data` what the options ask for. `clock` times the rows of `table`, and `series` are its periods."""
    role = "types" if reading.options.types else "covariates"
    if not getattr(reading.options, role):
        return data
    if len(series) > 1:
        raise InputError(f"{option(role)} is for one outbreak. Choose one with {option('where')}.")
    (periods,) = series
    if role == "types":
        return _by_type(reading, table, _period_of_rows(clock, periods), periods)
    covariates = _covariates(reading, table, clock, periods)
    for_each_day = np.arange(len(covariates)).repeat(getattr(data, "period", 1))
    return data.with_covariates(covariates.iloc[for_each_day])


def _period_of_rows(clock: Clock, periods: Periods) -> Ints:
    """Number the period of each row: -1 before the first, and on past the last."""
    further = np.arange(1, 2 + np.ptp(clock.ticks) // periods.step)
    starts = np.append(periods.ticks, periods.ticks[-1] + periods.step * further)
    return np.searchsorted(starts, clock.ticks, side="right") - 1


def _covariates(reading: Reading, table: Table, clock: Clock, periods: Periods) -> pd.DataFrame:
    """Return a row of covariates for each period, and for as many later ones as have them all."""
    period = _period_of_rows(clock, periods)
    order = np.argsort(clock.ticks, kind="stable")
    order = order[period[order] >= 0]
    frame = traits(reading, table, "covariates").iloc[order]
    period = period[order]
    usable = (period < len(periods)) | frame.notna().all(axis=1).to_numpy()
    kept = np.logical_and.accumulate(usable)
    frame = without_gaps(reading, frame[kept], series=True)
    period = period[kept]

    absent = np.setdiff1d(np.arange(len(periods)), period)
    if len(absent):
        if reading.options.missing_values is None:
            raise InputError(
                f"No row has the covariates of {clock.label(periods.ticks[absent[0]])}. Add it, or take those before "
                f"with {option('missing_values', 'fill')}."
            )
        reading.notes.append("A period without a row has the covariates of the one before.")
        before = (np.searchsorted(period, absent) - 1).clip(min=0)
        frame = pd.concat([frame, frame.iloc[before]])
        period = np.append(period, absent)
    if np.bincount(period).max() > 1:
        reading.notes.append("A period's covariates are the mean of its rows, or their commonest level.")
    return gathered(frame, period)


def _by_type(reading: Reading, table: Table, period: Ints, periods: Periods) -> TypedTotals:
    """Divide each generation's total among the types, as its rows are divided."""
    inside = (period >= 0) & (period < len(periods))
    cases = pd.DataFrame(index=table.rows)
    for name in reading.roles.get("count", ()):
        cases[name] = np.nan_to_num(reading.loosely([table.named(name, "count")]))
    cases = cases[inside]
    if len(reading.roles["types"]) == 1:
        types = without_gaps(reading, traits(reading, table, "types")[inside]).iloc[:, 0]
        weights = cases.sum(axis=1).to_numpy() if reading.has("count") else 1
        cases = pd.get_dummies(types).mul(weights, axis=0)
    totals = cases.groupby(period[inside]).sum().reindex(range(len(periods)), fill_value=0)
    if (totals.sum(axis=1) != periods.cases).any() or (totals < 0).any(axis=None) or periods.imports.any():
        raise InputError(
            f"{option('types')} takes new local cases that each count once, in generations of whole days. These have "
            "running totals, corrections, repeats or imports. Count them by generation and type, for gw.TypedTotals."
        )
    return TypedTotals.from_arguments({"frame": totals.to_dict("list")})
