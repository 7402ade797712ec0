"""The covariates of a series, or its counts by type."""

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.checks import Ints
from gwbayes.data.covariates.frame import gathered
from gwbayes.data.errors import InputError
from gwbayes.data.reading.traits import settled, traits
from gwbayes.data.tables.phrases import option
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Table
from gwbayes.data.typed import TypedTotals


def with_traits(reading: Reading, table: Table, clock: Clock, series: list[Periods], data: Data) -> Data:
    """`data` with what the options add to it. `clock` times the rows of `table`, and `series` are its periods."""
    role = "types" if reading.options.types else "covariates"
    if not getattr(reading.options, role):
        return data
    if len(series) > 1:
        raise InputError(f"{option(role)} is for one outbreak. Choose one with {option('where')}.")
    (periods,) = series
    later = periods.ticks[-1] + periods.step * np.arange(1, 2 + np.ptp(clock.ticks) // periods.step)
    of_row = np.searchsorted(np.append(periods.ticks, later), clock.ticks, side="right") - 1
    if role == "types":
        return _by_type(reading, table, of_row, periods)
    order = np.argsort(clock.ticks, kind="stable")[np.sort(of_row) >= 0]
    frame, of_row = traits(reading, table, role).iloc[order], of_row[order]
    known = (of_row < len(periods)) | np.logical_and.accumulate(
        frame.notna().all(axis=1) | (of_row < len(periods))
    )
    frame, of_row = settled(reading, frame[known], skips=False, series=True)[0], of_row[known]
    if len(absent := np.setdiff1d(np.arange(len(periods)), of_row)):
        if reading.options.missing_values is None:
            raise InputError(
                f"No row has the covariates of {clock.label(periods.ticks[absent[0]])}. Add it, or take those before "
                f"with {option('missing_values', 'fill')}."
            )
        reading.notes.append("A period without a row has the covariates of the one before.")
        before = (np.searchsorted(of_row, absent) - 1).clip(min=0)
        frame, of_row = pd.concat([frame, frame.iloc[before]]), np.append(of_row, absent)
    if np.bincount(of_row).max() > 1:
        reading.notes.append("A period's covariates are the mean of its rows, or their commonest level.")
    rows = gathered(frame, of_row)
    return data.with_covariates(rows.iloc[np.arange(len(rows)).repeat(getattr(data, "period", 1))])


def _by_type(reading: Reading, table: Table, of_row: Ints, periods: Periods) -> TypedTotals:
    """Each generation's total, divided as its rows are."""
    counts = {name: table.named(name, "count") for name in reading.roles.get("count", ())}
    cases = pd.DataFrame(
        {name: np.nan_to_num(reading.loosely([x])) for name, x in counts.items()}, table.rows
    )
    inside = (of_row >= 0) & (of_row < len(periods))
    if len(reading.roles["types"]) == 1:
        types = settled(reading, traits(reading, table, "types")[inside], skips=False)[0].iloc[:, 0]
        each = cases[inside].sum(axis=1).to_numpy() if counts else 1
        cases = pd.get_dummies(types).mul(each, axis=0)
    else:
        cases = cases[inside]
    totals = cases.groupby(of_row[inside]).sum().reindex(range(len(periods)), fill_value=0)
    if (totals.sum(axis=1) != periods.cases).any() or (totals < 0).any(axis=None) or periods.imports.any():
        raise InputError(
            f"{option('types')} takes new local cases that each count once, in generations of whole days. These have "
            "running totals, corrections, repeats or imports. Count them by generation and type, for gw.TypedTotals."
        )
    return TypedTotals(totals)
