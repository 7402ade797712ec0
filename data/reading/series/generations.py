"""From cases by period to generation totals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gwbayes.data.base import Data, counted
from gwbayes.data.calendar.clock import Clock
from gwbayes.data.calendar.periods import Periods
from gwbayes.data.calendar.spacing import MOST_PERIODS
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness, as_shares
from gwbayes.data.errors import InputError
from gwbayes.data.importation import UNKNOWN
from gwbayes.data.notes import SourceNote, SourceNoteKind
from gwbayes.data.reading.series.attributes import with_traits
from gwbayes.data.tables.phrases import Doubt, listed, option, placed, quoted, way, within
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import groups, refuse_subtotals
from gwbayes.data.totals import GenerationTotals

CountPeriods = Callable[[Reading, Clock], Periods]


class _Outbreak(NamedTuple):
    """What starts the messages about one outbreak, its own rows, and their times."""

    place: str
    reading: Reading
    clock: Clock


def generation_totals(reading: Reading, clock: Clock, periods_of: CountPeriods) -> Data:
    """Group each outbreak of `reading` into generations. `periods_of` counts the cases of one."""
    series: list[Periods] = []
    for place, own, own_clock in _outbreaks(reading, clock):
        try:
            periods = _without_gaps(own, own_clock, periods_of(own, own_clock))
            opening = _opening(own, own_clock, periods)
            kept = _generations(own, own_clock, periods, opening)
        except InputError as error:
            raise within(place, error) from None
        series += kept
        from_opening = periods.cases.sum() - _cases_before(opening, periods)
        reading.later_cases += int(from_opening - sum(part.cases.sum() for part in kept))
        reading.notes += [placed(place, note) for note in own.notes]

    reading.first_tick = min(int(part.ticks[0]) for part in series)
    if clock.timed and len(series) == 1:
        reading.labels = tuple(map(clock.label, series[0].ticks.tolist()))
    if clock.numbered and len(series) == 1:
        days = reading.options.generation_time
        ticks_in_generation = days / clock.days if days and clock.days else series[0].step
        reading.first_number = int(series[0].ticks[0]) / ticks_in_generation
    if clock.timed and reading.options.generation_time is None:
        _note_rows_as_generations(reading, clock, series[0].step)
    totals = GenerationTotals(
        [part.cases for part in series],
        _imports(reading, series),
        detection=reading.options.share,
        completeness=[part.shares for part in series],
    )
    return with_traits(reading, reading.table, clock, series, totals)


def _imports(reading: Reading, series: list[Periods]) -> list[Ints] | str | None:
    """Return the `imports` of the totals; None if nothing was said of them."""
    if reading.options.imports_unknown:
        return UNKNOWN
    marks = [part.imports for part in series]
    return marks if reading.has("imports") or any(imports.any() for imports in marks) else None


def _outbreaks(reading: Reading, clock: Clock) -> Iterator[_Outbreak]:
    column = reading.column("outbreak")
    if column is None:
        yield _Outbreak("", replace(reading, notes=[]), clock)
        return
    column.refuse(column.missing, ". Name the outbreak in every row.")
    refuse_subtotals(column)
    outbreaks = groups(column)
    reading.notes.append(f"The outbreaks, taken as independent, are {listed(outbreaks)}.")
    for name, index in outbreaks.items():
        own = replace(reading, table=reading.table.take(index), notes=[])
        ticks = np.arange(len(index)) if clock.unit == "row" else clock.ticks[index]
        yield _Outbreak(f"Outbreak {quoted(name)}: ", own, replace(clock, ticks=ticks))


def _note_rows_as_generations(reading: Reading, clock: Clock, step: int) -> None:
    span = clock.length(step).removeprefix("1 ")
    if clock.unit == "year" or reading.options.population:
        reading.notes.append(f"Every {span} is taken as a generation, so m is the growth in that time.")
    else:
        sentence = (
            f"The counts, one row for every {span}, are taken as generations, so m is growth per row and "
            f"not a reproduction number. For that, group the dates with {option('generation_time')}."
        )
        reading.notes.append(SourceNote(SourceNoteKind.PER_ROW, sentence))


def _without_gaps(reading: Reading, clock: Clock, periods: Periods) -> Periods:
    """Give each period that was not counted a count of 0 and a share of 0."""
    gaps = np.isnan(periods.cases)
    shares = np.where(gaps, 0.0, periods.shares)
    if shares.min() >= 1:
        return periods
    if periods.accumulate or _width(reading, clock, periods.step) != 1:
        raise InputError(
            f"The count of {clock.label(periods.ticks[shares.argmin()])} is missing or incomplete, and these rows are "
            f"not one generation each. Keep the days with {option('generation_interval')}, or give "
            f"{option('completeness')} a list with a share for each generation."
        )
    if gaps.any():
        when = listed([clock.label(tick) for tick in periods.ticks[gaps]]).replace("'", "")
        reading.notes.append(f"Taken as not counted, and not as 0, for having no count: {when}.")
    cases = np.nan_to_num(periods.cases).astype(np.int64)
    return replace(periods, cases=cases, completeness=Completeness(shares))


def _opening(reading: Reading, clock: Clock, periods: Periods) -> float:
    """Return the number of periods before the first generation. It may begin within a day."""
    if not periods.cases.any():
        raise InputError(f"There are no cases in these rows. Check {option('count')}, and the dates chosen.")
    width = _width(reading, clock, periods.step)
    if reading.origin is None or width == 1:
        return _leading_zeros(reading, clock, periods, width)
    return _first_shared_border(reading, clock, periods, width, reading.origin)


def _first_shared_border(
    reading: Reading, clock: Clock, periods: Periods, width: float, origin: int
) -> float:
    """Return where a group's first whole generation begins, among those that are counted from `origin`.

    One in the midst of which the group appears has too few cases, and would make the next look like a leap.
    """
    since_origin = round((periods.ticks[0] - origin) / periods.step)
    first_case = int((periods.cases > 0).argmax())
    first = np.ceil(round((since_origin + first_case) / width, 9))
    last = np.ceil((since_origin + len(periods)) / width)
    borders = np.round(np.arange(first, last + 1) * width - since_origin, 9)
    with_cases = np.flatnonzero(_between(borders, periods.cases))
    if not len(with_cases):
        raise InputError(
            f"The cases from {clock.label(periods.ticks[first_case])} on fill none of the generations that the groups "
            f"share. Give a longer series, or a shorter {option('generation_time')}."
        )
    border = float(borders[with_cases[0]])
    if border:
        earlier = counted(_cases_before(border, periods), "case")
        reading.notes.append(
            f"The groups share their generations, and the first whole one with cases is from "
            f"{clock.label(periods.ticks[int(border)])}. The time before it, with {earlier}, was left out."
        )
    return border


def _cases_before(border: float, periods: Periods) -> int:
    borders = np.array([0, border])
    local = _between(borders, periods.cases - periods.imports)
    imports = _between(borders, periods.imports)
    return int(local[0] + imports[0])


def _generations(reading: Reading, clock: Clock, periods: Periods, opening: float) -> list[Periods]:
    """Group the periods of one outbreak from `opening` on. An empty generation may split it into several."""
    width = _width(reading, clock, periods.step)
    skipped = int(opening)
    if width == 1:
        periods = _with_listed_shares(reading, clock, periods)[skipped:]
        totals = replace(_grouped(reading, clock, periods, width), completeness=periods.completeness)
    else:
        totals = _grouped(reading, clock, periods[skipped:], width, first_border=opening - skipped)
        totals = _with_listed_shares(reading, clock, totals)
    if len(totals) < 2:
        shorter = f", or a shorter {option('generation_time')}" if width > 1 else ""
        row = periods.rows[periods.cases > 0][0]
        raise InputError(
            f"The cases from row {row} on fill {counted(len(totals), 'generation')}, so nobody has "
            f"reproduced yet. Give at least two{shorter}."
        )
    return _past_empty_generations(reading, clock, totals)


def _width(reading: Reading, clock: Clock, step: int) -> float:
    """Return the number of periods in a generation."""
    generation_time = reading.options.generation_time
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
        ways = [way("", generation_time=time) for time in (below, below + days) if time]
        raise Doubt(
            f"The cases are counted every {counted(days, 'day').removeprefix('1 ')}, so they cannot be cut "
            f"into equal generations of {generation_time:g} days.",
            *ways,
        )
    return min(generation_time / days, MOST_PERIODS + 2)


def _leading_zeros(reading: Reading, clock: Clock, periods: Periods, width: float) -> int:
    """Count the periods to leave out. Generations run from `start` if it is given, and else from the first case."""
    zeros = int((periods.cases > 0).argmax())
    if clock.start is not None:
        zeros = int(zeros // width * width)
    if zeros:
        reading.notes.append(
            f"The leading zeros ({clock.length(zeros * periods.step)} before "
            f"{clock.label(periods.ticks[zeros])}) were left out."
        )
    return zeros


def _with_listed_shares(reading: Reading, clock: Clock, periods: Periods) -> Periods:
    """Apply the option `completeness`, if it lists shares and does not name a column."""
    given = reading.options.completeness
    if given is None or isinstance(given, str):
        return periods
    if isinstance(given, Completeness):
        given = given.shares
    shares = as_shares(given, periods.cases, lambda i: clock.label(periods.ticks[i]))
    return replace(periods, completeness=Completeness(shares * periods.shares))


def _grouped(
    reading: Reading, clock: Clock, periods: Periods, width: float, first_border: float = 0
) -> Periods:
    """Add up every `width` periods, from a `first_border` within the first."""
    generations = np.ceil(round((len(periods) - first_border) / width, 9))
    borders = np.round(first_border + np.arange(generations + 1) * width, 9)
    local = _between(borders, periods.cases - periods.imports)
    imports = _between(borders, periods.imports)
    starts = borders[:-1].astype(np.int64)
    with_cases = np.flatnonzero(periods.cases)
    next_case = with_cases[np.searchsorted(with_cases, starts).clip(max=len(with_cases) - 1)]
    totals = Periods(
        ticks=periods.ticks[starts],
        step=round(periods.step * width),
        cases=local + imports,
        imports=imports,
        rows=periods.rows[next_case],
    )
    if days := reading.options.generation_time:
        length = "1 day" if days == 1 else f"{days:g} days"
        note = f"Cases were grouped into generations of {length} from {clock.label(totals.ticks[0])}."
        if width % 1:
            note += " The cases of a day on a border were shared in proportion, and rounded to whole cases."
        reading.notes.append(note)
    if borders[-1] == len(periods):
        return totals
    return _settle_unfinished(reading, clock, totals, covered=(len(periods) - borders[-2]) * periods.step)


def _between(borders: Floats, counts: Ints) -> Ints:
    """Count the cases between each two `borders`, which may cut a period. No case is lost in the rounding."""
    cut_period = np.minimum(borders.astype(np.int64), len(counts))
    in_earlier_periods = np.append(0, np.cumsum(counts))[cut_period]
    before_the_cut = np.append(counts, 0)[cut_period] * (borders % 1)
    return np.diff(in_earlier_periods + np.floor(before_the_cut + 0.5).astype(np.int64))


def _settle_unfinished(reading: Reading, clock: Clock, totals: Periods, covered: float) -> Periods:
    """Drop or keep a last generation of which only so many ticks are `covered`."""
    length = f"{covered:.2g} days" if covered % 1 else clock.length(int(covered))
    last = (
        f"The last generation, from {clock.label(totals.ticks[-1])}, is unfinished: it covers {length} and has "
        f"{counted(totals.cases[-1], 'case')}."
    )
    if reading.options.keep_partial:
        reading.notes.append(f"{last} It was kept, which makes m too low if more cases were to come.")
        return totals
    reading.notes.append(f"{last} It was left out; {option('keep_partial', True)} keeps it.")
    return totals[:-1]


def _past_empty_generations(reading: Reading, clock: Clock, totals: Periods) -> list[Periods]:
    """Settle the local cases that follow an empty generation, and so have no parents."""
    how = reading.options.after_empty
    local = totals.cases - totals.imports
    empty = (totals.cases == 0) & (totals.shares == 1)
    orphaned = np.flatnonzero(empty[:-1] & (local[1:] > 0)) + 1
    need_no_seen_parents = reading.options.imports_unknown or not reading.options.share.whole
    if not len(orphaned) or (need_no_seen_parents and how is None):
        return [totals]
    first = int(orphaned[0])
    when = clock.label(totals.ticks[first])
    if len(orphaned) > 1:
        when += f" and at {counted(len(orphaned) - 1, 'later time')}"

    if how == "stop":
        later = counted(int(totals.cases[first:].sum()), "later case")
        reading.notes.append(f"The series was stopped at its first empty generation, leaving out {later}.")
        return [totals[:first]]
    if how == "import":
        imports = totals.imports.copy()
        imports[orphaned] = totals.cases[orphaned]
        cases = counted(int(local[orphaned].sum()), "case")
        reading.notes.append(f"Taken as imported, for following an empty generation: {cases}, at {when}.")
        return [replace(totals, imports=imports)]
    if how == "split":
        reading.notes.append(f"A new outbreak was started after an empty generation, at {when}.")
        return _split(reading, totals, orphaned)
    longer = f"a longer {option('generation_time')}, " if clock.days else ""
    raise Doubt(
        f"Row {totals.rows[first]} ({clock.label(totals.ticks[first])}) is in a generation of "
        f"{counted(local[first], 'case')} that follows one with none, but nobody is born to an empty generation.",
        way("to start a new outbreak there", after_empty="split"),
        way("to stop there", after_empty="stop"),
        way("to take those cases as imported", after_empty="import"),
        way("if cases come from outside at any time", imports=UNKNOWN),
        remedy=f"Give {longer}a later {option('start')}, a column of {option('imports')} or a {option('detection')}",
        periods=len(totals),
    )


def _split(reading: Reading, totals: Periods, starts: Ints) -> list[Periods]:
    parts = [totals[start:stop] for start, stop in pairwise([0, *starts, len(totals)])]
    if len(parts[-1]) == 1:
        last = parts.pop()
        reading.notes.append(
            f"The last has one generation ({counted(last.cases[0], 'case')}), and was left out."
        )
    return parts
