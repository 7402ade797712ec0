"""The times that are given to a data class, read by the calendar as those of a file are."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.calendar.clock import Clock, date_columns, read_clock, time_column
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.calendar.periods import Periods, counted_periods
from gwbayes.data.calendar.repeats import SEVERAL_SERIES
from gwbayes.data.calendar.report_dates import keep_reported
from gwbayes.data.calendar.seasons import holds_weeks
from gwbayes.data.calendar.triangle import reported_counts, reported_periods
from gwbayes.data.checks import Dates, Ints, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, as_column, from_polars, is_plain
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.frames import frame_table
from gwbayes.data.tables.numbers import NO_ORDINAL, is_number, parse_ordinals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

NO_ROW = -1
_BEFORE_DAY_ONE = np.datetime64("0000-12-31")  # The calendar counts days as `datetime.date.toordinal` does.


class Timed(NamedTuple):
    """The counts of a Series at even steps, with NaN where it has none; their clock; and the notes on both."""

    periods: Periods
    clock: Clock
    notes: list[str]

    @property
    def rows(self) -> Ints:
        """The position in the Series of each period, or `NO_ROW`."""
        rows = self.periods.rows
        has_its_own = np.append(np.diff(rows) != 0, True)  # A period without a row has that of the next.
        return np.where(has_its_own, rows, NO_ROW)


def in_time(series: pd.Series, **options: Any) -> Timed | None:
    """Put a Series of checked numbers in the order of its times, under these options of `read`.

    Return None if its index holds no times.
    """
    if series.empty or _only_names_rows(series.index):
        return None
    reading = _reading_of(series, Options(**options))
    try:
        time = _time_level(reading)
        if series.index.nlevels > 1:
            _check_one_series(reading, series.index, has_time=time is not None)
        if time is None:
            return None
        clock = read_clock(reading, time, sparse="missing_dates" in options).by_month()
        return Timed(counted_periods(reading, clock), clock, reading.notes)
    except Doubt as doubt:
        raise InputError(f"{doubt} These are options of gw.read, which takes a Series too.") from None


def time_order(index: pd.Index) -> Timed | None:
    """Return the periods of the rows of any table, as `in_time` finds them for counts with that index."""
    return in_time(pd.Series(1, index), cumulative=False)


def row_dates(index: pd.Index) -> Dates | None:
    """Return the date of each row, or the first day of its week or month; None if the index holds no dates."""
    if index.empty or _only_names_rows(index):
        return None
    reading = _reading_of(pd.Series(1, index), Options())
    try:
        time = _time_level(reading)
        if time is None:
            return None
        clock = read_clock(reading, time, sparse=True)
    except Doubt as doubt:
        raise without_options(doubt) from None
    return as_dates(clock.ticks) if clock.unit == "date" else None


def time_headers(frame: pd.DataFrame) -> list[int]:
    """Return the positions of the columns that hold dates or weeks, or whose header is that of a time."""
    reading = Reading(frame_table(frame.reset_index(drop=True)), Options(), [])
    dated = date_columns(reading)
    positions = []
    for position, column in enumerate(reading.table.columns):
        holds_week_labels = holds_weeks(column) and not column.mostly(is_number)
        if column in dated or holds_week_labels or column.key in headers.TIME | {"season"}:
            positions.append(position)
    return positions


def indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table with the columns that give its times as its index. One without any stays as it is."""
    positions = time_headers(frame)
    if not positions or len(positions) == frame.shape[1]:
        return frame
    times = frame.iloc[:, positions]
    index = pd.Index(times.iloc[:, 0]) if len(positions) == 1 else pd.MultiIndex.from_frame(times)
    others = np.delete(np.arange(frame.shape[1]), positions)
    return frame.iloc[:, others].set_axis(index)


def as_dates(ordinals: Ints) -> Dates:
    """Return the calendar's numbered days as dates of NumPy."""
    return _BEFORE_DAY_ONE + ordinals.astype("timedelta64[D]")


def without_options(doubt: Doubt) -> InputError:
    """Return a doubt about dates as a refusal, for a caller that has none of the options of `read`."""
    return InputError(f"{doubt.fault} Write each date as 2020-03-31.")


