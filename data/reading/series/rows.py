"""Whether each row of a table with times is one case, or a count of cases. Values weigh with headers."""

import numpy as np

from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.calendar.dates import is_date, parse_dates
from gwbayes.data.reading.series.count_columns import is_census, sounds_like_cases
from gwbayes.data.tables import headers
from gwbayes.data.tables.numbers import is_number, parse_ordinals
from gwbayes.data.tables.phrases import Doubt, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, combinations_in, names, tell_apart

_ONSET = frozenset({"onset"})
_LABELS = (headers.TIME | headers.OUTBREAK | headers.CASE | headers.INFECTOR | headers.INFECTEE) - _ONSET


def series_shape(reading: Reading) -> str:
    """Return either "counts" or "line-list". A column whose header misleads is given its true role."""
    dated = date_columns(reading)
    time = _likeliest_time(reading)
    if time is None:
        return "counts"
    if counts := list(filter(sounds_like_cases, reading.free)):
        if len(counts) == 1 and _names_cases(reading, counts[0], time):
            reading.claim("case", *counts)
            return "line-list"
        return "counts"
    if reading.options.case:
        return "line-list"
    numeric = [column for column in reading.numeric() if column is not time and column not in dated]
    for column in numeric:
        if _counts_cases(reading, column, time):
            reading.claim("count", column)
            return "counts"
    if not (dated or reading.options.date):
        return "line-list" if reading.free_among(headers.CASE) else "counts"
    labels = _LABELS | headers.IMPORTED if time.repeats else _LABELS
    if unknown := [column for column in numeric if column.key not in labels]:
        return _shape_beside_numbers(reading, unknown, time)
    return "line-list"


def _likeliest_time(reading: Reading) -> Column | None:
    """Find the column of times without giving it that role. One headed 'onset' comes last, as it may be a count."""
    headed = sorted(reading.free_among(headers.TIME), key=lambda column: column.key in _ONSET)
    candidates = reading.columns("date") + reading.columns("generation") + date_columns(reading) + headed
    return candidates[0] if candidates else None


def _names_cases(reading: Reading, column: Column, time: Column) -> bool:
    """Tell whether a column that is headed like counts, as 'cas' or 'n' is, only numbers or names the rows."""
    options = reading.options
    if not time.repeats or column.repeats or options.repeated or options.outbreak or column.size < 5:
        return False
    if _is_grid(reading, time):
        return False
    return not column.mostly(is_number) or reading.is_serial(column)


def _counts_cases(reading: Reading, column: Column, time: Column) -> bool:
    """Tell whether a column that is headed 'case' or 'onset' holds counts. A doubt is refused."""
    if not reading.may_count(column):
        return False
    if column.mentions(_ONSET):
        return not reading.table.among(headers.CASE) and (not time.repeats or _is_grid(reading, time))
    if column.key not in headers.CASE_OR_COUNT:
        return False
    if time.repeats:
        return _counts_at_repeated_times(reading, column, time)
    return _counts_at_single_times(reading, column, time)


def _counts_at_repeated_times(reading: Reading, column: Column, time: Column) -> bool:
    if any(_restarts(reading, column, label) for label in _labels(reading)):
        return False
    is_grid = _is_grid(reading, time)
    if is_grid and column.repeats:
        return True
    if column.distinct < 0.6 * column.size or (is_grid and not reading.is_serial(column)):
        raise _doubt([column])
    return False


def _counts_at_single_times(reading: Reading, column: Column, time: Column) -> bool:
    if column.repeats and reading.options.repeated is None:
        return True
    values = reading.loosely([column])
    regular = _is_regular(time)
    long_and_regular = regular and column.size > 4
    like_ids = reading.is_serial(column) or np.nanmin(values) >= 1000 or (np.diff(values) > 0).all()
    if like_ids:
        in_doubt = long_and_regular
    elif long_and_regular:
        return True
    else:
        in_doubt = regular or bool(np.nanmax(values) < 10 * column.size)
    if in_doubt:
        raise _doubt([column])
    return False


def _labels(reading: Reading) -> list[Column]:
    """Return the columns that may tell several series apart."""
    labels = reading.columns("outbreak")
    for column in reading.free:
        is_text = not (column.mostly(is_number) or column.mostly(is_date))
        if (is_text or column.key in headers.OUTBREAK) and column.varies and column.repeats:
            labels.append(column)
    return labels


def _restarts(reading: Reading, ids: Column, label: Column) -> bool:
    """Tell whether `ids` run 1, 2, 3, ... within each value of `label`."""
    return tell_apart([ids, label]) and bool((reading.loosely([ids]) <= label.multiplicity).all())


def _is_grid(reading: Reading, time: Column) -> bool:
    """Tell whether each of several series has one row for every time."""
    labels = [column for column in _labels(reading) if column is not time]
    if not labels or np.ptp(time.multiplicity) or time.distinct < 3:
        return False
    each_alone = [[column] for column in labels]
    return any(
        combinations_in(keys) * time.distinct == time.size and tell_apart([time, *keys])
        for keys in [*each_alone, labels]
    )


def _is_regular(time: Column) -> bool:
    """Tell whether nearly every day or week has its row."""
    ticks = time.parse(parse_dates, None).days if time.mostly(is_date) else time.parse(parse_ordinals)
    gaps = np.diff(np.unique(ticks[time.codes]))
    return len(gaps) > 1 and (gaps == gaps.min()).mean() >= 0.75


def _shape_beside_numbers(reading: Reading, numeric: list[Column], time: Column) -> str:
    """Take dates beside numbers under an unknown header as counts, if no date comes twice."""
    options = reading.options
    possible = list(filter(reading.may_count, numeric))
    likely = [column for column in possible if not column.mentions(headers.NOT_CASES)]
    repeats_explained = options.outbreak or options.repeated or reading.table.among(headers.OUTBREAK)
    of_cases = likely and (repeats_explained or not time.repeats)
    of_population = not time.repeats and reading.rows_are_generations and any(map(is_census, numeric))
    if reading.table.among(headers.CASE):
        if time.repeats or not likely:
            return "line-list"
    elif of_cases or of_population:
        return "counts"
    elif not possible and np.ptp(time.multiplicity):
        return "line-list"
    if possible:
        raise _doubt(likely or possible)
    raise Doubt(
        f"No date comes more often than another, and {names(numeric)} cannot be numbers of cases.",
        way("if each row is one case", shape="line-list"),
        remedy="Add a column of counts",
    )


def _doubt(columns: list[Column]) -> Doubt:
    as_counts = [way("if it is a count", count=column.name) for column in columns[:4]]
    return Doubt(
        f"Each row could be one case, or a count of cases in {names(columns)}.",
        *as_counts,
        way("if it is one case", shape="line-list"),
    )
