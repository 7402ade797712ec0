"""What the labels of a Series or a DataFrame say of its numbers.

``sizes.value_counts()`` and ``cases.groupby("chain").size()`` are both whole numbers under an index. The
first is a frequency table, and the second has a size for each chain. Only the index tells them apart.
"""

from collections.abc import Hashable, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints, as_counts
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, from_polars
from gwbayes.data.tables import headers

Labels = Literal["sizes", "offspring", "chains", "cases", "times", "doubt"]

_TALLY_NAMES = ("count", "proportion", "size", "len", 0)  # Of what value_counts and the sizes of groups give.
_LARGEST_LEAST = 20  # Labels that start above this are ids, and no sizes.
_TELLING_HEADERS = frozenset().union(
    headers.TIME,
    headers.OFFSPRING,
    headers.CHAIN_SIZE,
    headers.SIZE,
    headers.INFECTOR,
    headers.INFECTEE,
    headers.IMPORTED,
    headers.CASE,
    headers.OUTBREAK,
    headers.NOT_CASES,
) - {"g", "j"}  # Letters may name outbreaks.
_FROM_FREQUENCIES = {"sizes": "ChainSizes.from_frequencies", "offspring": "OffspringCounts.from_frequencies"}


def as_series(values: Values) -> Values:
    """Return a Series of pandas for one of polars, or for the frame that ``to_frame`` or ``reset_index`` made of one.

    Any other frame is returned as one of pandas, and anything else as it is.
    """
    values = from_polars(values)
    if isinstance(values, pd.DataFrame):
        values = _series_in(values)
    if (
        isinstance(values, pd.Series)
        and isinstance(values.index, pd.MultiIndex)
        and values.index.nlevels == 1
    ):
        return values.set_axis(values.index.get_level_values(0))
    return values


