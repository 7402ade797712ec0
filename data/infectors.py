"""Who infected whom, as a user gives it to a data class."""

from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints, whole
from gwbayes.data.errors import InputError


def as_infectors(infectors: list[Any], cases: int, noun: str) -> Ints:
    """The position of each case's infector, or -1. `noun` is what else was given for each of the `cases`."""
    if len(infectors) != cases:
        raise InputError(f"There are {cases} {noun} but {len(infectors)} infectors. Give both for each case.")
    sources = np.array(
        [
            -1 if pd.isna(one) is True or one == -1 else whole(f"The infector of case {i}", one, 0, cases - 1)
            for i, one in enumerate(infectors)
        ]
    )
    ancestors = sources
    for _ in range(cases.bit_length()):
        ancestors = np.where(ancestors < 0, -1, ancestors[ancestors])
    if (ancestors >= 0).any():
        raise InputError(f"Case {ancestors.max()} is among its own infectors. Correct the infectors.")
    return sources
