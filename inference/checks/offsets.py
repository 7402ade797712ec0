"""Groups whose days were gathered into generations from different dates."""

import warnings

import numpy as np

from gwbayes.data.base import Source, counted
from gwbayes.data.errors import ReliabilityWarning
from gwbayes.data.mixed import GroupedData

_ROUNDING = 1e-6


def warn_of_offsets(data: GroupedData) -> None:
    """Warn if the generations of two groups that share a path begin a day or more apart."""
    sources = [part.source for part in data.parts]
    days = sources[0].generation_time
    if days is None or any(source.generation_time != days for source in sources):
        return
    firsts = np.array([_first_day(source, days) for source in sources])
    past_a_border = (firsts - firsts[0]) % days
    offsets = np.nan_to_num(np.minimum(past_a_border, days - past_a_border))
    if offsets.max() < 1 - _ROUNDING:
        return
    warnings.warn(
        f"The generations of {data.names[offsets.argmax()]!r} are {counted(round(offsets.max()), 'day')} off those of "
        f"{data.names[0]!r}, but share a path as if they were on the same dates. Read the groups with "
        "gw.read_groups(..., aligned=True), or give separate files a start= (--start) that they all cover.",
        ReliabilityWarning,
        stacklevel=2,
    )


def _first_day(source: Source, generation_time: float) -> float:
    """Return the number of the day on which the first generation begins; NaN if that is not known."""
    if source.dates is not None:
        return float(source.dates[0].astype(np.int64))
    if source.first_number is not None:
        return source.first_number * generation_time
    return np.nan
