"""The covariates that a user states for the periods of a forecast."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from gwbayes.data.calendar.series import row_dates
from gwbayes.data.checks import LARGEST_COUNT, Dates, is_sequence
from gwbayes.data.covariates.frame import as_covariates, as_number, as_table, gathered
from gwbayes.data.covariates.matching import RowDates
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, as_column, from_polars
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import choose_from, listed


def future_covariates(
    given: object, columns: Collection[str], steps: int, edges: Dates | None = None
) -> dict[str, object]:
    """Return each covariate that `given` states: one value for all the steps, or a list with a value for each.

    Parameters
    ----------
    given
        A dict, a Series or a DataFrame. Rows that have dates, in their index or in a column, are matched to the steps
        by those, and others are taken in their order. In a dict, each Series has its own dates.
    columns
        The covariates that the formula names.
    steps
        The number of periods that are forecast.
    edges
        The first day of each of those periods, and then the day after the last. None if the data have no dates.
    """
    stated, tables = _single_values_and_tables(from_polars(given))
    for name, value in stated.items():
        _check_name(name, columns)
        _check_value(value, f"given has {value!r:.40} for {name!r}")

    for table in tables:
        dated = RowDates.of(table, "given")
        if dated is None:
            stated |= _by_position(table, columns, steps)
        else:
            stated |= _by_date(table, dated, columns, edges)
    return stated


def _single_values_and_tables(given: object) -> tuple[dict[str, object], list[pd.DataFrame]]:
    """Return the covariates that have one value, and tables of those that have one for each period."""
    if isinstance(given, pd.Series) and not _is_one_row(given):
        if given.name is None:
            raise InputError(
                "given is a Series without a name. Name it for its covariate, as in {'closed': series}."
            )
        given = given.to_frame()
    if isinstance(given, pd.DataFrame):
        table = as_table(given, "given")
        if len(table) == 1 and RowDates.of(table, "given") is None:
            return table.to_dict("records")[0], []
        return {}, [table]
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"given must map covariates to values, such as {{'age': 30}}, but is {given!r:.60}.")

    single = {}
    tables = []
    undated = {}
    for key, values in given.items():
        name = str(key)
        if not (isinstance(values, Mapping) or is_sequence(values)):
            single[name] = values
            continue
        column = pd.Series(values) if isinstance(values, Mapping) else _as_column(name, values)
        if row_dates(column.index) is None:
            undated[name] = column
        else:
            tables.append(column.to_frame(name))
    return single, tables + _joined(undated)


def _is_one_row(series: pd.Series) -> bool:
    """Return whether the labels of a Series are names of covariates, and not times."""
    return series.index.inferred_type == "string" and row_dates(series.index) is None


def _as_column(name: str, values: Values) -> pd.Series:
    if len(getattr(values, "shape", ())) > 1:
        raise InputError(f"given has a table for {name!r}. Give one value, or one for each step.")
    return as_column(values)


def _joined(columns: dict[str, pd.Series]) -> list[pd.DataFrame]:
    """Return the lists of a dict as one table if one of them dates the others, and else as a table each."""
    tables = [column.to_frame(name) for name, column in columns.items()]
    if not any(RowDates.of(table, "given") for table in tables):
        return tables
    return [as_table({name: column.array for name, column in columns.items()}, "given")]


def _by_position(table: pd.DataFrame, columns: Collection[str], steps: int) -> dict[str, list]:
    for name in table:
        _check_name(name, columns)
        if len(table) < max(steps, 1):
            raise InputError(
                f"given has {len(table)} values of {name!r}, but the forecast takes {steps} steps. Give one "
                "for each step, or a single value for all."
            )
    used = table.iloc[:steps]
    _check_values(used, used.index)
    return {name: column.tolist() for name, column in used.items()}


def _by_date(
    table: pd.DataFrame, dated: RowDates, columns: Collection[str], edges: Dates | None
) -> dict[str, list]:
    if edges is None:
        raise InputError(
            "given has dates, but the data that were fitted have none. Give its values in their order, without dates."
        )
    if dated.column in columns:
        table = table.assign(**{str(dated.column): dated.dates})
    elif dated.column is not None:
        table = table.drop(columns=dated.column)
    if not len(table.columns):
        raise InputError(f"given has only dates. Add a column for any of {listed(list(columns))}.")
    for name in table:
        _check_name(name, columns)

    repeated = dated.labels.duplicated()
    if repeated.any():
        raise InputError(f"given has two rows for {dated.dates[repeated][0]}. Keep one.")

    steps = len(edges) - 1
    rows, periods = dated.in_periods(edges)
    wanted = (periods >= 0) & (periods < steps)
    absent = np.setdiff1d(np.arange(steps), periods)
    if len(absent):
        raise InputError(
            f"given has no row for {edges[absent[0]]}: its dates run from {dated.dates.min()} to {dated.dates.max()}. "
            f"Give one for each step of the forecast, from {edges[0]} to {edges[-2]}."
        )

    used = table.iloc[rows[wanted]]
    _check_values(used, dated.labels[rows[wanted]])
    by_step = gathered(as_covariates(used, "given"), periods[wanted])
    return {name: column.tolist() for name, column in by_step.items()}


def _check_name(name: str, columns: Collection[str]) -> None:
    if name not in columns:
        raise InputError(f"The formula has no column {name!r}. {choose_from(name, list(columns))}")


def _check_values(table: pd.DataFrame, labels: pd.Index) -> None:
    for name, column in table.items():
        for label, value in zip(labels, column, strict=True):
            _check_value(value, f"Row {as_text(label)} of given has {value!r:.40} in column {name!r}")


def _check_value(value: object, place: str) -> None:
    if pd.isna(value) is True:
        raise InputError(f"{place}, so the value is missing. Fill it in.")
    number = as_number(value)
    if number is not None and not abs(number) <= LARGEST_COUNT:
        raise InputError(f"{place}, which is past the largest value, 10^15. Check its units.")
