"""Who infected whom, as a user gives it to a data class."""

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints, whole
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Values, from_polars, own_row

OUTSIDE = -1  # The infector of a case that came from outside.


def as_infectors(infectors: Values, cases: int, noun: str) -> Ints:
    """Return the position of each case's infector, or `OUTSIDE`. `noun` is what else was given for the `cases`."""
    infectors = from_polars(infectors)
    entries = list(infectors)
    if len(entries) != cases:
        raise InputError(f"There are {cases} {noun} but {len(entries)} infectors. Give both for each case.")

    positions = np.full(cases, OUTSIDE, dtype=np.int64)
    for i, entry in enumerate(entries):
        if pd.isna(entry) is True or entry == OUTSIDE:
            continue
        try:
            positions[i] = whole("its position", entry, 0, cases - 1)
        except InputError:
            raise InputError(
                f"The infector of case {i}{own_row(infectors, i)} must be a whole number from 0 to {cases - 1:,}, "
                f"but is {entry!r}."
            ) from None

    # Each round doubles the generations that are looked back, so only a cycle still has an ancestor at the end.
    ancestors = positions
    for _ in range(cases.bit_length()):
        ancestors = np.where(ancestors == OUTSIDE, OUTSIDE, ancestors[ancestors])
    if (ancestors != OUTSIDE).any():
        i = int(ancestors.max())
        raise InputError(
            f"Case {i}{own_row(infectors, i)} is among its own infectors. Correct the infectors."
        )
    return positions


def are_not_known(infectors: Values) -> np.ndarray:
    """Flag the cases whose infector is missing, as against `OUTSIDE`."""
    return np.array([pd.isna(entry) is True for entry in from_polars(infectors)], dtype=bool)


def with_gaps(infectors: Ints, unknown: np.ndarray) -> list[int | None]:
    """Return the infectors as a user gives them, with None for those that are `unknown`."""
    return np.ma.masked_array(infectors, unknown).tolist()


def offspring_of(infectors: Ints) -> Ints:
    """Return the number of children of each case."""
    return np.bincount(infectors[infectors != OUTSIDE], minlength=len(infectors))
