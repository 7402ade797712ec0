"""From rows with two dates to the cases of each period so far, and the share of its cases that those are."""

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.count_cells import count_values
from gwbayes.data.calendar.periods import Periods, cases_and_imports
from gwbayes.data.calendar.report_dates import named_times, report_clock
from gwbayes.data.calendar.restated import UNDATED, Reports, added_by_report
from gwbayes.data.calendar.spacing import check_no_stray
from gwbayes.data.calendar.waiting import Delays, longest_delay, stated_longest
from gwbayes.data.calendar.week_ends import days_before
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness
from gwbayes.data.daily.dating import MOST_DAYS
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.nowcasting.learning import learned
from gwbayes.data.nowcasting.triangle import Triangle
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import Doubt, option, rows_named, way
from gwbayes.data.tables.reading_state import Reading

_MISSED = 10  # So many cases should have been reported, where none was.


def reported_counts(reading: Reading, clock: Clock, included: bool = True, marked: bool = False) -> Periods:
    """Return the periods of a table of counts by both dates. The options are as for `counted_periods`."""
    mark = reading.column("imports") if marked else None
    values = count_values(reading, clock, False, mark)
    filled = np.asarray(~np.isnan(values).any(axis=1))
    if not filled.all():
        reading.notes.append(
            f"Rows without a count were left out: {rows_named(reading.table.rows[~filled])}."
        )
        reading.keep(filled)
    cases, imports = cases_and_imports(reading, values[filled], included)
    return reported_periods(reading, clock.take(filled), np.column_stack([cases, imports]))


