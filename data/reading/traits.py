"""The columns that describe cases or periods: their covariates, or their types."""

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import UNIX_EPOCH, exact_days
from gwbayes.data.calendar.dates import is_date
from gwbayes.data.checks import Floats
from gwbayes.data.covariates.frame import as_covariates, is_categorical
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.reading.series.count_columns import named_columns
from gwbayes.data.tables.cells import Flags, as_text
from gwbayes.data.tables.marks import parse_answers, parse_unknowns
from gwbayes.data.tables.numbers import is_number, parse_numbers
from gwbayes.data.tables.phrases import Doubt, Way, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import DECIMAL_MARKS, Reading
from gwbayes.data.tables.selection import group_codes, groups
from gwbayes.data.tables.table import Column, Table

_UNKNOWN = "unknown"
_FILL = way("to fill such values in", missing_values="fill")
_SKIP = way("to leave such cases out as parents", missing_values="skip")


def claim_traits(reading: Reading) -> None:
    """Find the columns that the options name. They stand in the joined line list, if there is one."""
    for role in "covariates", "types":
        patterns = getattr(reading.options, role)
        if not patterns:
            continue
        columns = named_columns(reading.case_table, patterns, role)
        if reading.line_list is not None:
            reading.joined += [column.name for column in columns]
            continue
        reading.claim(role, *columns)
        if role == "types" and len(columns) > 1:
            reading.claim("count", *columns)


def traits(reading: Reading, table: Table, role: str) -> pd.DataFrame:
    """Return the columns of a role, by the number of their row in the file. Types are always categories."""
    values = {}
    for column in named_columns(table, getattr(reading.options, role), role):
        values[column.name] = _levels(column) if role == "types" else _covariate(reading, table, column)
    return as_covariates(pd.DataFrame(values, table.rows))


def _levels(column: Column) -> pd.Categorical:
    """Return the categories of a column. Letter case makes no difference, and numbers keep their order."""
    labels = np.array(list(groups(column)), dtype=object)[group_codes(column)]
    labels[column.missing] = None
    seen = [label for label in pd.unique(labels) if label is not None]
    if all(map(str.isdecimal, seen)):
        return pd.Categorical(labels, sorted(seen, key=int))
    return pd.Categorical(labels, sorted(seen))


def _own_levels(column: Column, categories: pd.CategoricalDtype) -> pd.Categorical:
    """Return a categorical column of a DataFrame with the order that its user gave it."""
    levels = [as_text(level) for level in categories.categories]
    labels = column.texts.copy()
    labels[~np.isin(labels, levels)] = None
    return pd.Categorical(labels, levels, categories.ordered).remove_unused_categories()


def _day_numbers(reading: Reading, column: Column) -> Floats:
    """Return the days since 1970, as `as_covariates` counts them."""
    is_known = ~column.by_row(parse_unknowns)
    days = np.full(column.size, np.nan)
    days[is_known] = exact_days(reading, column.take(is_known)) - UNIX_EPOCH
    return days


def _covariate(reading: Reading, table: Table, column: Column) -> Floats | pd.Categorical:
    """Return 1 and 0 for yes and no; days for dates; numbers, unless one is a code such as 06; or else categories."""
    if column.categories is not None:
        return _own_levels(column, column.categories)
    if column.mostly(is_date):
        return _day_numbers(reading, column)
    answers = column.parse(parse_answers)
    yes = answers.yes[column.codes]
    no = answers.no[column.codes]
    unknown = column.by_row(parse_unknowns)
    if yes.any() and no.any() and (yes | no | unknown).all():
        return np.where(unknown, np.nan, yes)
    if not column.mostly(is_number) or column.has_codes:
        return _levels(column)
    parsed = column.parse(parse_numbers, reading.options.decimal, table.separator)
    values = parsed.values[column.codes]
    column.refuse(
        np.isnan(values) & ~unknown, ", which is not a number as the others are. Correct it, or empty it."
    )
    if table.separator not in (",", None):
        column.refuse(
            parsed.doubtful[column.codes], ", which may have decimals or thousands.", *DECIMAL_MARKS
        )
    return values


def without_gaps(reading: Reading, frame: pd.DataFrame, series: bool = False) -> pd.DataFrame:
    """Fill or refuse the gaps in rows of which none can be left out. A `series` goes on with the value before."""
    if reading.options.missing_values == "skip":
        raise InputError(f"None of these rows can be left out. Use {option('missing_values', 'fill')}.")
    return as_covariates(_filled(reading, frame, series, [_FILL]))


def of_parents(reading: Reading, frame: pd.DataFrame) -> tuple[pd.DataFrame, Flags]:
    """Return the covariates of traced cases after the option `missing_values`, and which cases stay parents."""
    frame = _filled(reading, frame, False, [_SKIP, _FILL])
    kept = frame.notna().all(axis=1).to_numpy()
    if not kept.all():
        reading.notes.append(
            f"Not counted as parents, for lack of a covariate: {counted(int((~kept).sum()), 'case')} "
            f"({rows_named(frame.index[~kept].tolist())}). m and q describe the others."
        )
    return as_covariates(frame[kept]), kept


def _filled(reading: Reading, frame: pd.DataFrame, series: bool, ways: list[Way]) -> pd.DataFrame:
    """Fill the gaps if the option `missing_values` says so. If it says nothing, refuse them and offer the `ways`."""
    how = reading.options.missing_values
    frame = frame.copy()
    for name, column in frame.items():
        missing = column.isna()
        if not missing.any():
            continue
        gaps = f"Column {quoted(str(name))} has no value in {rows_named(frame.index[missing].tolist())}"
        if how is None or missing.all():
            raise Doubt(f"{gaps}.", *ways, remedy="Fill it in")
        if how == "fill":
            frame[name] = _filled_column(column, series, gaps, reading.notes)
    return frame


def _filled_column(column: pd.Series, series: bool, gaps: str, notes: list[str]) -> pd.Series:
    """Fill a column, and note how. `gaps` says where they were."""
    if series:
        notes.append(f"{gaps}, so the value before was taken.")
        return column.ffill().bfill()
    if is_categorical(column):
        notes.append(f"{gaps}. Those cases have the level {_UNKNOWN!r}.")
        if _UNKNOWN not in column.cat.categories:
            column = column.cat.add_categories(_UNKNOWN)
        return column.fillna(_UNKNOWN)
    median = column.quantile(0.5, interpolation="lower")
    notes.append(
        caution(f"{gaps}. Those cases were given its median, {median:g}, which may weaken its effect.")
    )
    return column.fillna(median)
