"""What the checks need to know about the shape of the data."""

from gwbayes.data.base import Data
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.totals import GenerationTotals
from gwbayes.data.typed import TypedTotals


def daily_series_in(data: Data) -> list[tuple[str, Incidence]]:
    """Return each series by day with the name of its group, which is empty if there are no groups."""
    named = list(data.groups.items()) or [("", part) for part in data.leaves]
    return [(name, part) for name, part in named if isinstance(part, Incidence)]


def has_several_outbreaks(data: Data) -> bool:
    """Return whether the data are the generation totals of more than one outbreak."""
    return isinstance(data, GenerationTotals) and len(data.outbreaks) > 1


def as_typed_totals(data: Data) -> TypedTotals | None:
    """Return the data if they are totals by type, which do not say who infected whom."""
    return data if isinstance(data, TypedTotals) else None
