"""From cases by period to generation totals, or to an `Incidence`."""

from gwbayes.data.base import Data
from gwbayes.data.calendar.clock import Clock, check_in_days
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.importation import UNKNOWN
from gwbayes.data.reading.series.attributes import with_traits
from gwbayes.data.reading.series.generations import CountPeriods, generation_totals
from gwbayes.data.reading.series.streams import streams_beside
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import EMPTY_IS_ZERO, Reading


def as_series(reading: Reading, clock: Clock, periods_of: CountPeriods) -> Data:
    """Make generations; or days, if there is a generation interval. `periods_of` counts the cases of one outbreak."""
    if reading.options.empty == "skip":
        raise Doubt("A series cannot skip a count.", EMPTY_IS_ZERO, remedy="Fill it in")
    if reading.options.generation_interval is None:
        return generation_totals(reading, clock, periods_of)
    _check_one_outbreak(reading)
    check_in_days(reading, clock)
    return _incidence(reading, clock, periods_of)


def _check_one_outbreak(reading: Reading) -> None:
    column = reading.column("outbreak")
    if column and column.varies:
        raise Doubt(
            f"{quoted(column.name)} names several outbreaks, and a series by day is of one.",
            way("to keep one", where=f"{column.name}={column.text(0)}"),
            remedy=f"Read each with gw.read_groups ({option('by')})",
        )


def _incidence(reading: Reading, clock: Clock, periods_of: CountPeriods) -> Data:
    options = reading.options
    all_rows = reading.table  # Counting drops some rows, whose covariates may still be wanted.
    uncounted = reading.copy()
    periods = periods_of(reading, clock)
    start = clock.label(periods.ticks[0])
    if clock.unit != "date":
        origin = "the first row" if clock.unit == "row" else start
        reading.notes.append(f"Days are counted from 0, which is {origin}.")
    if clock.numbered and clock.days:
        reading.first_number = int(periods.ticks[0]) * clock.days
    data = Incidence(
        periods.cases,
        options.interval,
        UNKNOWN if options.imports_unknown else periods.imports,
        options.exact,
        start=start if clock.unit == "date" else None,
        period=periods.step * (clock.days or 1),
        accumulate=periods.accumulate,
        detection=options.share,
        delay=options.delay,
        completeness=periods.completeness or options.completeness,
        streams=streams_beside(periods, uncounted, clock, reading.notes),
    )
    reading.labels = data.source.labels
    return with_traits(reading, all_rows, clock, [periods], data)
