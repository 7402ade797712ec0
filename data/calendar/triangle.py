"""From rows with two dates to the cases of each period so far, and the share of its cases that those are."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.periods import Periods, count_values
from gwbayes.data.calendar.report_dates import report_clock
from gwbayes.data.calendar.restated import added_by_report
from gwbayes.data.calendar.spacing import check_no_stray, first_days
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.chain_ladder import learned_completeness, pooled_shares
from gwbayes.data.daily.dating import MOST_DAYS
from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import Doubt, caution, option, rows_named, way
from gwbayes.data.tables.reading_state import Reading

_FEWEST_CASES, _FEWEST_DAYS, _FEWEST_PERIODS = 20, 7, 4  # To learn a delay from.
_WAITED_FOR, _MOST_PERIODS = 0.995, 120  # The default `longest`.
_DOUBTFUL, _HOPELESS = 0.05, 0.25  # Shares that come after more than half the history.
_MISSED = 10  # So many cases should have been reported, where none was.


def reported_counts(reading: Reading, clock: Clock, included: bool = True, marked: bool = False) -> Periods:
    """The periods of a table of counts by both dates. The options are as for `counted_periods`."""
    values = count_values(reading, clock, False, reading.column("imports") if marked else None)
    if (empty := np.isnan(values).any(axis=1)).any():
        reading.notes.append(f"Rows without a count were left out: {rows_named(reading.table.rows[empty])}.")
        reading.keep(~empty)
    imports = values[:, -1] * bool(reading.roles.get("imports"))
    cases = values[:, : len(reading.roles["count"])].sum(axis=1) + (0 if included else imports)
    return reported_periods(
        reading, replace(clock, ticks=clock.ticks[~empty]), np.column_stack([cases, imports])[~empty]
    )


def reported_periods(reading: Reading, clock: Clock, values: Floats) -> Periods:
    """The periods up to `as_of`, given the cases and the imports of each row. Rows before `start` teach the delay."""
    reports = report_clock(reading)
    if (reports.unit == "date") != (clock.unit == "date"):
        raise InputError("One of the two times is a date, and the other a number. Give both in the same way.")
    weekly = (
        clock.days == 1 and not ((clock.ticks - clock.ticks[0]) % 7).any() and len(pd.unique(clock.ticks)) > 3
    )
    step, as_of = 7 if weekly else 1, reports.end or 0
    dates = clock.ticks - (step - 1) * clock.ending
    kept = _without_early(reading, clock, dates, reports.ticks)
    dates, when, values = dates[kept], reports.ticks[kept], values[kept]
    if clock.start is None:
        check_no_stray(reading, clock, dates, reading.table.rows, settled=True)
    if reading.roles.get("count"):
        dates, when, values = added_by_report(reading, dates, when, values)

    origin = int(dates.min())
    first = origin if clock.start is None else origin - (origin - clock.start) // step * step
    if first > as_of:
        raise InputError(
            f"{option('start')} is after {clock.label(as_of)}, the last day of reports. Start earlier."
        )
    if (as_of - first) * (clock.days or 1) > MOST_DAYS:
        raise InputError(
            f"The rows run from {clock.label(first)} to {clock.label(as_of)}, which is too long a series. Correct the "
            f"stray one, or use {option('start')} and {option('as_of')}."
        )
    origin = min(origin, first)
    now, days = (as_of - origin) // step, step * (clock.days or 1)
    row, report = (dates - origin) // step, now - (as_of - when) // step
    longest = _longest(reading, now - row, report - row, np.abs(values[:, 0]), days)
    # The first report may hold a backlog of any age.
    late = (report - row > longest) & (report > report.min()) & (reading.options.longest is not None)
    if left_out := int(values[late, 0].sum()):
        reading.notes.append(
            f"Left out for being reported after {longest * days} days: {counted(left_out, 'case')}."
        )
    place, size = row * (longest + 1) + np.minimum(report - row, longest), (now + 1) * (longest + 1)
    cells, imports = (
        np.bincount(place, x * ~late, size).astype(float).reshape(now + 1, -1) for x in values.T
    )
    completeness = learned_completeness(cells, int(report.min()), days == 1)
    grid = np.arange(origin, as_of + 1, step)
    periods = Periods(
        first_days(reading, clock, grid + (step - 1) * clock.ending, step),
        step,
        cells.sum(axis=1).astype(np.int64),
        imports.sum(axis=1).clip(min=0).astype(np.int64),
        np.zeros_like(grid),
        completeness=completeness,
    )[(first - origin) // step : None if clock.end is None else max((clock.end - origin) // step + 1, 0)]
    reading.notes.append(
        f"The counts are as they were known on {clock.label(as_of)}. How complete the latest are was learned from the "
        f"reports before, with delays of up to {counted(longest * days, 'day')}."
    )
    _note_silence(reading, clock, periods)
    return periods


def _without_early(reading: Reading, clock: Clock, dates: Ints, reports: Ints) -> np.ndarray:
    """Drop the rows that were reported before their date, and return which are left."""
    if (early := reports < dates).any():
        i, rows = int(early.argmax()), rows_named(reading.table.rows[early])
        if early.mean() > 0.5:
            raise InputError(
                f"Most reports are dated before their case ({rows}). The case's own date comes first, and "
                f"{option('reported')} is the later one: swap them."
            )
        if reading.options.early_reports is None:
            raise Doubt(
                f"A report is dated before its case in {rows}: the first is of {clock.label(dates[i])}, and was "
                f"reported on {clock.label(reports[i])}.",
                way("to leave such rows out", early_reports="skip"),
                remedy="Correct the dates",
            )
        reading.notes.append(f"Left out for being reported before their date: {rows}.")
        reading.keep(~early)
    return ~early


def _longest(reading: Reading, ages: Ints, delays: Ints, cases: Floats, days: int) -> int:
    """The longest delay that is waited for, in periods of so many `days`. The first report teaches nothing."""
    history, given = int((ages - delays).max()), reading.options.longest
    later = ages - delays < history
    fault = (
        f"There is too little history to learn the delay: the reports span {counted(history * days, 'day')}"
    )
    remedy = f"Give a later {option('as_of')}, or counts by one date with the {option('completeness')} that you expect"
    if history < max(_FEWEST_DAYS / days, _FEWEST_PERIODS) or cases[later].sum() < _FEWEST_CASES:
        raise InputError(
            f"{fault}, and those after the first hold {counted(int(cases[later].sum()), 'case')}. It takes at least "
            f"{max(_FEWEST_DAYS, _FEWEST_PERIODS * days)} days and {_FEWEST_CASES} cases. {remedy}."
        )
    if given is not None:
        if given // days >= history:
            raise InputError(
                f"{fault}, which is no more than {option('longest', given)}. Lower that. Or: {remedy}."
            )
        return max(given // days, 1)
    shares = pooled_shares(ages[later], delays[later], cases[later], history)
    if (beyond := 1 - shares[history // 2]) > _HOPELESS:
        raise InputError(
            f"{fault}, and at least {beyond:.0%} of cases take more than half as long. {remedy}."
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
    """A caution if the last periods have no case, although many should be in by now."""
    if not (seen := len(np.trim_zeros(periods.cases, "b"))):
        return
    shares, recent = periods.shares, slice(max(seen - 7, 0), seen)
    if periods.cases[recent].sum() / shares[recent].sum() * shares[seen:][:7].sum() > _MISSED:
        last = clock.typed(periods.ticks[seen - 1])
        reading.notes.append(
            caution(
                f"No case is dated after {clock.label(periods.ticks[seen - 1])}, although many should be in by now. "
                f"If the file or the reporting stops there, m is too low: use {option('end', last)}, or an "
                f"earlier {option('as_of')}."
            )
        )