def by_report(dates: Values, reported: Values, counts: Values | None, **options: Any) -> Timed:
    """Read the dates of cases and of their reports, with any `counts` as weights, under these options of `read`."""
    given = {"dates": dates, "reported": reported}
    if counts is not None:
        given["counts"] = counts
    frame = _side_by_side(given)

    table = frame_table(frame, keep_blank=True)
    reading = Reading(table, Options(reported=frame.columns[1], **options), [], trusted=True)
    for role, column in zip(("date", "reported", "count"), reading.table.columns, strict=False):
        reading.claim(role, column)
    keep_reported(reading)
    clock = read_clock(reading, reading.column("date"), sparse=True)

    if counts is None:
        one_local_case_each = np.tile([1.0, 0.0], (len(clock.ticks), 1))
        periods = reported_periods(reading, clock, one_local_case_each)
    else:
        periods = reported_counts(reading, clock)
    return Timed(periods, clock, reading.notes)


def without_hours(times: pd.Series) -> pd.Series:
    """Return timestamps at the start of their days, so that each day is parsed once, and all else as it is."""
    if times.dtype.kind == "M" and not isinstance(times.dtype, pd.ArrowDtype):
        return times.dt.normalize()
    return times


def _side_by_side(given: dict[str, Values]) -> pd.DataFrame:
    """Return arguments of one length as a table, under the names and the row labels that their user gave them."""
    columns = {}
    for keyword, values in given.items():
        values = from_polars(values)
        if not is_sequence(values) or isinstance(values, pd.DataFrame):
            raise InputError(
                f"{keyword} must be a list or a Series with an entry for each row, but is {values!r:.60}."
            )
        columns[keyword] = without_hours(as_column(values))

    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1 or lengths == {0}:
        sizes = ", ".join(f"{len(column):,} in {keyword}" for keyword, column in columns.items())
        raise InputError(f"There must be as many entries in each, and some, but there are {sizes}.")

    frame = pd.DataFrame({keyword: column.array for keyword, column in columns.items()})
    own_headers = [_own_header(column, keyword) for keyword, column in columns.items()]
    if len(set(own_headers)) == len(own_headers):
        frame = frame.set_axis(own_headers, axis="columns")
    labels = columns["dates"].index
    if labels.dtype.kind in "iu" and labels.is_unique and not is_plain(labels):
        frame = frame.set_axis(labels.rename(None))
    return frame


def _own_header(column: pd.Series, keyword: str) -> str:
    return (as_text(column.name) if isinstance(column.name, str) else "") or keyword


def _only_names_rows(index: pd.Index) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _reading_of(series: pd.Series, options: Options) -> Reading:
    """Return a Series as a table of its counts and the levels of its index."""
    name = "cases" if series.name in (None, *series.index.names) else str(series.name)
    frame = pd.DataFrame({name: series.to_numpy(float, na_value=np.nan)}, series.index)
    reading = Reading(frame_table(frame, by_position=True), options, [], trusted=True)
    reading.claim("count", reading.table.columns[0])
    return reading


def _time_level(reading: Reading) -> Column | None:
    """Return the level of the index that holds dates, weeks, or whole numbers under the name of a time."""
    column = time_column(reading)
    if column is None or _holds_dates(column):
        return column
    numbered = column.parse(parse_ordinals) != NO_ORDINAL
    if numbered.all():
        return column
    # The calendar refuses a word amid whole numbers, such as the "All" of a margin. Fractions are no times.
    has_fractions = any(is_number(text) for text in column.spellings[~numbered])
    return column if numbered.mean() > 0.5 and not has_fractions else None


def _holds_dates(column: Column) -> bool:
    return column.mostly(is_date) or holds_weeks(column)


def _check_one_series(reading: Reading, index: pd.MultiIndex, has_time: bool) -> None:
    """Refuse an index that has a level for regions or the like."""
    for level in reading.free:
        if not level.varies or _holds_dates(level):
            continue
        if not level.mostly(is_number) or (not has_time and level.name in index.names):
            raise InputError(
                f"The index runs several series together: its level {quoted(level.name)} is no time. Choose one "
                f"with .xs(). For all of them: {SEVERAL_SERIES}."
            )
