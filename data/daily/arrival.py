"""A variant that is absent at first: its reports from the day on which it arrived."""

from dataclasses import replace

import numpy as np

from gwbayes.data.base import Data, counted
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError


def from_arrival(data: Data) -> Data:
    """Return surveillance reports without a week or more of zeros before their first case, and other data as they are.

    Such zeros say that the variant was not there, and not that it failed to spread. As many of them stay as the series
    needs in order to be long enough.
    """
    if not isinstance(data, Incidence) or data.exact:
        return data
    first_case = int(np.argmax(data.counts > 0))
    for first in range(first_case, 0, -1):
        if first * data.period < WEEK:
            break
        try:
            return _from_row(data, first)
        except InputError:
            continue
    return data


def _from_row(data: Incidence, first: int) -> Incidence:
    days = first * data.period
    arguments = data.arguments() | {"completeness": data.completeness[first:]}
    for name in "counts", "imports":
        if isinstance(arguments[name], list):
            arguments[name] = arguments[name][first:]
    if data.start is not None:
        arguments["start"] = data.label(first)
    later = data.from_arguments({name: value for name, value in arguments.items() if name != "covariates"})
    if data.covariates is not None:
        later = later.with_covariates(data.covariates.iloc[days:].reset_index(drop=True))
    note = (
        f"There was no case in the first {counted(days, 'day')}, so it is fitted from {data.label(first)} on."
    )
    source = replace(data.source, notes=(*data.source.notes, note), labels=later.source.labels)
    if source.first_number is not None:
        source = replace(source, first_number=source.first_number + days)
    return later.with_source(source)
