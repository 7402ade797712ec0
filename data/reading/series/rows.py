"""Whether each row of a table with times is one case, or a count of cases. Values weigh with headers."""

import numpy as np

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.dates import is_date, parse_dates
from gwbayes.data.reading.series.count_columns import sounds_like_cases
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number, parse_ordinals
from gwbayes.data.tables.phrases import Doubt, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, combined, names, tell_apart

_ONSET = frozenset({"onset"})


def series_shape(reading: Reading) -> str:
    """Either "counts" or "line-list". A column whose header misleads is given its true role."""
    options, dated = reading.options, date_columns(reading)
    timed = sorted(
        (c for c in reading.free if c.key in headers.TIME), key=lambda column: column.key in _ONSET
    )
    time = reading.column("date") or reading.column("generation") or next(iter(dated + timed), None)
    counts = list(filter(sounds_like_cases, reading.free))
    if time is None:
        return "counts"
    if counts:
        return "line-list" if len(counts) == 1 and _names_cases(reading, counts[0], time) else "counts"
    if options.case:
        return "line-list"
    others = [column for column in reading.numeric() if column is not time and column not in dated]
    for column in others:
        if _counts_cases(reading, column, time):
            reading.claim("count", column)
            return "counts"
    if not (dated or options.date):
        return "line-list" if any(column.key in headers.CASE for column in reading.free) else "counts"
    labels = (headers.TIME | headers.OUTBREAK | headers.CASE | headers.INFECTOR | headers.INFECTEE) - _ONSET
    numeric = [c for c in others if c.key not in labels and not (c.key in headers.IMPORTED and time.repeats)]
    return _beside_numbers(reading, numeric, time) if numeric else "line-list"


def _names_cases(reading: Reading, column: Column, time: Column) -> bool:
    """Whether a column that is headed like counts, as 'cas' or 'n' is, only numbers or names the rows."""
    options = reading.options
    if not time.repeats or column.repeats or options.repeated or options.outbreak or len(column.codes) < 5:
        return False
    if _is_grid(reading, time) or (column.mostly(is_number) and not reading.is_serial(column)):
        return False
    reading.claim("case", column)
    return True


def _counts_cases(reading: Reading, column: Column, time: Column) -> bool:
    """Whether a column that is headed 'case' or 'onset' holds counts."""
    if not reading.may_count(column):
        return False
    if headers.mentions(column.name, _ONSET):
        return not reading.table.among(headers.CASE) and (not time.repeats or _is_grid(reading, time))
    if column.key not in headers.CASE_OR_COUNT:
        return False
    values = reading.loosely([column])
    if not time.repeats and column.repeats and reading.options.repeated is None:
        return True
    if time.repeats:
        grid = _is_grid(reading, time)
        restart = any(_restarts(reading, column, one) for one in _labels(reading))
        if grid and column.repeats and not restart:
            return True
        doubt = not restart and (
            column.distinct < 0.6 * len(values) or (grid and not reading.is_serial(column))
        )
    elif reading.is_serial(column) or np.nanmin(values) >= 1000 or (np.diff(values) > 0).all():
        doubt = len(values) > 4 and _is_regular(time)
    elif _is_regular(time) and len(values) > 4:
        return True
    else:
        doubt = _is_regular(time) or bool(np.nanmax(values) < 10 * len(values))
    if doubt:
        raise _doubt([column])
    return False


def _labels(reading: Reading) -> list[Column]:
    named = [column for column in [reading.column("outbreak")] if column]
    words = [
        c for c in reading.free if c.key in headers.OUTBREAK or not (c.mostly(is_number) or c.mostly(is_date))
    ]
    return named + [column for column in words if column.varies and column.repeats]


def _restarts(reading: Reading, ids: Column, label: Column) -> bool:
    """Whether `ids` run 1, 2, 3, ... within each value of `label`."""
    values = reading.loosely([ids])
    return tell_apart([ids, label]) and bool((values <= np.bincount(label.codes)[label.codes]).all())


def _is_grid(reading: Reading, time: Column) -> bool:
    """Whether each of several series has one row for every time."""
    if np.ptp((rows := np.bincount(time.codes))[rows > 0]) or time.distinct < 3:
        return False
    labels = [column for column in _labels(reading) if column is not time]
    return any(
        len(np.unique(combined(one))) * time.distinct == len(time.codes) and tell_apart([time, *one])
        for one in [*([column] for column in labels), labels]
        if one
    )


def _is_regular(time: Column) -> bool:
    """Whether nearly every day or week has its row."""
    ticks = time.parse(parse_dates, None).days if time.mostly(is_date) else time.parse(parse_ordinals)
    gaps = np.diff(np.unique(ticks[time.codes]))
    return len(gaps) > 1 and (gaps == gaps.min()).mean() >= 0.75


def _beside_numbers(reading: Reading, numeric: list[Column], time: Column) -> str:
    """Dates beside numbers under an unknown header are counts if no date comes twice."""
    options = reading.options
    possible = list(filter(reading.may_count, numeric))
    likely = [column for column in possible if not headers.mentions(column.name, headers.NOT_CASES)]
    apart = options.outbreak or options.repeated or reading.table.among(headers.OUTBREAK)
    if reading.table.among(headers.CASE):
        if time.repeats or not likely:
            return "line-list"
    elif likely and (apart or not time.repeats):
        return "counts"
    elif not possible and np.ptp((rows := np.bincount(time.codes))[rows > 0]):
        return "line-list"
    if possible:
        raise _doubt(likely or possible)
    raise Doubt(
        f"No date comes more often than another, and {names(numeric)} cannot be numbers of cases.",
        way("if each row is one case", shape="line-list"),
        remedy="Add a column of counts",
    )


def _doubt(columns: list[Column]) -> Doubt:
    return Doubt(
        f"Each row could be one case, or a count of cases in {names(columns)}.",
        *(way("if it is a count", count=column.name) for column in columns[:4]),
        way("if it is one case", shape="line-list"),
    )
