"""From cases by period to an `Incidence`."""

from collections.abc import Callable

from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.series.clock import Clock
from gwbayes.data.reading.meaning.series.generations import Periods, generation_totals
from gwbayes.data.reading.phrases import Doubt, option, quoted, way
from gwbayes.data.totals import GenerationTotals


def as_series(
    reading: Reading, clock: Clock, periods_of: Callable[[Reading, Clock], Periods]
) -> GenerationTotals | Incidence:
    """Generations; or days, if there is a generation interval. `periods_of` counts the cases of one outbreak."""
    options = reading.options
    if options.generation_interval is None:
        return generation_totals(reading, clock, periods_of)
    if (column := reading.column("outbreak")) and column.varies:
        raise Doubt(
            f"{quoted(column.name)} names several outbreaks, and a series by day is of one.",
            way("to keep one", where=f"{column.name}={column.texts[0]}"),
            remedy=f"Read each with gw.read_groups ({option('by')})",
        )
    check_in_days(reading, clock)
    periods = periods_of(reading, clock)
    days, start = periods.step * (clock.days or 1), clock.label(periods.ticks[0])
    if clock.unit != "date":
        first = "the first row" if clock.unit == "row" else start
        reading.notes.append(f"Days are counted from 0, which is {first}.")
    data = Incidence(
        periods.cases,
        options.generation_interval,
        periods.imports,
        options.exact,
        start=start if clock.unit == "date" else None,
        period=days,
        detection=options.share,
    )
    reading.labels = data.source.labels
    return data


def check_in_days(reading: Reading, clock: Clock) -> None:
    """Refuse times that cannot be days or weeks, and say so where they are only taken to be."""
    if clock.unit in ("month", "year", "generation"):
        raise InputError(
            f"The rows are by {clock.unit}, but {option('generation_interval')} needs days or weeks. Leave it out."
        )
    if clock.days is None:
        reading.notes.append("The rows have no dates, and each step was taken to be a day.")
