"""The offspring of each case, or a frequency table of them; and the sizes of chains."""

import numpy as np

from gwbayes.data import headers
from gwbayes.data.base import counted
from gwbayes.data.chains import ChainSizes
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import MOST_OFFSPRING, OffspringCounts
from gwbayes.data.reading.files.margins import refuse_subtotals
from gwbayes.data.reading.files.table import Column, Flags, names
from gwbayes.data.reading.meaning.progress import Reading
from gwbayes.data.reading.meaning.series.clock import ordinals
from gwbayes.data.reading.phrases import option, quoted

_MOST_GENERATIONS = 10_000
_MOST_ENTRIES = 10_000_000
_OR_SKIP = f"leave such rows out with {option('empty', 'skip')}"


def read_offspring(reading: Reading) -> OffspringCounts:
    """Read a row for each case, or for each number of offspring with how many cases had it."""
    refuse_subtotals(reading.column("case", headers.CASE))
    reading.column("generation", headers.GENERATION)
    infectious = reading.column("infectious", headers.INFECTIOUS)
    column = reading.required("offspring", headers.OFFSPRING)
    frequency = _frequency_column(reading, column)
    if infectious and (still := reading.flags(infectious)).any():
        note_infectious(still, reading.notes)
        reading.keep(~still)
    reading.skip_empty([reading.column("offspring"), reading.column("count")])

    column = reading.required("offspring", headers.OFFSPRING)
    reading.allow_empty(column, f", or {_OR_SKIP}")
    offspring = np.nan_to_num(reading.numbers(column)).astype(np.int64)
    column.refuse(offspring > MOST_OFFSPRING, f", which is past the limit of {MOST_OFFSPRING:,}. Check it.")
    if frequency is None:
        reading.check_last_is_no_total(column, offspring)
    generation = reading.column("generation")
    generations = None if generation is None else ordinals(generation)
    return offspring_counts(offspring, _frequencies(reading), generations, reading.notes)


def note_infectious(infectious: Flags, notes: list[str]) -> None:
    """Say how many cases are not parents yet."""
    notes.append(
        f"Still infectious, and so not counted as parents: {counted(int(infectious.sum()), 'case')}."
    )


def offspring_counts(
    offspring: Ints, cases: Ints, generations: Ints | None, notes: list[str]
) -> OffspringCounts:
    """``cases[i]`` had ``offspring[i]`` each: as a table Z if the generations add up, else as frequencies."""
    width = int(offspring.max()) + 1
    if generations is not None:
        generations = generations - generations.min()
        depth = int(generations.max()) + 1
        if depth > _MOST_GENERATIONS or depth * width > _MOST_ENTRIES:
            notes.append(f"The {depth:,} generations are too many to tabulate, so only frequencies are kept.")
        else:
            Z = np.zeros((depth, width), dtype=np.int64)
            np.add.at(Z, (generations, offspring), cases)
            if not len(unequal_generations(Z)):
                return OffspringCounts(Z)
            notes.append(
                "The parents of each generation are not the offspring of the one before, "
                "so only the frequencies of offspring numbers are kept."
            )
    frequencies = np.zeros(width, dtype=np.int64)
    np.add.at(frequencies, offspring, cases)
    return OffspringCounts.from_frequencies(frequencies)


def unequal_generations(Z: np.ndarray) -> Ints:
    """The rows of Z whose offspring are not the cases of the next row."""
    return np.flatnonzero(Z[:-1] @ np.arange(Z.shape[1]) != Z[1:].sum(axis=1))


def read_chains(reading: Reading) -> ChainSizes:
    """Read a row for each chain, or for each size with how many chains had it."""
    if reading.options.empty == "zero":
        raise InputError(f"A chain cannot have no cases. Use {option('empty', 'skip')}, or fill the size in.")
    reading.column("index_cases", headers.INDEX_CASES)
    reading.column("finished", headers.FINISHED)
    refuse_subtotals(reading.column("outbreak", headers.OUTBREAK | headers.CASE))
    _frequency_column(reading, reading.required("size", headers.CHAIN_SIZE | headers.SIZE))
    _check_no_mark_is_ignored(reading)
    reading.skip_empty([reading.column(role) for role in ("size", "count", "index_cases", "finished")])

    size = reading.required("size", headers.SIZE)
    started, finished = reading.column("index_cases"), reading.column("finished")
    sizes, chains = reading.counts(size, f"Fill it in, or {_OR_SKIP}."), _frequencies(reading)
    index_cases = reading.counts(started, f"Fill it in, or {_OR_SKIP}.") if started else np.ones_like(sizes)
    done = reading.flags(finished) if finished else np.ones(len(sizes), dtype=bool)
    min_size = reading.options.min_size or 1
    if started:
        started.refuse(index_cases < 1, ", but every chain starts from at least one case. Correct it.")
    size.refuse((sizes < index_cases) & (chains > 0), ", but a size includes the index cases. Add them.")
    size.refuse(
        (sizes < min_size) & (chains > 0), f", which is below {option('min_size', min_size)}. Lower it."
    )
    if not reading.roles.get("count"):
        reading.check_last_is_no_total(size, sizes)
    if chains.sum(dtype=float) > _MOST_ENTRIES:
        raise InputError(f"The table counts more than {_MOST_ENTRIES:,} chains. Check {option('count')}.")

    if not started:
        reading.notes.append("Each chain was taken to start from one index case.")
    if not finished:
        reading.notes.append("Every chain was taken as finished.")
    each = np.repeat(np.arange(len(sizes)), chains)
    return ChainSizes(sizes[each], index_cases[each], done[each], min_size)


def _check_no_mark_is_ignored(reading: Reading) -> None:
    marks = [column for column in reading.free if column.key in headers.INFECTIOUS | {"unfinished"}]
    if marks and not reading.roles.get("finished"):
        raise InputError(
            f"Column {names(marks)} seems to mark the unfinished chains. Give a column that marks the "
            f"finished ones with {option('finished')}, or rename it if it means something else."
        )


def _frequency_column(reading: Reading, values: Column) -> Column | None:
    """The column that says how often each of `values` was seen, if the table has one."""
    if len(reading.roles.get("count", ())) > 1:
        raise InputError(f"{option('count')} takes one column here: how often each value was seen.")
    if not reading.roles.get("count") and (reading.roles.get("case") or reading.roles.get("outbreak")):
        return None
    frequency = reading.column("count", headers.FREQUENCY)
    others = [column for column in reading.numeric() if not headers.mentions(column.name, headers.NOT_CASES)]
    distinct = len(np.unique(values.codes)) == len(values.codes)
    if frequency is None and others and distinct and reading.options.shape is None:
        shape = "offspring" if reading.roles.get("offspring") else "chains"
        raise InputError(
            f"No value of {quoted(values.name)} repeats, so this may be a frequency table. Choose the "
            f"frequencies from {names(others)} with {option('count')}, or use {option('shape', shape)} "
            "if each row is one observation."
        )
    return frequency


def _frequencies(reading: Reading) -> Ints:
    column = reading.column("count")
    if column is None:
        return np.ones(len(reading.table), dtype=np.int64)
    reading.allow_empty(column, f", or {_OR_SKIP}")
    reading.notes.append(
        f"This is a frequency table: {quoted(column.name)} says how often each row was seen."
    )
    return np.nan_to_num(reading.numbers(column)).astype(np.int64)
