"""From cases by period to generation totals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gwbayes.data.base import Data, counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.calendar.spacing import MOST_PERIODS
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness, as_shares
from gwbayes.data.errors import InputError
from gwbayes.data.reading.series.attributes import with_traits
from gwbayes.data.tables.phrases import Doubt, listed, option, placed, quoted, way, within
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import groups, refuse_subtotals
from gwbayes.data.totals import GenerationTotals


def generation_totals(
    reading: Reading, clock: Clock, periods_of: Callable[[Reading, Clock], Periods]
) -> Data:
    """Group each outbreak of `reading` into generations. `periods_of` counts the cases of one."""
    series: list[Periods] = []
    for name, part, ticks in _outbreaks(reading, clock):
        try:
            own_clock = replace(clock, ticks=ticks)
            periods = _with_shares(periods_of(part, own_clock), own_clock, part)
            kept = _generations(periods, own_clock, part)
        except InputError as error:
            raise within(name, error) from None
        series += kept
        reading.later_cases += int(periods.cases.sum() - sum(one.cases.sum() for one in kept))
        reading.notes += [placed(name, note) for note in part.notes]

    if len(series) == 1 and clock.unit not in ("row", "generation"):
        reading.labels = tuple(map(clock.label, series[0].ticks.tolist()))
    if reading.options.generation_time is None and clock.unit not in ("row", "generation"):
        span = clock.length(series[0].step).removeprefix("1 ")
        if clock.unit == "year" or reading.options.population:
            reading.notes.append(f"Every {span} is taken as a generation, so m is the growth in that time.")
        else:
            reading.notes.append(
                f"The counts, one row for every {span}, are taken as generations, so m is growth per row and "
                f"not a reproduction number. For that, group the dates with {option('generation_time')}."
            )
    totals = GenerationTotals(
        [one.cases for one in series],
        [one.imports for one in series],
        detection=reading.options.share,
        completeness=[one.shares for one in series],
    )
    return with_traits(reading, reading.table, clock, series, totals)


def _with_shares(periods: Periods, clock: Clock, reading: Reading) -> Periods:
    """With a count of 0 and a share of 0 for each period that was not counted."""
    gaps = np.isnan(periods.cases)
    if not (shares := periods.shares * ~gaps).min() < 1:
        return periods
    if (
        periods.accumulate
        or _periods_in_a_generation(periods.step, clock, reading.options.generation_time) != 1
    ):
        raise InputError(
            f"The count of {clock.label(periods.ticks[shares.argmin()])} is missing or incomplete, and these rows are "
            f"not one generation each. Keep the days with {option('generation_interval')}, or give "
            f"{option('completeness')} a list with a share for each generation."
        )
    if gaps.any():
        when = listed([clock.label(tick) for tick in periods.ticks[gaps]]).replace("'", "")
        reading.notes.append(f"Taken as not counted, and not as 0, for having no count: {when}.")
    return replace(
        periods, cases=np.nan_to_num(periods.cases).astype(np.int64), completeness=Completeness(shares)
    )


def _outbreaks(reading: Reading, clock: Clock) -> Iterator[tuple[str, Reading, Ints]]:
    """For each outbreak: what starts its messages, its own rows, and their ticks."""
    column = reading.column("outbreak")
    if column is None:
        yield "", replace(reading, notes=[]), clock.ticks
        return
    column.refuse(column.missing, ". Name the outbreak in every row.")
    refuse_subtotals(column)
    outbreaks = groups(column)
    reading.notes.append(f"The outbreaks, taken as independent, are {listed(outbreaks)}.")
    for name, index in outbreaks.items():
        ticks = np.arange(len(index)) if clock.unit == "row" else clock.ticks[index]
        yield f"Outbreak {quoted(name)}: ", replace(reading, table=reading.table.take(index), notes=[]), ticks


def _generations(periods: Periods, clock: Clock, reading: Reading) -> list[Periods]:
    if not periods.cases.any():
        raise InputError(f"There are no cases in these rows. Check {option('count')}, and the dates chosen.")
    width = _periods_in_a_generation(periods.step, clock, reading.options.generation_time)

    # Generations are counted from `start` if it is given, and else from the first case.
    zeros = int((periods.cases > 0).argmax())
    if zeros := zeros if clock.start is None else int(zeros // width * width):
        reading.notes.append(
            f"The leading zeros ({clock.length(zeros * periods.step)} before "
            f"{clock.label(periods.ticks[zeros])}) were left out."
        )
    given = None if isinstance(reading.options.completeness, str) else reading.options.completeness
    if given is not None and width == 1:
        periods = _given_shares(periods, given, clock)
    totals = _grouped(periods[zeros:], width, clock, reading)
    if width == 1:
        totals = replace(totals, completeness=periods[zeros:].completeness)
    elif given is not None:
        totals = _given_shares(totals, given, clock)
    if len(totals) < 2:
        shorter = f", or a shorter {option('generation_time')}" if width > 1 else ""
        row = periods.rows[periods.cases > 0][0]
        raise InputError(
            f"The cases from row {row} on fill {counted(len(totals), 'generation')}, so nobody has "
            f"reproduced yet. Give at least two{shorter}."
        )
    return _past_empty_generations(totals, clock, reading)


def _given_shares(periods: Periods, given: Any, clock: Clock) -> Periods:
    shares = as_shares(given, periods.cases, lambda i: clock.label(periods.ticks[i]))
    return replace(periods, completeness=Completeness(shares * periods.shares))


def _periods_in_a_generation(step: int, clock: Clock, generation_time: float | None) -> float:
    if generation_time is None:
        return 1
    if clock.days is None:
        raise InputError(
            f"{option('generation_time')} groups days or weeks, but these counts are by {clock.unit}. "
            f"Leave it out, or name a column of dates with {option('date')}."
        )
    days = step * clock.days
    if generation_time % days and (days > 1 or generation_time < 1):
        below = int(generation_time // days) * days
        raise Doubt(
            f"The cases are counted every {counted(days, 'day').removeprefix('1 ')}, so they cannot be cut "
            f"into equal generations of {generation_time:g} days.",
            *(way("", generation_time=time) for time in (below, below + days) if time),
        )
    return min(generation_time / days, MOST_PERIODS + 2)


def _grouped(periods: Periods, width: float, clock: Clock, reading: Reading) -> Periods:
    borders = np.round(np.arange(np.ceil(round(len(periods) / width, 9)) + 1) * width, 9)
    local, imports = (_between(borders, part) for part in (periods.cases - periods.imports, periods.imports))
    cases, starts = local + imports, borders[:-1].astype(np.int64)
    with_cases = np.flatnonzero(periods.cases)
    first_case = with_cases[np.searchsorted(with_cases, starts).clip(max=len(with_cases) - 1)]
    totals = Periods(
        periods.ticks[starts], round(periods.step * width), cases, imports, periods.rows[first_case]
    )
    if (days := reading.options.generation_time) is not None:
        length = f"{days:g} day{'s' * (days != 1)}"
        note = f"Cases were grouped into generations of {length} from {clock.label(totals.ticks[0])}."
        if width % 1:
            note += " The cases of a day on a border were shared in proportion, and rounded to whole cases."
        reading.notes.append(note)
    if borders[-1] == len(periods):
        return totals
    seen = (len(periods) - borders[-2]) * periods.step
    covered = f"{seen:.2g} days" if seen % 1 else clock.length(int(seen))
    last = (
        f"The last generation, from {clock.label(totals.ticks[-1])}, is unfinished: it covers {covered} and has "
        f"{counted(cases[-1], 'case')}."
    )
    if reading.options.keep_partial:
        reading.notes.append(f"{last} It was kept, which makes m too low if more cases were to come.")
        return totals
    reading.notes.append(f"{last} It was left out; {option('keep_partial', True)} keeps it.")
    return totals[:-1]


def _between(borders: Floats, counts: Ints) -> Ints:
    """The cases between each two `borders`, which may cut a period. No case is lost in the rounding."""
    whole = np.minimum(borders.astype(np.int64), len(counts))
    before = np.append(0, np.cumsum(counts))[whole]
    return np.diff(before + np.floor(np.append(counts, 0)[whole] * (borders % 1) + 0.5).astype(np.int64))


def _past_empty_generations(totals: Periods, clock: Clock, reading: Reading) -> list[Periods]:
    """Settle the local cases that follow an empty generation, and so have no parents."""
    local = totals.cases - totals.imports
    orphans = np.flatnonzero((totals.cases[:-1] == 0) & (totals.shares[:-1] == 1) & (local[1:] > 0)) + 1
    if not len(orphans) or not (reading.options.share.whole or reading.options.after_empty):
        return [totals]
    first = int(orphans[0])
    when = clock.label(totals.ticks[first])
    if len(orphans) > 1:
        when += f" and at {counted(len(orphans) - 1, 'later time')}"
    match reading.options.after_empty:
        case "stop":
            later = counted(int(totals.cases[first:].sum()), "later case")
            reading.notes.append(
                f"The series was stopped at its first empty generation, leaving out {later}."
            )
            return [totals[:first]]
        case "import":
            imports = totals.imports.copy()
            imports[orphans] = totals.cases[orphans]
            cases = counted(int(local[orphans].sum()), "case")
            reading.notes.append(f"Taken as imported, for following an empty generation: {cases}, at {when}.")
            return [replace(totals, imports=imports)]
        case "split":
            reading.notes.append(f"A new outbreak was started after an empty generation, at {when}.")
            parts = [totals[a:b] for a, b in pairwise([0, *orphans, len(totals)])]
            if len(parts[-1]) == 1:
                cases = counted(parts.pop().cases[0], "case")
                reading.notes.append(f"The last has one generation ({cases}), and was left out.")
            return parts
    longer = f"a longer {option('generation_time')}, " if clock.days else ""
    raise Doubt(
        f"Row {totals.rows[first]} ({clock.label(totals.ticks[first])}) is in a generation of "
        f"{counted(local[first], 'case')} that follows one with none, but nobody is born to an empty generation.",
        way("to start a new outbreak there", after_empty="split"),
        way("to stop there", after_empty="stop"),
        way("to take those cases as imported", after_empty="import"),
        remedy=f"Give {longer}a later {option('start')}, a column of {option('imports')} or a {option('detection')}",
        periods=len(totals),
    )
