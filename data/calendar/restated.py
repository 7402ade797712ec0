"""Counts that were given again on later dates: whether each adds to the earlier ones, or takes their place."""

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import Doubt, caution, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import refuse_subtotals
from gwbayes.data.tables.table import Column

_SETTLED, _ALL_THERE = 0.8, 0.9


def added_by_report(
    reading: Reading, dates: Ints, reports: Ints, values: Floats
) -> tuple[Ints, Ints, Floats]:
    """The distinct pairs of a date and a report, and what that report added to each column of `values`."""
    cells = pd.DataFrame(values).groupby([dates, reports]).sum()
    if len(cells) < len(values):
        for column in reading.free:
            _refuse_totals(column, values[:, 0])
        reading.notes.append(
            f"Rows that share both dates were added up: {len(values):,} became {len(cells):,}."
        )
    if _are_restated(reading, cells[0]):
        cells = cells - cells.groupby(level=0).shift(fill_value=0)
    return (
        cells.index.get_level_values(0).to_numpy(),
        cells.index.get_level_values(1).to_numpy(),
        cells.to_numpy(),
    )


def _refuse_totals(column: Column, counts: Floats) -> None:
    """Stop at a label that says it is a total, or that has as many cases as several others together."""
    refuse_subtotals(column)
    sums = np.bincount(column.codes, counts)
    if np.count_nonzero(sums) > 3 and sums.max() > 100 and abs(2 * sums.max() / sums.sum() - 1) < 0.01:
        total = column.spellings[sums.argmax()]
        raise Doubt(
            f"In {quoted(column.name)}, {quoted(total)} has as many cases as all the rest, so it may be their total.",
            way("to read it alone", where=f"{column.name}={total}"),
            remedy=f"Keep the parts with {option('where')}",
        )


def _are_restated(reading: Reading, counts: pd.Series) -> bool:
    """A restated count settles near its largest value, and either mostly rises or comes again in every later report."""
    options, by_date = reading.options, counts.groupby(level=0)
    if options.repeated == "first":
        raise InputError(
            f"With {option('reported')}, every report is used. Leave {option('repeated', 'first')} out."
        )
    if options.repeated is not None or options.cumulative is not None:
        return options.repeated == "last" or bool(options.cumulative)
    steps, again = by_date.diff().dropna(), by_date.size() > 1
    reports = pd.Series(counts.index.get_level_values(1), counts.index).rank(method="dense")
    possible = (reports.max() + 1 - reports.groupby(level=0).min()).sum()
    settles = (
        again.any()
        and counts.min() >= 0
        and by_date.last()[again].sum() >= _SETTLED * by_date.max()[again].sum()
    )
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    rising = rises - 2 * falls > 3 * np.sqrt(rises + falls)
    restated = bool(settles and (rising or len(counts) >= _ALL_THERE * possible))
    ways = (
        way("if each restates the count of its date", cumulative=True),
        way("if each adds to it", cumulative=False),
    )
    if restated and steps.groupby(level=0).last().abs().sum() > 0.2 * by_date.last()[again].sum():
        doubt = Doubt("The later counts of a date are larger, but do not level off.", *ways)
        if not reading.trusted:
            raise doubt
        reading.notes.append(caution(f"{doubt} They were added up."))
        return False
    reading.notes.append(
        f"Each count was taken to {'restate' if restated else 'add to'} those reported before for its date. If not, "
        f"use {option('cumulative', not restated)}."
    )
    return restated
