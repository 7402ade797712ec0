"""From cases by period to generation totals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gwbayes.data.base import counted
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.margins import refuse_subtotals
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.selection import groups
from gwbayes.data.reading.meaning.series.clock import Clock
from gwbayes.data.reading.phrases import listed, option, quoted
from gwbayes.data.totals import GenerationTotals

MOST_PERIODS = 10_000_000


@dataclass(frozen=True, eq=False)
class Incidence:
    """The cases of one outbreak in consecutive periods of equal length.

    Attributes
    ----------
    ticks, step
        The start of each period, and its length.
    cases, imports
        All cases, and those of them that were imported.
    rows
        A row of the file for each period that has cases.
    """

    ticks: Ints
    step: int
    cases: Ints
    imports: Ints
    rows: Ints

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, part: slice) -> "Incidence":
        return Incidence(self.ticks[part], self.step, self.cases[part], self.imports[part], self.rows[part])


def periods(first: int, last: int, step: int, clock: Clock) -> Ints:
    """The ticks from `first` to `last`."""
    if (last - first) // step > MOST_PERIODS:
        raise InputError(
            f"The rows run from {clock.label(first)} to {clock.label(last)}, which is too long a series. "
            f"Correct the stray one, or use {option('start')} and {option('end')}."
        )
    return np.arange(first, last + 1, step)


def generation_totals(
    reading: Reading, clock: Clock, incidence_of: Callable[[Reading, Clock], Incidence]
) -> GenerationTotals:
    """Group each outbreak of `reading` into generations. `incidence_of` counts the cases of one."""
    series: list[Incidence] = []
    for name, part, ticks in _outbreaks(reading, clock):
        try:
            own_clock = replace(clock, ticks=ticks)
            incidence = incidence_of(part, own_clock)
            kept = _generations(incidence, own_clock, part)
        except InputError as error:
            raise InputError(f"{name}{error}") from None
        series += kept
        reading.later_cases += int(incidence.cases.sum() - sum(one.cases.sum() for one in kept))
        reading.notes += [name + note for note in part.notes]

    if len(series) == 1 and clock.unit not in ("row", "generation"):
        reading.labels = tuple(map(clock.label, series[0].ticks.tolist()))
    if reading.options.generation_time is None and clock.unit not in ("row", "generation"):
        span = clock.length(series[0].step).removeprefix("1 ")
        reading.notes.append(
            f"The counts, one row for every {span}, are taken as generations, so m is growth per row and "
            f"not a reproduction number. For that, group the dates with {option('generation_time')}."
        )
    return GenerationTotals([one.cases for one in series], [one.imports for one in series])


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


def _generations(incidence: Incidence, clock: Clock, reading: Reading) -> list[Incidence]:
    if not incidence.cases.any():
        raise InputError(f"There are no cases in these rows. Check {option('count')}, and the dates chosen.")
    width = _periods_in_a_generation(incidence.step, clock, reading.options.generation_time)

    # Generations are counted from `start` if it is given, and else from the first case.
    zeros = int((incidence.cases > 0).argmax())
    if zeros := zeros if clock.start is None else zeros - zeros % width:
        reading.notes.append(
            f"The leading zeros ({clock.length(zeros * incidence.step)} before "
            f"{clock.label(incidence.ticks[zeros])}) were left out."
        )
    totals = _grouped(incidence[zeros:], width, clock, reading)
    if len(totals) < 2:
        shorter = f", or a shorter {option('generation_time')}" if width > 1 else ""
        row = incidence.rows[incidence.cases > 0][0]
        raise InputError(
            f"The cases from row {row} on fill {counted(len(totals), 'generation')}, so nobody has "
            f"reproduced yet. Give at least two{shorter}."
        )
    return _past_empty_generations(totals, clock, reading)


def _periods_in_a_generation(step: int, clock: Clock, generation_time: float | None) -> int:
    if generation_time is None:
        return 1
    if clock.days is None:
        raise InputError(
            f"{option('generation_time')} groups days or weeks, but these counts are by {clock.unit}. "
            f"Leave it out, or name a column of dates with {option('date')}."
        )
    days = step * clock.days
    if generation_time % days:
        below = int(generation_time // days) * days
        nearest = " or ".join(option("generation_time", time) for time in (below, below + days) if time)
        raise InputError(
            f"The cases are counted every {counted(days, 'day').removeprefix('1 ')}, so they cannot be cut "
            f"into equal generations of {generation_time:g} days. Use {nearest}."
        )
    return min(int(generation_time // days), MOST_PERIODS + 2)


def _grouped(incidence: Incidence, width: int, clock: Clock, reading: Reading) -> Incidence:
    starts = np.arange(0, len(incidence), width)
    cases, imports = (np.add.reduceat(values, starts) for values in (incidence.cases, incidence.imports))
    with_cases = np.flatnonzero(incidence.cases)
    first_case = with_cases[np.searchsorted(with_cases, starts).clip(max=len(with_cases) - 1)]
    totals = Incidence(
        incidence.ticks[starts], incidence.step * width, cases, imports, incidence.rows[first_case]
    )
    if reading.options.generation_time is not None:
        days = counted(int(reading.options.generation_time), "day")
        reading.notes.append(
            f"Cases were grouped into generations of {days} from {clock.label(totals.ticks[0])}."
        )
    if not (seen := len(incidence) % width):
        return totals
    last = (
        f"The last generation, from {clock.label(totals.ticks[-1])}, is unfinished: it covers "
        f"{clock.length(seen * incidence.step)} and has {counted(cases[-1], 'case')}."
    )
    if reading.options.keep_partial:
        reading.notes.append(f"{last} It was kept, which makes m too low if more cases were to come.")
        return totals
    reading.notes.append(f"{last} It was left out; {option('keep_partial', True)} keeps it.")
    return totals[:-1]


def _past_empty_generations(totals: Incidence, clock: Clock, reading: Reading) -> list[Incidence]:
    """Settle the local cases that follow an empty generation, and so have no parents."""
    local = totals.cases - totals.imports
    orphans = np.flatnonzero((totals.cases[:-1] == 0) & (local[1:] > 0)) + 1
    if not len(orphans):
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
    raise InputError(
        f"Row {totals.rows[first]} ({clock.label(totals.ticks[first])}) is in a generation of "
        f"{counted(local[first], 'case')} that follows one with none, but nobody is born to an empty "
        f"generation. Use {longer}a later {option('start')}, a column of {option('imports')}, or "
        f"{option('after_empty', 'split')}, 'stop' or 'import'."
    )
