"""From rows with two dates to the cases of each period so far, and the share of its cases that those are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.count_cells import count_values
from gwbayes.data.calendar.periods import Periods, cases_and_imports
from gwbayes.data.calendar.report_dates import report_clock
from gwbayes.data.calendar.restated import Reports, added_by_report
from gwbayes.data.calendar.spacing import check_no_stray
from gwbayes.data.calendar.week_ends import days_before
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.chain_ladder import learned_completeness, pooled_shares
from gwbayes.data.daily.dating import MOST_DAYS
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import Doubt, caution, option, rows_named, way
from gwbayes.data.tables.reading_state import Reading

# A delay is learned from no less than this.
_FEWEST_CASES = 20
_FEWEST_DAYS = 7
_FEWEST_PERIODS = 4

# By default, `longest` waits for this share of the cases, but for no more than so many periods.
_WAITED_FOR = 0.995
_MOST_PERIODS = 120

# The shares of the cases that come after more than half the history: for a caution, and for a refusal.
_DOUBTFUL = 0.05
_HOPELESS = 0.25

_MISSED = 10  # So many cases should have been reported, where none was.


@dataclass(frozen=True, eq=False)
class _Placed:
    """The place of each row in the reporting triangle, in periods of `days` from the first. `now` is the last."""

    period: Ints
    report: Ints
    now: int
    days: int

    @property
    def delay(self) -> Ints:
        return self.report - self.period

    @property
    def after_first_report(self) -> Flags:
        """The rows that show a delay. The first report may hold a backlog of any age."""
        return self.report > self.report.min()

    @property
    def history(self) -> int:
        """The periods since the first report."""
        return int(self.now - self.report.min())

    def triangle(self, counts: Floats, longest: int) -> Floats:
        """Add up `counts` by period and delay. Those after the `longest` delay go with it."""
        cells = np.zeros((self.now + 1, longest + 1))
        np.add.at(cells, (self.period, np.minimum(self.delay, longest)), counts)
        return cells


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
    reports = _without_early(reading, clock, Reports(clock.ticks - shift, report_times.ticks, values))
    if clock.start is None:
        check_no_stray(reading, clock, reports.dates, reading.table.rows, settled=True)
    if reading.has("count"):
        reports = added_by_report(reading, reports)

    earliest = int(reports.dates.min())
    first = earliest
    if clock.start is not None:
        first -= (earliest + shift - clock.start) // step * step
    _check_span(clock, first, as_of)
    origin = min(earliest, first)
    periods = _as_known(reading, clock, reports, np.arange(origin, as_of + 1, step), step, as_of)
    stop = None if clock.end is None else max((clock.end - origin) // step + 1, 0)
    periods = periods[(first - origin) // step : stop]
    _note_silence(reading, clock, periods)
    return periods


def _without_early(reading: Reading, clock: Clock, reports: Reports) -> Reports:
    """Drop the rows that were reported before their date, if the option `early_reports` allows it."""
    early = reports.reported < reports.dates
    if not early.any():
        return reports
    rows = rows_named(reading.table.rows[early])
    if early.mean() > 0.5:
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
    placed = _Placed(
        period=(reports.dates - ticks[0]) // step,
        report=now - (as_of - reports.reported) // step,
        now=now,
        days=step * (clock.days or 1),
    )
    longest = _longest(reading, placed, np.abs(reports.cases))
    too_late = np.zeros(len(reports.dates), dtype=bool)
    if reading.options.longest is not None:
        too_late = (placed.delay > longest) & placed.after_first_report
    if left_out := int(reports.cases[too_late].sum()):
        reading.notes.append(
            f"Left out for being reported after {longest * placed.days} days: {counted(left_out, 'case')}."
        )
    cases = placed.triangle(np.where(too_late, 0, reports.cases), longest)
    imports = placed.triangle(np.where(too_late, 0, reports.imports), longest)
    completeness = learned_completeness(cases, int(placed.report.min()), placed.days == 1)
    reading.notes.append(
        f"The counts are as they were known on {clock.label(as_of)}. How complete the latest are was learned from the "
        f"reports before, with delays of up to {counted(longest * placed.days, 'day')}."
    )
    return Periods(
        ticks=ticks,
        step=step,
        cases=cases.sum(axis=1).astype(np.int64),
        imports=imports.sum(axis=1).clip(min=0).astype(np.int64),
        rows=np.zeros_like(ticks),
        completeness=completeness,
    )


def _longest(reading: Reading, placed: _Placed, cases: Floats) -> int:
    """Return the longest delay that is waited for, in periods."""
    history = placed.history
    days = placed.days
    telling = placed.after_first_report
    fault = (
        f"There is too little history to learn the delay: the reports span {counted(history * days, 'day')}"
    )
    remedy = f"Give a later {option('as_of')}, or counts by one date with the {option('completeness')} that you expect"
    fewest_days = max(_FEWEST_DAYS, _FEWEST_PERIODS * days)
    if history * days < fewest_days or cases[telling].sum() < _FEWEST_CASES:
        raise InputError(
            f"{fault}, and those after the first hold {counted(int(cases[telling].sum()), 'case')}. It takes at least "
            f"{fewest_days} days and {_FEWEST_CASES} cases. {remedy}."
        )
    given = reading.options.longest
    if given is not None:
        if given // days >= history:
            raise InputError(
                f"{fault}, which is no more than {option('longest', given)}. Lower that. Or: {remedy}."
            )
        return max(given // days, 1)

    ages = placed.now - placed.period
    shares = pooled_shares(ages[telling], placed.delay[telling], cases[telling], history)
    beyond_half = 1 - shares[history // 2]
    if beyond_half > _HOPELESS:
        raise InputError(
            f"{fault}, and at least {beyond_half:.0%} of cases take more than half as long. {remedy}."
        )
    longest = int(np.clip(np.argmax(shares >= _WAITED_FOR), 1, min(history // 2, _MOST_PERIODS)))
    if 1 - shares[longest] > _DOUBTFUL:
        reading.notes.append(
            caution(
                f"At least {1 - shares[longest]:.0%} of cases take over {longest * days} days to be reported, which "
                f"{history * days} days of reports cannot allow for. So m and the nowcast may be too low."
            )
        )
    return longest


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
