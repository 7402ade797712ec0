"""Counts that were given again on later dates: whether each adds to the earlier ones, or takes their place."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.phrases import Doubt, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import refuse_subtotals
from gwbayes.data.tables.table import Column

UNDATED = -(2**40)  # Before any tick.

_SETTLED = 0.8  # The least share of its largest value at which a restated count ends.
_ALL_THERE = 0.9  # The least share of the possible cells that a table of whole snapshots has.
_FEWEST_COPIED = 3  # A report of fewer dates may have each twice by chance.
_MOST_CODES = 100  # A column with more different numbers is a measurement, and no label.


@dataclass(frozen=True, eq=False)
class Reports:
    """For each row: the tick of its date, that of its report, and its cases and imports as two columns.

    The date of a row that has none is `UNDATED`.
    """

    dates: Ints
    reported: Ints
    values: Floats

    @property
    def undated(self) -> Flags:
        """Whether each row has only the time of its report."""
        return self.dates == UNDATED

    @property
    def cases(self) -> Floats:
        """The cases of each row."""
        return self.values[:, 0]

    @property
    def imports(self) -> Floats:
        """The imported cases of each row."""
        return self.values[:, 1]

    def take(self, kept: Flags) -> "Reports":
        """Return the rows that are `kept`."""
        return Reports(self.dates[kept], self.reported[kept], self.values[kept])

    def cells(self) -> pd.DataFrame:
        """Add up the cases and the imports of each pair of a date and a report."""
        frame = pd.DataFrame(self.values, columns=["cases", "imports"])
        return frame.groupby([self.dates, self.reported]).sum().rename_axis(["date", "report"])


def added_by_report(reading: Reading, reports: Reports) -> Reports:
    """Return a row for each pair of a date and a report, with what that report added."""
    reports = _without_copies(reading, reports)
    cells = reports.cells()
    if len(cells) < len(reports.dates):
        for column in reading.free:
            _refuse_totals(column, reports.cases)
        reading.notes.append(
            f"Rows that share both dates were added up: {len(reports.dates):,} became {len(cells):,}."
        )
    if _are_restated(reading, cells["cases"]):
        cells = cells - cells.groupby("date").shift(fill_value=0)
    return Reports(
        dates=cells.index.get_level_values("date").to_numpy(),
        reported=cells.index.get_level_values("report").to_numpy(),
        values=cells.to_numpy(),
    )


def _without_copies(reading: Reading, reports: Reports) -> Reports:
    """Leave out the earlier copy of a report that stands twice in the table.

    Most pairs of dates have one number of rows, such as one for each region. A copy shows as a multiple of it.
    """
    rows = pd.DataFrame({"date": reports.dates, "report": reports.reported, "cases": reports.cases})
    by_cell = rows.groupby(["date", "report"])
    sizes = by_cell.size()
    usual = int(sizes.mode().min())
    if (sizes == usual).all() or (sizes == usual).mean() <= 0.5:
        return reports
    size = by_cell["cases"].transform("size").to_numpy()
    copied = (size > usual) & (size % usual == 0)
    earlier = copied & (by_cell.cumcount(ascending=False).to_numpy() >= usual)
    if not earlier.any() or _differ_in_a_label(reading, rows[copied], copied):
        return reports

    kept = reports.take(~earlier)
    identical = _same_counts(rows[earlier], rows[copied & ~earlier])
    whole_reports = copied[np.isin(reports.reported, reports.reported[copied])].all()
    exact_copy = identical and whole_reports and (sizes > usual).sum() >= _FEWEST_COPIED
    said = _said_to_be_restated(reading)
    restated = _look_restated(kept.cells()["cases"]) if said is None else said
    if not (exact_copy or restated):
        return reports
    note = (
        f"Some counts stand twice under the same two dates. The later row was kept, and not "
        f"{rows_named(np.sort(reading.table.rows[earlier]))}."
    )
    reading.notes.append(note if identical else caution(f"{note} They differ, so check which is right."))
    reading.keep(~earlier)
    return kept


def _same_counts(earlier: pd.DataFrame, later: pd.DataFrame) -> bool:
    return set(earlier.itertuples(index=False)) == set(later.itertuples(index=False))


def _differ_in_a_label(reading: Reading, rows: pd.DataFrame, copied: Flags) -> bool:
    """Tell whether a column of words, such as a region, makes different things of rows that share both dates."""
    for column in reading.free:
        is_label = column.repeats and not column.mostly(is_date)
        if not is_label or (column.mostly(is_number) and column.distinct > _MOST_CODES):
            continue
        if not rows[["date", "report"]].assign(label=column.codes[copied]).duplicated().any():
            return True
    return False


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


def _said_to_be_restated(reading: Reading) -> bool | None:
    options = reading.options
    if options.repeated == "first":
        raise InputError(
            f"With {option('reported')}, every report is used. Leave {option('repeated', 'first')} out."
        )
    if options.repeated is None and options.cumulative is None:
        return None
    return options.repeated == "last" or bool(options.cumulative)


def _are_restated(reading: Reading, counts: pd.Series) -> bool:
    """Tell whether each report restates the count of its date, as the options say or else as the counts show."""
    said = _said_to_be_restated(reading)
    if said is not None:
        return said
    restated = _look_restated(counts)
    if restated and not _level_off(counts):
        doubt = Doubt(
            "The later counts of a date are larger, but do not level off.",
            way("if each restates the count of its date", cumulative=True),
            way("if each adds to it", cumulative=False),
        )
        if not reading.trusted:
            raise doubt
        reading.notes.append(caution(f"{doubt} They were added up."))
        return False
    verb = "restate" if restated else "add to"
    reading.notes.append(
        f"Each count was taken to {verb} those reported before for its date. If not, "
        f"use {option('cumulative', not restated)}."
    )
    return restated


def _look_restated(counts: pd.Series) -> bool:
    """Tell whether counts settle near their largest value, and either mostly rise or come again in every report."""
    by_date = counts.groupby("date")
    again = by_date.size() > 1
    if not again.any() or counts.min() < 0:
        return False
    if by_date.last()[again].sum() < _SETTLED * by_date.max()[again].sum():
        return False
    steps = by_date.diff().dropna()
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    if rises - 2 * falls > 3 * np.sqrt(rises + falls):
        return True
    report_numbers = pd.Series(counts.index.get_level_values("report"), counts.index).rank(method="dense")
    possible = (report_numbers.max() + 1 - report_numbers.groupby("date").min()).sum()
    return bool(len(counts) >= _ALL_THERE * possible)


def _level_off(counts: pd.Series) -> bool:
    """Tell whether the last report of each date changes its count little."""
    by_date = counts.groupby("date")
    again = by_date.size() > 1
    last_steps = by_date.diff().dropna().groupby("date").last()
    return bool(last_steps.abs().sum() <= 0.2 * by_date.last()[again].sum())