def _series_in(frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
    if frame.shape[1] == 1:
        return frame.iloc[:, 0]
    if frame.shape[1] != 2:
        return frame
    labels = frame.iloc[:, 0]
    counts = frame.iloc[:, 1]
    if not (_are_headers_of_a_tally(labels.name, counts.name) and labels.is_unique):
        return frame
    name = "proportion" if counts.name == "proportion" else "count"
    return pd.Series(counts.array, pd.Index(labels), name=name)


def _are_headers_of_a_tally(first: Hashable, second: Hashable) -> bool:
    if not isinstance(first, str):
        return False
    if second in _TALLY_NAMES:
        return True
    is_tallied = headers.term(first) in headers.CHAIN_SIZE | headers.ANY_SIZE | {"offspring"}
    return is_tallied and headers.term(str(second)) in headers.FREQUENCY


def labels_of(values: Values, *, ordered: bool = False) -> Labels | None:
    """Return what the index of a Series holds; None if it only names the rows.

    `ordered` says that the caller takes rows in order, so that the labels 0, 1, 2, ... are natural.
    """
    if not isinstance(values, pd.Series) or isinstance(values.index, pd.MultiIndex):
        return None
    name = "" if values.index.name is None else str(values.index.name)
    term = headers.term(name)
    if term in headers.CHAIN_SIZE or headers.mentions(name, headers.ANY_SIZE):
        return "sizes"
    if term in headers.OFFSPRING:
        return "offspring"
    if term in headers.OUTBREAK or headers.mentions(name, headers.GROUPING):
        return "chains"
    if term in headers.CASE | headers.INFECTOR or headers.mentions(name, frozenset({"id"})):
        return "cases"
    if headers.mentions(name, headers.TIME):
        return "times"
    if _may_be_frequencies(values, name, ordered):
        return "doubt"
    return None


def _may_be_frequencies(series: pd.Series, index_name: str, ordered: bool) -> bool:
    """Return whether a Series looks like a frequency table, although no header says of what."""
    if series.name == "proportion":
        return True
    labels = _tallied_numbers(series, index_name)
    if labels is None:
        return False
    if headers.mentions(index_name, headers.COUNT):
        return True

    counts = series.to_numpy()[np.argsort(labels)]
    starts_low = labels.min() <= 2
    has_gaps = np.ptp(labels) >= len(labels)
    falls = counts[0] == counts.max()  # The commonest size or number of offspring is mostly the least.
    shuffled = (np.diff(labels) < 0).any()
    order_is_odd = shuffled or not ordered

    if series.name == "count" and index_name:
        return bool(labels.min() <= _LARGEST_LEAST and (has_gaps or falls or order_is_odd))
    if series.name == "count":
        if series.is_monotonic_decreasing and order_is_odd:
            return True
        has_rare_tail = has_gaps and counts[-1] == 1
        return bool(starts_low and (falls or has_rare_tail or not ordered))
    if index_name:
        return bool(starts_low and (has_gaps or (falls and not ordered)))
    return bool(starts_low and falls and len(labels) > 2 and (has_gaps or order_is_odd))


def _tallied_numbers(series: pd.Series, index_name: str) -> Floats | None:
    """Return the labels of a Series as numbers, if a tally could have made it."""
    if series.empty or not series.index.is_unique or series.index.dtype.kind == "M":
        return None
    is_a_column = series.name not in (None, "count") or isinstance(series.index, pd.RangeIndex)
    if is_a_column and not index_name:
        return None
    if series.dtype.kind not in "iuf" or not (series.fillna(0) > 0).all():
        return None
    labels = pd.to_numeric(series.index.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    return labels if (labels >= 0).all() else None


def describes_tracing(values: Values) -> bool:
    """Return whether the name or the labels of a Series say that it holds chain sizes or offspring."""
    series = as_series(values)
    if not isinstance(series, pd.Series):
        return False
    labels = labels_of(series)
    if labels in ("sizes", "offspring"):
        return True
    if labels == "chains" and series.name in (None, "count", "size"):
        return True
    return labels != "times" and headers.term(str(series.name)) in headers.CHAIN_SIZE | {"offspring"}


def check_successive(series: pd.Series, meaning: str) -> None:
    """Refuse a Series whose labels say that it does not hold the counts of successive times.

    `meaning` says what the caller takes the numbers for.
    """
    labels = labels_of(series, ordered=True)
    if labels in ("sizes", "offspring", "doubt"):
        raise frequency_error(series, labels, meaning)
    if labels in ("chains", "cases") and series.name in ("count", None):
        call = "ChainSizes" if labels == "chains" else "OffspringCounts.from_individuals"
        raise InputError(
            f"These numbers are labelled by {series.index.name!r}, and not by time. Use {call}, or give "
            f"x.tolist() if they are {meaning}."
        )


def is_frequency_table(values: Values, of: Labels, otherwise: str) -> bool:
    """Return whether `values` count how often each size or number of offspring was seen. A doubt is refused.

    `otherwise` says what the numbers are if they are no frequencies.
    """
    labels = "doubt" if isinstance(values, Mapping) else labels_of(values)
    if labels == of:
        return True
    if labels == "doubt":
        raise frequency_error(values, of, otherwise)
    if labels in ("sizes", "offspring"):
        raise frequency_error(values, labels, otherwise)
    return False


def frequency_error(values: Values, of: Labels, otherwise: str) -> InputError:
    """Return the refusal of what may be a frequency table, with the call for each meaning."""
    if getattr(values, "name", None) == "proportion":
        return InputError(
            "These are proportions, which do not say how many were seen. Leave out normalize=True, and give "
            "the counts to from_frequencies."
        )
    call = _FROM_FREQUENCIES.get(of, " or ".join(_FROM_FREQUENCIES.values()))
    unlabelled = "list(x.values())" if isinstance(values, Mapping) else "x.tolist()"
    return InputError(
        "These numbers may be a frequency table, which says how often each of its labels was seen. If so, use "
        f"{call}. If they are {otherwise}, give them without their labels, as {unlabelled}."
    )


def frequency_pairs(table: Values, of: Labels, noun: str) -> tuple[Ints, Ints]:
    """Return the values of a frequency table, and how often each was seen. `noun` is what one value is."""
    table = as_series(table)
    if isinstance(table, pd.DataFrame) and table.shape[1] == 2:
        table = table.set_index(table.columns[0]).iloc[:, 0]
    if not isinstance(table, Mapping | pd.Series):
        raise InputError(
            f"A frequency table is a dict, a Series or two columns: each {noun}, and how often it was seen, as "
            f"in {{1: 20, 2: 7, 5: 1}}. But this is {table!r:.60}."
        )
    labels = labels_of(table)
    if isinstance(table, pd.Series) and labels not in (None, "doubt", of):
        raise InputError(
            f"The labels of these numbers are {labels} ({table.index.name!r}), so they do not say how often "
            f"each {noun} was seen. If each number is one {noun}, count them first with .value_counts()."
        )

    keys = []
    frequencies = []
    for key, frequency in table.items():
        keys.append(int(key) if isinstance(key, str) and key.isdecimal() else key)
        frequencies.append(frequency)
    values = as_counts(keys, lambda i: f"The {noun} at position {i}")
    return values, as_counts(frequencies, lambda i: f"The frequency of the {noun} {values[i]}")


def telling_column(values: Values) -> str | None:
    """Return a column of a DataFrame that is no series of totals: one of dates, imports, infectors or the like."""
    if not isinstance(values, pd.DataFrame) or values.shape[1] < 2:
        return None
    for label, column in values.items():
        name = str(label)
        if column.dtype.kind == "M" or pd.api.types.infer_dtype(column) in ("date", "period"):
            return name
        if headers.term(name) in _TELLING_HEADERS or headers.mentions(name, headers.CUMULATIVE | {"deaths"}):
            return name
    return None
