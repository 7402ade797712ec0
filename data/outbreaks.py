"""From the totals that a user gives to checked outbreaks, each with its imports and its completeness."""

from collections.abc import Mapping, Sized
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.checks import Floats, Ints, as_counts, frozen, is_nested, is_sequence
from gwbayes.data.completeness import as_shares
from gwbayes.data.counts import Counts, counts_by_generation
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, from_polars, is_plain
from gwbayes.data.tables.labels import as_series, check_successive, frequency_error, telling_column

_MEANING = "the sizes of successive generations"
_UNEQUAL_IMPORTS = "imports must have one number for each of the totals. Give 0 where there are none."


class Outbreak(NamedTuple):
    """The generations of one outbreak. One that was not counted has 0 in all three arrays."""

    sizes: Ints
    imports: Ints
    completeness: Floats


def of_outbreak(position: int, outbreaks: int) -> str:
    """Return the words that name an outbreak in an error, or none if it is the only one."""
    return f" of outbreak {position}" if outbreaks > 1 else ""


def read_series(given: Values, noun: str) -> list[Counts]:
    """Return the counts of each outbreak in a list, a Series, a DataFrame or a list of lists."""
    each = _split(given)

    def read(i: int) -> Counts:
        of = of_outbreak(i, len(each))
        counts = counts_by_generation(each[i], noun, lambda g: f"The {noun} in generation {g}{of}")
        if counts.timed is None and _is_sorted_by_size(each[i]):
            raise InputError(
                "The rows are in order of size, and not of time. Use .sort_index(), or gw.read(...)."
            )
        return counts

    return [read(i) for i in range(len(each))]


def as_outbreaks(
    totals: list[Counts], imports: Values | None, completeness: Values | None, all_explained: bool
) -> list[Outbreak]:
    """Join each series of `totals` to its imports and its completeness.

    `all_explained` says that each case is a marked import or the child of one who was seen.
    """
    each_completeness = _completeness_of_each(completeness, totals)
    each_imports = None if imports is None else read_series(imports, "number of imports")
    if each_imports is not None and len(each_imports) != len(totals):
        raise InputError(_UNEQUAL_IMPORTS)

    outbreaks = []
    for i, counts in enumerate(totals):
        of = of_outbreak(i, len(totals))
        sizes = frozen(np.nan_to_num(counts.values).astype(np.int64))
        shares = _shares(each_completeness[i], counts, of)
        if each_imports is None:
            imported = frozen(np.zeros_like(sizes))
        else:
            imported = _imports(each_imports[i], counts, shares, of)
        outbreak = Outbreak(sizes, imported, shares)
        _check_counted(outbreak, of)
        _check_parents(outbreak, of, all_explained)
        outbreaks.append(outbreak)
    return outbreaks


def _split(given: Values) -> list[Values]:
    """Return the series of each outbreak. Labels that speak of anything but totals are refused."""
    given = from_polars(given)
    if isinstance(given, Mapping):
        raise frequency_error(given, "doubt", _MEANING)
    name = telling_column(given)
    if name is not None:
        raise InputError(f"The column {name!r} is not the totals of an outbreak. Use gw.read(frame).")

    given = as_series(given)
    if isinstance(given, pd.DataFrame):
        return _split_frame(given)
    if isinstance(given, pd.Series):
        check_successive(given, _MEANING)
    if is_sequence(given) and not isinstance(given, Sized):
        given = list(given)
    return list(given) if is_nested(given) else [given]


def _split_frame(frame: pd.DataFrame) -> list[Values]:
    """Return a Series for each outbreak, less the blanks that pad the shorter ones."""
    numbered = pd.api.types.is_integer_dtype(frame.columns)
    if len(frame) == 1 or (numbered and frame.shape[1] > 1):
        frame = frame.T
    each = []
    for _, column in frame.items():
        length = len(np.trim_zeros(column.notna().to_numpy(), "b"))
        each.append(column.iloc[:length])
    return each


def _is_sorted_by_size(values: Values) -> bool:
    """Return whether `values` is what ``value_counts`` makes of text."""
    if not isinstance(values, pd.Series) or values.name != "count" or values.index.inferred_type != "string":
        return False
    return values.is_monotonic_decreasing and not values.index.is_monotonic_increasing


def _completeness_of_each(completeness: Values | None, totals: list[Counts]) -> list[Values | None]:
    completeness = from_polars(completeness)
    if completeness is None or not is_nested(completeness):
        return [completeness] * len(totals)
    each = list(completeness)
    if len(each) != len(totals):
        raise InputError(
            f"completeness has {len(each)} lists for {counted(len(totals), 'outbreak')}. Give one for each."
        )
    return each


def _shares(completeness: Values | None, totals: Counts, of: str) -> Floats:
    if completeness is not None:
        completeness = totals.beside(completeness, "completeness", fill=1)
    shares = as_shares(completeness, totals.values, lambda g: f"generation {g}{of}")
    return frozen(np.where(np.isnan(totals.values), 0.0, shares))


def _imports(imports: Counts, totals: Counts, shares: Floats, of: str) -> Ints:
    if len(imports.values) != len(totals.values):
        raise InputError(_UNEQUAL_IMPORTS)
    values = imports.values
    if imports.index is None or is_plain(imports.index):
        values = values[totals.rows]
    elif imports.source.labels and totals.source.labels not in ((), imports.source.labels):
        raise InputError("imports has a date that the totals lack. Give both for the same dates.")

    not_counted = np.isnan(values) & (shares == 0)
    return as_counts(
        np.where(not_counted, 0, values), lambda g: f"The number of imports in generation {g}{of}"
    )


def _check_counted(outbreak: Outbreak, of: str) -> None:
    sizes, imports, shares = outbreak
    if len(sizes) < 2:
        raise InputError(
            f"The series{of} has {counted(len(sizes), 'generation')}, so nobody has reproduced yet. "
            "Give at least two; end with 0 if the outbreak died out."
        )
    if (imports > sizes).any():
        g = int((imports > sizes).argmax())
        raise InputError(
            f"Generation {g}{of} has {imports[g]} imports but a total of {sizes[g]}. "
            "The totals must include the imported cases."
        )
    if not shares[0]:
        raise InputError(
            f"Generation 0{of} is missing. Start the series at the first generation that was counted."
        )
    if not shares[1:].any():
        raise InputError(
            f"Every generation{of} but the first is missing. Give at least two that were counted."
        )


def _check_parents(outbreak: Outbreak, of: str, all_explained: bool) -> None:
    sizes, imports, shares = outbreak
    # An incomplete generation without a case is empty only if the one before it was.
    is_known = (shares == 1) | (sizes > 0)
    last_known_sizes = pd.Series(sizes).where(is_known).ffill().to_numpy()
    born = (sizes - imports)[1:]
    orphans = (last_known_sizes[:-1] == 0) & (born > 0)
    if all_explained and orphans.any():
        g = int(orphans.argmax())
        raise InputError(
            f"Generation {g}{of} has 0 cases and the next has {born[g]}, but nobody is "
            "born to an empty generation. If cases come from outside, give imports='unknown', or mark them with "
            "imports=. Or start later, use longer generations, split the series into separate outbreaks, or allow "
            "for missed cases with detection=."
        )
    if not sizes[:-1].any():
        raise InputError(f"The series{of} has no parents. Start it at the first generation that has a case.")
