"""The offspring of each case, or a frequency table of them."""

import numpy as np

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import ordinals
from gwbayes.data.checks import Ints
from gwbayes.data.offspring import MOST_OFFSPRING, OffspringCounts, unequal_generations
from gwbayes.data.reading.traced.frequencies import frequencies, frequency_column
from gwbayes.data.reading.traits import of_parents, traits
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.reading_state import SKIP_EMPTY, Reading
from gwbayes.data.tables.selection import refuse_subtotals

_MOST_GENERATIONS = 10_000
_MOST_ENTRIES = 10_000_000


def read_offspring(reading: Reading) -> OffspringCounts:
    """Read a row for each case, or for each number of offspring with how many cases had it."""
    _keep_parents(reading)
    column = reading.required("offspring", headers.OFFSPRING)
    reading.allow_empty(column, SKIP_EMPTY)
    offspring = np.nan_to_num(reading.numbers(column)).astype(np.int64)
    column.refuse(offspring > MOST_OFFSPRING, f", which is past the limit of {MOST_OFFSPRING:,}. Check it.")
    if not reading.has("count"):
        reading.check_last_is_no_total(column, offspring)
    if reading.options.covariates:
        covariates, kept = of_parents(reading, traits(reading, reading.table, "covariates"))
        each_case = np.arange(len(covariates)).repeat(frequencies(reading)[kept])
        return OffspringCounts.from_individuals(
            offspring[kept][each_case], covariates=covariates.iloc[each_case], detection=reading.options.share
        )
    generation = reading.column("generation")
    generations = None if generation is None else ordinals(generation)
    return offspring_counts(reading, offspring, frequencies(reading), generations)


def _keep_parents(reading: Reading) -> None:
    """Give the columns their roles, and go on with the rows whose offspring are known."""
    case = reading.column("case", headers.CASE)
    refuse_subtotals(case)
    reading.column("generation", headers.GENERATION)
    mark = reading.column("infectious", headers.INFECTIOUS)
    offspring = reading.required("offspring", headers.OFFSPRING)
    reading.unmerge(frequency_column(reading, offspring, case))
    if case:
        reading.unmerge(offspring, beside=case)
    if mark:
        infectious = reading.flags(mark)
        if infectious.any():
            note_infectious(infectious, reading.notes)
            reading.keep(~infectious)
    reading.skip_empty([reading.column("offspring"), reading.column("count")])


def note_infectious(infectious: Flags, notes: list[str]) -> None:
    """Say how many cases are not parents yet."""
    notes.append(
        f"Still infectious, and so not counted as parents: {counted(int(infectious.sum()), 'case')}."
    )


def offspring_counts(
    reading: Reading, offspring: Ints, cases: Ints | int = 1, generations: Ints | None = None
) -> OffspringCounts:
    """Tally ``cases[i]`` who had ``offspring[i]`` each: as a table Z if the generations add up, else as frequencies."""
    share = reading.options.share
    if generations is not None:
        Z = _table_Z(reading, offspring, cases, generations - generations.min())
        if Z is not None:
            return OffspringCounts(Z, detection=share)
    tally = np.zeros(offspring.max() + 1, dtype=np.int64)
    np.add.at(tally, offspring, cases)
    return OffspringCounts.from_frequencies(tally, detection=share)


def _table_Z(reading: Reading, offspring: Ints, cases: Ints | int, generations: Ints) -> Ints | None:
    """Tally by generation, or note why that cannot be done."""
    depth = int(generations.max()) + 1
    width = int(offspring.max()) + 1
    if depth > _MOST_GENERATIONS or depth * width > _MOST_ENTRIES:
        reading.notes.append(
            f"The {depth:,} generations are too many to tabulate, so only frequencies are kept."
        )
        return None
    Z = np.zeros((depth, width), dtype=np.int64)
    np.add.at(Z, (generations, offspring), cases)
    if len(unequal_generations(Z, not reading.options.share.whole)):
        reading.notes.append(
            "The parents of each generation are not the offspring of the one before, "
            "so only the frequencies of offspring numbers are kept."
        )
        return None
    return Z
