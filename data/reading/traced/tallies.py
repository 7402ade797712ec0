"""The offspring of each case, or a frequency table of them; and the sizes of chains."""

import numpy as np

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import ordinals
from gwbayes.data.chains import MOST_CHAINS, ChainSizes
from gwbayes.data.checks import Ints
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import MOST_OFFSPRING, OffspringCounts, unequal_generations
from gwbayes.data.reading.traits import settled, traits
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import Doubt, option, quoted, way
from gwbayes.data.tables.reading_state import SKIP_EMPTY, Reading
from gwbayes.data.tables.selection import refuse_subtotals
from gwbayes.data.tables.table import Column, names

_MOST_GENERATIONS = 10_000
_SHARES = frozenset({"percent", "percentage", "pct", "share", "proportion"})
_MOST_ENTRIES = 10_000_000


def read_offspring(reading: Reading) -> OffspringCounts:
    """Read a row for each case, or for each number of offspring with how many cases had it."""
    refuse_subtotals(reading.column("case", headers.CASE))
    reading.column("generation", headers.GENERATION)
    infectious = reading.column("infectious", headers.INFECTIOUS)
    column = reading.required("offspring", headers.OFFSPRING)
    frequency = _frequency_column(reading, column, reading.column("case"))
    reading.unmerge(frequency)
    if case := reading.column("case"):
        reading.unmerge(column, beside=case)
    if infectious and (still := reading.flags(infectious)).any():
        note_infectious(still, reading.notes)
        reading.keep(~still)
    reading.skip_empty([reading.column("offspring"), reading.column("count")])

    column = reading.required("offspring", headers.OFFSPRING)
    reading.allow_empty(column, SKIP_EMPTY)
    offspring = np.nan_to_num(reading.numbers(column)).astype(np.int64)
    column.refuse(offspring > MOST_OFFSPRING, f", which is past the limit of {MOST_OFFSPRING:,}. Check it.")
    if frequency is None:
        reading.check_last_is_no_total(column, offspring)
    if reading.options.covariates:
        frame, kept = settled(reading, traits(reading, reading.table, "covariates"), skips=True)
        each = np.arange(len(frame)).repeat(_frequencies(reading)[kept])
        return OffspringCounts.from_individuals(
            offspring[kept][each], covariates=frame.iloc[each], detection=reading.options.share
        )
    generation = reading.column("generation")
    generations = None if generation is None else ordinals(generation)
    return offspring_counts(
        offspring, _frequencies(reading), generations, reading.notes, reading.options.share
    )


def note_infectious(infectious: Flags, notes: list[str]) -> None:
    """Say how many cases are not parents yet."""
    notes.append(
        f"Still infectious, and so not counted as parents: {counted(int(infectious.sum()), 'case')}."
    )


