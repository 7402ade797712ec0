"""What the labels of a Series or a DataFrame say of its numbers.

``sizes.value_counts()`` and ``cases.groupby("chain").size()`` are both whole numbers under an index. The
first is a frequency table, and the second has a size for each chain. Only the index tells them apart.
"""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints, as_counts
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers

Labels = Literal["sizes", "offspring", "chains", "cases", "times", "doubt"]

_TALLIES = ("count", "proportion")  # The names that value_counts gives.
_LARGEST_LEAST = 20  # Labels that start above this are ids, and no sizes.
_ROLES = (
    headers.OFFSPRING | headers.CHAIN_SIZE | headers.INFECTOR | headers.IMPORTED | headers.CASE
) | headers.OUTBREAK


def as_series(values: Any) -> Any:
    """A Series again, of what ``to_frame`` or ``reset_index`` made of one. Anything else is left as it is."""
    if isinstance(values, pd.DataFrame):
        if values.shape[1] == 1:
            values = values.iloc[:, 0]
        elif values.shape[1] == 2 and _is_reset(*values.columns) and values.iloc[:, 0].is_unique:
            name = "proportion" if values.columns[1] == "proportion" else "count"
            values = pd.Series(values.iloc[:, 1].array, pd.Index(values.iloc[:, 0]), name=name)
    if (
        isinstance(values, pd.Series)
        and isinstance(values.index, pd.MultiIndex)
        and values.index.nlevels == 1
    ):
        return values.set_axis(values.index.get_level_values(0))
    return values


def _is_reset(first: Any, second: Any) -> bool:
    if not isinstance(first, str):
        return False
    counted = headers.term(first) in headers.CHAIN_SIZE | headers.ANY_SIZE | {"offspring"}
    return second in (*_TALLIES, "size", 0) or (counted and headers.term(str(second)) in headers.FREQUENCY)


def labels_of(values: Any, *, ordered: bool = False) -> Labels | None:
    """What the index of a Series holds; None if it only names the rows.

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
    return "doubt" if _may_be_frequencies(values, name, ordered) else None


def _may_be_frequencies(series: pd.Series, name: str, ordered: bool) -> bool:
    if series.name == "proportion":
        return True
    tallied = series.name == "count"
    if not (tallied or name or series.name is None) or not len(series) or not series.index.is_unique:
        return False
    if isinstance(series.index, pd.RangeIndex) and not name:
        return False
    if series.index.dtype.kind == "M" or series.dtype.kind not in "iuf" or not (series.fillna(0) > 0).all():
        return False
    labels = pd.to_numeric(series.index.astype(object), errors="coerce").to_numpy(float, na_value=np.nan)
    if not (labels >= 0).all():
        return False
    if headers.mentions(name, headers.COUNT):
        return True
    counts = series.to_numpy()[np.argsort(labels)]
    small, gaps = labels.min() <= 2, np.ptp(labels) >= len(labels)
    falls = counts[0] == counts.max()  # The commonest size or number of offspring is mostly the least.
    shuffled = (np.diff(labels) < 0).any()
    if tallied and not name:
        by_frequency = series.is_monotonic_decreasing and (shuffled or not ordered)
        return bool(by_frequency or (small and (falls or not ordered or (gaps and counts[-1] == 1))))
    if tallied:
        return bool(labels.min() <= _LARGEST_LEAST and (gaps or falls or shuffled or not ordered))
    if name:
        return bool(small and (gaps or (falls and not ordered)))
    return bool(small and falls and len(labels) > 2 and (gaps or shuffled or not ordered))


def is_frequency_table(values: Any, of: Labels, otherwise: str) -> bool:
    """Whether `values` count how often each size or number of offspring was seen. A doubt is refused.

    `otherwise` says what the numbers are if they are no frequencies.
    """
    labels = "doubt" if isinstance(values, Mapping) else labels_of(values)
    if labels == "doubt" or (labels in ("sizes", "offspring") and labels != of):
        raise frequency_error(values, labels if labels != "doubt" else of, otherwise)
    return labels == of


def frequency_error(values: Any, of: Labels | None, otherwise: str) -> InputError:
    """The refusal of what may be a frequency table, with the call for each meaning."""
    if getattr(values, "name", None) == "proportion":
        return InputError(
            "These are proportions, which do not say how many were seen. Leave out normalize=True, and give "
            "the counts to from_frequencies."
        )
    calls = {"sizes": "ChainSizes.from_frequencies", "offspring": "OffspringCounts.from_frequencies"}
    plain = "list(x.values())" if isinstance(values, Mapping) else "x.tolist()"
    return InputError(
        "These numbers may be a frequency table, which says how often each of its labels was seen. If so, use "
        f"{calls.get(of or '') or ' or '.join(calls.values())}. If they are {otherwise}, give them without "
        f"their labels, as {plain}."
    )


def frequency_pairs(table: Any, of: Labels, noun: str) -> tuple[Ints, Ints]:
    """The values of a frequency table, and how often each was seen. `noun` is what one value is."""
    table = as_series(table)
    if isinstance(table, pd.DataFrame) and table.shape[1] == 2:
        table = table.set_index(table.columns[0]).iloc[:, 0]
    if not isinstance(table, Mapping | pd.Series):
        raise InputError(
            f"A frequency table is a dict, a Series or two columns: each {noun}, and how often it was seen, as "
            f"in {{1: 20, 2: 7, 5: 1}}. But this is {table!r:.60}."
        )
    if (labels := labels_of(table)) not in (None, "doubt", of):
        raise InputError(
            f"The labels of these numbers are {labels} ({table.index.name!r}), so they do not say how often "  # type: ignore[union-attr]
            f"each {noun} was seen. If each number is one {noun}, count them first with .value_counts()."
        )
    pairs = list(table.items())
    keys = [int(key) if isinstance(key, str) and key.isdecimal() else key for key, _ in pairs]
    values = as_counts(keys, lambda i: f"The {noun} at position {i}")
    return values, as_counts([n for _, n in pairs], lambda i: f"The frequency of the {noun} {values[i]}")


def telling_column(values: Any) -> str | None:
    """A column of a DataFrame that is no series of totals: one of dates, imports, infectors or the like."""
    if not isinstance(values, pd.DataFrame) or values.shape[1] < 2:
        return None
    for name, column in values.items():
        term = headers.term(str(name))
        told = term in headers.TIME | _ROLES | headers.SIZE | headers.NOT_CASES | headers.INFECTEE
        told = told or headers.mentions(str(name), headers.CUMULATIVE | {"deaths"})
        if column.dtype.kind == "M" or (told and term not in ("g", "j")):  # Letters may name outbreaks.
            return str(name)
    return None
