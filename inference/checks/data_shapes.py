"""What the checks need to know about the shape of the data."""

from gwbayes.data.base import Data
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.totals import GenerationTotals
from gwbayes.data.typed import TypedTotals


def groups_in(data: Data) -> dict[str, Data]:
    """Return the data of each group by its name; nothing if the data have no groups."""
    if not isinstance(data, GroupedData):
        return {}
    return dict(zip(data.names, data.parts, strict=True))


def daily_series_in(data: Data) -> list[tuple[str, Incidence]]:
    """Return each series by day with the name of its group, which is empty if there are no groups."""
    parts = data.parts if isinstance(data, MixedData) else (data,)
    names = list(groups_in(data)) or [""] * len(parts)
    return [(name, part) for name, part in zip(names, parts, strict=True) if isinstance(part, Incidence)]


def has_several_outbreaks(data: Data) -> bool:
    """Return whether the data are the generation totals of more than one outbreak."""
    return isinstance(data, GenerationTotals) and len(data.outbreaks) > 1


def as_typed_totals(data: Data) -> TypedTotals | None:
    """Return the data if they are totals by type, which do not say who infected whom."""
    return data if isinstance(data, TypedTotals) else None
