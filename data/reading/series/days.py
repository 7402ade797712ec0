"""From cases by period to an `Incidence`."""

from collections.abc import Callable

from gwbayes.data.base import Data
from gwbayes.data.calendar.clock import Clock, check_in_days
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.reading.series.attributes import with_traits
from gwbayes.data.reading.series.generations import generation_totals
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import Reading


def as_series(reading: Reading, clock: Clock, periods_of: Callable[[Reading, Clock], Periods]) -> Data:
    """Generations; or days, if there is a generation interval. `periods_of` counts the cases of one outbreak."""
    options = reading.options
    if options.empty == "skip":
        raise Doubt(
            "A series cannot skip a count.", way("if it means no cases", empty="zero"), remedy="Fill it in"
        )
    if options.generation_interval is None:
        return generation_totals(reading, clock, periods_of)
    if (column := reading.column("outbreak")) and column.varies:
        raise Doubt(
            f"{quoted(column.name)} names several outbreaks, and a series by day is of one.",
            way("to keep one", where=f"{column.name}={column.texts[0]}"),
            remedy=f"Read each with gw.read_groups ({option('by')})",
        )
    check_in_days(reading, clock)
    table, periods = reading.table, periods_of(reading, clock)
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
        accumulate=periods.accumulate,
        detection=options.share,
        delay=options.delay,
        completeness=periods.completeness or options.completeness,
    )
    reading.labels = data.source.labels
    return with_traits(reading, table, clock, [periods], data)
