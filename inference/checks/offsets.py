"""Groups whose days were gathered into generations from different dates."""

from collections.abc import Iterator

import numpy as np

from gwbayes.data.base import Source, counted
from gwbayes.inference.checks.remarks import Caution, CautionKind
from gwbayes.models.record import Record
from gwbayes.models.varying.shared_path import SharedPath

_ROUNDING = 1e-6


def offset_generations(record: Record) -> Iterator[Caution]:
    """Yield a caution if the generations of two groups that share a path begin a day or more apart."""
    shared = record.varying.part(SharedPath)
    if shared is None:
        return
    data = shared.panel.data
    sources = [part.source for part in data.parts]
    days = sources[0].generation_time
    if days is None or any(source.generation_time != days for source in sources):
        return
    firsts = np.array([_first_day(source, days) for source in sources])
    past_a_border = (firsts - firsts[0]) % days
    offsets = np.nan_to_num(np.minimum(past_a_border, days - past_a_border))
    if offsets.max() < 1 - _ROUNDING:
        return
    yield Caution(
        CautionKind.OFFSET_GENERATIONS,
        f"The generations of {data.names[offsets.argmax()]!r} are {counted(round(offsets.max()), 'day')} off those of "
        f"{data.names[0]!r}, but share a path as if they were on the same dates. Read the groups with "
        "gw.read_groups(..., aligned=True), or give separate files a start= (--start) that they all cover.",
        plain="The groups were counted over slightly different dates, which blurs their comparison.",
    )


def _first_day(source: Source, generation_time: float) -> float:
    """Return the number of the day on which the first generation begins; NaN if that is not known."""
    if source.dates is not None:
        return float(source.dates[0].astype(np.int64))
    if source.first_number is not None:
        return source.first_number * generation_time
    return np.nan
