"""The column that says how often each size or number of offspring was seen."""

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import SKIP_EMPTY, Reading
from gwbayes.data.tables.table import Column


def frequency_column(reading: Reading, values: Column, label: Column | None) -> Column | None:
    """Find the column that says how often each of `values` was seen, if there is one. `label` names the rows."""
    if len(reading.roles.get("count", ())) > 1:
        raise InputError(f"{option('count')} takes one column here: how often each value was seen.")
    names_each_row = label is not None and (label.key in headers.CASE or not label.repeats)
    if names_each_row and not reading.has("count"):
        return None
    frequency = reading.column("count", headers.FREQUENCY)
    if frequency is None and label is None and not values.repeats:
        _refuse_proportions(reading)
        _refuse_unnamed_frequencies(reading, values)
    return frequency


def _refuse_proportions(reading: Reading) -> None:
    for column in reading.numeric():
        numbers = reading.loosely([column])
        like_shares = (numbers % 1).any() or column.mentions(headers.SHARE) or "%" in column.name
        make_a_whole = abs(numbers.sum() - 1) < 0.02 or abs(numbers.sum() - 100) < 2
        if like_shares and make_a_whole:
            raise InputError(
                f"Column {quoted(column.name)} holds proportions, which do not say how many were seen. Give "
                "the number of times that each value was seen."
            )


def _refuse_unnamed_frequencies(reading: Reading, values: Column) -> None:
    others = [
        column for column in reading.numeric() if not column.mentions(headers.NOT_CASES | {"generations"})
    ]
    if not others or reading.options.shape is not None:
        return
    ways = [way("if that says how often each was seen", count=column.name) for column in others[:3]]
    ways.append(
        way("if each row is one observation", shape="offspring" if reading.has("offspring") else "chains")
    )
    raise Doubt(f"No value of {quoted(values.name)} repeats, so this may be a frequency table.", *ways)


def frequencies(reading: Reading) -> Ints:
    """Return how often each row was seen: once, unless a column says."""
    column = reading.column("count")
    if column is None:
        return np.ones(len(reading.table), dtype=np.int64)
    reading.allow_empty(column, SKIP_EMPTY)
    reading.notes.append(
        f"This is a frequency table: {quoted(column.name)} says how often each row was seen."
    )
    return np.nan_to_num(reading.numbers(column)).astype(np.int64)