def offspring_counts(
    offspring: Ints, cases: Ints, generations: Ints | None, notes: list[str], share: Share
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
            if not len(unequal_generations(Z, not share.whole)):
                return OffspringCounts(Z, detection=share)
            notes.append(
                "The parents of each generation are not the offspring of the one before, "
                "so only the frequencies of offspring numbers are kept."
            )
    frequencies = np.zeros(width, dtype=np.int64)
    np.add.at(frequencies, offspring, cases)
    return OffspringCounts.from_frequencies(frequencies, detection=share)


def read_chains(reading: Reading) -> ChainSizes:
    """Read a row for each chain, or for each size with how many chains had it."""
    if reading.options.empty == "zero":
        raise Doubt("A chain cannot have no cases.", SKIP_EMPTY, remedy="Fill the size in")
    reading.column("index_cases", headers.INDEX_CASES)
    reading.column("finished", headers.FINISHED)
    labels = sorted(
        (column for column in reading.free if column.key in headers.OUTBREAK | headers.CASE),
        key=lambda column: (column.key in headers.CASE, -column.distinct),
    )
    refuse_subtotals(label := reading.column("outbreak") or reading.only("outbreak", labels[:1]))
    size = reading.column("size", headers.CHAIN_SIZE | headers.SIZE) or reading.required(
        "size", headers.ANY_SIZE
    )
    reading.unmerge(_frequency_column(reading, size, label))
    if label is not None and not reading.roles.get("count"):
        _one_row_a_chain(reading, label, size)
    _check_no_mark_is_ignored(reading)
    reading.skip_empty([reading.column(role) for role in ("size", "count", "index_cases", "finished")])

    size = reading.required("size", headers.SIZE)
    started, finished = reading.column("index_cases"), reading.column("finished")
    sizes, chains = reading.counts(size), _frequencies(reading)
    index_cases = reading.counts(started) if started else np.ones_like(sizes)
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
    if chains.sum(dtype=float) > MOST_CHAINS:
        raise InputError(f"The table counts more than {MOST_CHAINS:,} chains. Check {option('count')}.")

    if not started:
        reading.notes.append("Each chain was taken to start from one index case.")
    if not finished:
        reading.notes.append("Every chain was taken as finished.")
    each = np.repeat(np.arange(len(sizes)), chains)
    return ChainSizes(
        sizes[each],
        index_cases[each],
        done[each],
        min_size,
        detection=reading.options.share,
        found=reading.options.found,
    )


def lists_members(reading: Reading, label: Column, size: Column) -> bool:
    """Whether each case has a row with the size of its chain, which so stands there once for every member."""
    return label.repeats and bool((np.bincount(label.codes)[label.codes] == reading.loosely([size])).all())


def _one_row_a_chain(reading: Reading, label: Column, size: Column) -> None:
    if lists_members(reading, label, size):
        reading.notes.append(
            f"Each {quoted(label.name)} has a row for each of its cases, and was counted once."
        )
        reading.keep(np.sort(np.unique(label.codes, return_index=True)[1]))
    else:
        reading.unmerge(size, beside=label)


def _check_no_mark_is_ignored(reading: Reading) -> None:
    marks = [column for column in reading.free if column.key in headers.INFECTIOUS | {"unfinished"}]
    if marks and not reading.roles.get("finished"):
        raise InputError(
            f"Column {names(marks)} seems to mark the unfinished chains. Give a column that marks the "
            f"finished ones with {option('finished')}, or rename it if it means something else."
        )


def _frequency_column(reading: Reading, values: Column, label: Column | None) -> Column | None:
    """The column that says how often each of `values` was seen, if the table has one."""
    if len(reading.roles.get("count", ())) > 1:
        raise InputError(f"{option('count')} takes one column here: how often each value was seen.")
    if (
        not reading.roles.get("count")
        and label is not None
        and (label.key in headers.CASE or not label.repeats)
    ):
        return None
    frequency = reading.column("count", headers.FREQUENCY)
    if frequency is not None or values.repeats or label is not None:
        return frequency
    for column in reading.numeric():
        shares = reading.loosely([column])
        said = (shares % 1).any() or headers.mentions(column.name, _SHARES) or "%" in column.name
        if said and (abs(shares.sum() - 1) < 0.02 or abs(shares.sum() - 100) < 2):
            raise InputError(
                f"Column {quoted(column.name)} holds proportions, which do not say how many were seen. Give "
                "the number of times that each value was seen."
            )
    other_things = headers.NOT_CASES | {"generations"}
    others = [column for column in reading.numeric() if not headers.mentions(column.name, other_things)]
    if others and reading.options.shape is None:
        shape = "offspring" if reading.roles.get("offspring") else "chains"
        raise Doubt(
            f"No value of {quoted(values.name)} repeats, so this may be a frequency table.",
            *(way("if that says how often each was seen", count=column.name) for column in others[:3]),
            way("if each row is one observation", shape=shape),
        )
    return None


def _frequencies(reading: Reading) -> Ints:
    column = reading.column("count")
    if column is None:
        return np.ones(len(reading.table), dtype=np.int64)
    reading.allow_empty(column, SKIP_EMPTY)
    reading.notes.append(
        f"This is a frequency table: {quoted(column.name)} says how often each row was seen."
    )
    return np.nan_to_num(reading.numbers(column)).astype(np.int64)