def reported_periods(reading: Reading, clock: Clock, values: Floats) -> Periods:
    """Return the periods up to `as_of`, given the cases and the imports of each row.

    Rows before `start` teach the delay.
    """
    report_times, as_of = report_clock(reading)
    if (report_times.unit == "date") != (clock.unit == "date"):
        raise InputError("One of the two times is a date, and the other a number. Give both in the same way.")
    step = 7 if clock.on_one_weekday and len(pd.unique(clock.ticks)) > 3 else 1
    shift = days_before(reading, clock, step, clock.ticks.min())
    dates = clock.ticks - shift
    if clock.undated is not None:
        dates[clock.undated] = UNDATED
    reports = _without_early(reading, clock, Reports(dates, report_times.ticks, values))
    dated = ~reports.undated
    if not dated.any():
        raise InputError(
            "No case has both dates, so nothing shows the delay. Count the cases by one date alone."
        )
    if clock.start is None:
        check_no_stray(reading, clock, reports.dates[dated], reading.table.rows[dated], settled=True)
    if reading.has("count"):
        reports = added_by_report(reading, reports)

    earliest = int(reports.dates[~reports.undated].min())
    earliest += min(int(reports.reported.min() - earliest) // step, 0) * step
    first = earliest
    if clock.start is not None:
        first -= (earliest + shift - clock.start) // step * step
    _check_span(clock, first, as_of)
    origin = min(earliest, first)
    periods = _as_known(reading, clock, reports, np.arange(origin, as_of + 1, step), step, as_of)
    stop = None if clock.end is None else max((clock.end - origin) // step + 1, 0)
    periods = periods[(first - origin) // step : stop]
    _note_undated(reading, periods.completeness)
    _note_silence(reading, clock, periods)
    return periods


def _without_early(reading: Reading, clock: Clock, reports: Reports) -> Reports:
    """Drop the rows that were reported before their date, if the option `early_reports` allows it."""
    early = reports.reported < reports.dates
    if not early.any():
        return reports
    rows = rows_named(reading.table.rows[early])
    if early[~reports.undated].mean() > 0.5:
        raise InputError(
            f"Most reports are dated before their case ({rows}). The case's own date comes first, and "
            f"{option('reported')} is the later one: swap them."
        )
    if reading.options.early_reports is None:
        i = int(early.argmax())
        raise Doubt(
            f"A report is dated before its case in {rows}: the first is of {clock.label(clock.ticks[i])}, and was "
            f"reported on {clock.label(reports.reported[i])}.",
            way("to leave such rows out", early_reports="skip"),
            remedy="Correct the dates",
        )
    reading.notes.append(f"Left out for being reported before their date: {rows}.")
    reading.keep(~early)
    return reports.take(~early)


def _check_span(clock: Clock, first: int, as_of: int) -> None:
    if first > as_of:
        raise InputError(
            f"{option('start')} is after {clock.label(as_of)}, the last day of reports. Start earlier."
        )
    if (as_of - first) * (clock.days or 1) > MOST_DAYS:
        raise InputError(
            f"The rows run from {clock.label(first)} to {clock.label(as_of)}, which is too long a series. Correct the "
            f"stray one, or use {option('start')} and {option('as_of')}."
        )


def _as_known(
    reading: Reading, clock: Clock, reports: Reports, ticks: Ints, step: int, as_of: int
) -> Periods:
    """Count the cases of the periods that start at `ticks`, and learn how complete they are."""
    now = len(ticks) - 1

    def row_of_report(times: Ints) -> Ints:
        return (now - (as_of - times) // step).clip(min=0)

    def named_rows(name: str) -> tuple[int, ...]:
        times = np.array(named_times(reading, name, clock, int(ticks[0]), as_of), dtype=np.int64)
        return tuple(np.unique(row_of_report(times)).tolist())

    dated = reports.take(~reports.undated)
    undated = reports.take(reports.undated)

    def by_report(counts: Floats) -> Floats:
        return np.bincount(row_of_report(undated.reported), counts, len(ticks)).astype(float)

    delays = Delays(
        period=(dated.dates - ticks[0]) // step,
        report=row_of_report(dated.reported),
        now=now,
        days=step * (clock.days or 1),
    )
    longest = longest_delay(reading, delays, np.abs(dated.cases))
    waited_for = _waited_for(reading, delays, dated.cases)
    triangle = Triangle(
        cells=delays.triangle(dated.cases * waited_for, longest),
        undated=by_report(undated.cases),
        first_report=int(delays.report.min()),
        days=delays.days,
        changes=named_rows("reporting_changed"),
        holidays=named_rows("holidays"),
    )
    completeness, placed_imports = learned(triangle, by_report(undated.imports))
    reading.notes.append(
        f"The counts are as they were known on {clock.label(as_of)}. How complete the latest are was learned from the "
        f"reports, with delays of up to {counted(longest * delays.days, 'day')}."
    )
    cases = triangle.cells.sum(axis=1).astype(np.int64)
    imports = np.bincount(delays.period, dated.imports * waited_for, len(ticks)).astype(np.int64)
    if completeness.placed is not None:
        cases += completeness.placed
        imports += np.minimum(placed_imports, completeness.placed)
    return Periods(
        ticks, step, cases, imports.clip(min=0), rows=np.zeros_like(ticks), completeness=completeness
    )


def _waited_for(reading: Reading, delays: Delays, cases: Floats) -> Flags:
    """Flag the rows that count. Only the option `longest` leaves any out."""
    longest = stated_longest(reading, delays)
    if longest is None:
        return np.ones(len(cases), dtype=bool)
    too_late = (delays.delay > longest) & delays.after_first_report
    if left_out := int(cases[too_late].sum()):
        reading.notes.append(
            f"Left out for being reported after {longest * delays.days} days: {counted(left_out, 'case')}."
        )
    return ~too_late


def _note_undated(reading: Reading, completeness: Completeness | None) -> None:
    if completeness is not None and completeness.undated:
        reading.notes.append(
            f"Placed by the date of the report, for having no other: {counted(completeness.undated, 'case')}. They "
            "were taken to be reported about as late as the others, and the doubt about their dates is in the "
            f"intervals. To leave them out, use {option('undated', 'skip')}."
        )


def _note_silence(reading: Reading, clock: Clock, periods: Periods) -> None:
    """Give a caution if the last periods have no case, although many should be in by now."""
    seen = len(np.trim_zeros(periods.cases, "b"))
    if not seen:
        return
    recent = slice(max(seen - 7, 0), seen)
    rate = periods.cases[recent].sum() / periods.shares[recent].sum()
    if rate * periods.shares[seen : seen + 7].sum() > _MISSED:
        last = periods.ticks[seen - 1]
        reading.notes.append(
            caution(
                f"No case is dated after {clock.label(last)}, although many should be in by now. "
                f"If the file or the reporting stops there, m is too low: use {option('end', clock.typed(last))}, "
                f"or an earlier {option('as_of')}."
            )
        )
