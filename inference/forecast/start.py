"""The cases from which a future by generation starts: those who have yet to reproduce."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import Subject
from gwbayes.models.varying.types import Types

_NO_PRESENT = (
    "This fit has no last generation to start from. Give the cases who have yet to reproduce, such as {}."
)


class Start(NamedTuple):
    """The present cases.

    Attributes
    ----------
    counted
        How many were seen, or stated.
    cases
        The true ones, with a column for each type, and a row for each draw or one for all.
    """

    counted: int
    cases: Ints


def start_of(subject: Subject, present: object) -> Start:
    """Return the cases that a user has stated as `present`, or else the last generation of the data."""
    posterior = subject.posterior
    if posterior and (types := posterior.varying.part(Types)):
        cases = _by_type(types, present)
        return Start(int(cases.sum()), cases[None])
    if present is not None or posterior is None:
        stated = whole("present", 1 if present is None else present)
        return Start(stated, np.full((1, 1), stated))
    true = present_cases(posterior)
    if true is None or subject.data is None or subject.data.present is None:
        raise InputError(_NO_PRESENT.format("present=5"))
    return Start(subject.data.present, true)


def present_cases(posterior: Posterior) -> Ints | None:
    """Return the last generation of the data as `Start.cases`, or None if the data have none."""
    if posterior.record is None:
        return None
    if posterior.source.open_ended:
        return None
    if types := posterior.varying.part(Types):
        cases = types.data.type_present
        return None if cases is None else cases[None]
    cases = posterior.model.present_cases
    return None if cases is None else cases[:, None]


def _by_type(types: Types, present: object) -> Ints:
    """Return the present cases of each type. With a given type, they are of that type alone."""
    if isinstance(present, Mapping | pd.Series):
        cases = np.zeros(len(types.first), dtype=np.int64)
        for name, number in present.items():
            cases[types.at(name).first.argmax()] += whole(f"present[{name!r}]", number)
        return cases
    if types.given is not None or (present is not None and len(types.first) == 1):
        number = whole("present", 1 if present is None else present)
        return number * types.first.astype(np.int64)
    example = {types.data.names[0]: 5}
    if present is not None:
        raise InputError(f"Give present by type, such as {example}.")
    if types.data.type_present is None or types.data.source.open_ended:
        raise InputError(_NO_PRESENT.format(f"present={example}"))
    return types.data.type_present
