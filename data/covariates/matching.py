"""Which row of covariates belongs to which case, generation or day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.series import NO_ROW, as_dates, row_dates, time_headers, time_order
from gwbayes.data.checks import Dates, Ints
from gwbayes.data.counts import Counts
from gwbayes.data.covariates.frame import as_covariates, as_table, gathered
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, is_plain
from gwbayes.data.tables import headers

_DAY = np.timedelta64(1, "D")


class RowDates(NamedTuple):
    """The dates of the rows of a table.

    Attributes
    ----------
    dates, labels
        The date of each row, and the user's own spelling of it.
    column
        The header of the column that holds them, or None for the index.
    """

    dates: Dates
    labels: pd.Index
    column: str | None

    @classmethod
    def of(cls, table: pd.DataFrame, noun: str) -> "RowDates | None":
        """Return the dates in the index of a table, or else in a column of it; None if it has none."""
        try:
            dates = row_dates(table.index)
            if dates is not None:
                return cls(dates, table.index, None)
            for name in _dating_columns(table):
                labels = pd.Index(table[name])
                dates = row_dates(labels)
                if dates is not None:
                    return cls(dates, labels, name)
        except InputError as error:
            raise InputError(f"In {noun}: {error}") from None
        return None

    def in_periods(self, edges: Dates) -> tuple[Ints, Ints]:
        """Return the positions of rows, and the period between `edges` that each of them serves.

        A row serves the period that holds its date, whichever end of a week that date is. If the periods are days and
        the rows are weeks, each row serves the seven days that the calendar gives it.
        """
        rows = np.arange(len(self.dates))
        dates = self.dates
        are_days = (np.diff(edges) == _DAY).all()
        if are_days and self._are_weeks():
            weeks = time_order(self.labels)
            assert weeks is not None
            has_row = weeks.rows != NO_ROW
            rows = weeks.rows[has_row].repeat(WEEK)
            dates = as_dates(np.add.outer(weeks.periods.ticks[has_row], np.arange(WEEK)).ravel())
        return rows, np.searchsorted(edges, dates, side="right") - 1

    def _are_weeks(self) -> bool:
        gaps = np.diff(np.sort(self.dates)) // _DAY
        return bool(len(gaps) and gaps.min() == WEEK and not (gaps % WEEK).any())


def by_case(given: Values | None, cases: int, labels: pd.Index | None) -> pd.DataFrame | None:
    """Return a row for each of the `cases`. If they have `labels` and so have the rows, those are matched."""
    if given is None:
        return None
    return _by_label(as_covariates(given), cases, labels)


def by_period(
    given: Values | None, counts: Counts, starts: np.ndarray, needed: int, noun: str
) -> pd.DataFrame | None:
    """Return a row for each period, and then for any later ones whose covariates are known.

    Parameters
    ----------
    counts
        Covariates without dates go with these as they were given, and follow them into the order of time.
    starts
        The date on which each period starts, or else its number. Dated covariates are matched to dates.
    needed
        How many of the first periods must have a row.
    noun
        What a period is called in an error.
    """
    if given is None:
        return None
    frame, dated = _with_dates(given)
    return _in_periods(frame, dated, counts, starts, needed, noun)


def by_day(given: Values | None, counts: Counts, start: str | None, period: int) -> pd.DataFrame | None:
    """Return a row for each day, as `by_period` does. Beside counts of `period` days, rows may be by day or count."""
    if given is None:
        return None
    frame, dated = _with_dates(given)
    days = len(counts.values) * period
    if start is None or dated is None:
        is_daily = len(frame) == days
    else:
        is_daily = bool((np.diff(np.unique(dated.dates)) == _DAY).any())
    step = 1 if is_daily else period

    starts: np.ndarray = np.arange(0, days, step)
    if start is not None:
        starts = np.datetime64(start) + starts * _DAY
    rows = _in_periods(frame, dated, counts, starts, len(starts), "day" if step == 1 else "row")
    return rows.iloc[np.arange(len(rows)).repeat(step)]


def _dating_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns that may date the rows, with those first whose header is plainly that of a time.

    Dates that repeat under any other header, such as those of the last holiday, only describe the rows.
    """
    if table.empty:
        return []
    names = [table.columns[position] for position in time_headers(table)]
    plain = [name for name in names if headers.term(name) in headers.TIME]
    others = [name for name in names if name not in plain and table[name].is_unique]
    return plain + others


def _with_dates(given: Values) -> tuple[pd.DataFrame, RowDates | None]:
    """Return the covariates, and the dates of their rows. A column of those stays, so that it can serve a trend."""
    table = as_table(given)
    dated = RowDates.of(table, "covariates")
    if dated is not None and dated.column is not None and table[dated.column].dtype.kind not in "iuM":
        table = table.assign(**{dated.column: dated.dates})
    return as_covariates(table), dated


def _in_periods(
    frame: pd.DataFrame, dated: RowDates | None, counts: Counts, starts: np.ndarray, needed: int, noun: str
) -> pd.DataFrame:
    has_dates = starts.dtype.kind == "M"
    if dated is not None and has_dates:
        return _by_date(frame, dated, starts, needed, noun)

    if counts.timed is not None and counts.index is not None and len(frame) == counts.given_rows:
        frame = _by_label(frame, len(frame), counts.index).reset_index(drop=True).reindex(counts.rows)
    elif dated is not None and not dated.labels.equals(counts.index):
        frame = frame.iloc[dated.dates.argsort(kind="stable")]
    elif len(frame) == len(counts.rows):
        frame = frame.iloc[counts.rows]

    if len(frame) not in (needed, len(starts)):
        raise InputError(
            f"covariates has {len(frame):,} rows for {len(starts):,} {noun}s. Give one for each, or index both by date."
        )
    return frame.set_axis(starts[: len(frame)].astype(str if has_dates else int))


def _by_date(frame: pd.DataFrame, dated: RowDates, starts: Dates, needed: int, noun: str) -> pd.DataFrame:
    step = starts[-1] - starts[-2] if len(starts) > 1 else _DAY
    last_date = max(dated.dates.max() + WEEK * _DAY, starts[-1])
    edges = np.append(starts, np.arange(starts[-1] + step, last_date + 2 * step, step))
    rows, periods = dated.in_periods(edges)
    frame = gathered(frame.iloc[rows], periods)
    if len(frame) < needed:
        raise InputError(
            f"covariates has no row for the {noun} of {starts[len(frame)]}: its dates run from {dated.dates.min()} to "
            f"{dated.dates.max()}. Give one for each {noun} from {starts[0]} to {starts[needed - 1]}."
        )
    return frame.set_axis(edges[: len(frame)].astype(str))


def _by_label(frame: pd.DataFrame, cases: int, labels: pd.Index | None) -> pd.DataFrame:
    if len(frame) != cases:
        raise InputError(
            f"covariates has {len(frame):,} rows for {cases:,} cases. Give one for each case, in their order."
        )
    if labels is None or labels.equals(frame.index):
        return frame
    if labels.is_unique and labels.isin(frame.index).all():
        return frame.loc[labels]
    if not (is_plain(labels) or is_plain(frame.index)):
        raise InputError("covariates has another index than the cases. Give both for the same cases.")
    return frame
