"""One table on its way to a data class."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.marks import are_answered, gives_origin, parse_answers, parse_origins, parse_unknowns
from gwbayes.data.tables.numbers import Numbers, is_number, parse_numbers, parse_open_classes
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, Way, option, quoted, rows_named, way
from gwbayes.data.tables.table import Column, Selection, Table, names

SKIP_EMPTY = way("to leave such rows out", empty="skip")
EMPTY_IS_ZERO = way("if it means no cases", empty="zero")
DECIMAL_MARKS = way("if the point is the decimal mark", decimal="."), way("if the comma is", decimal=",")

_MOST_OFFERED = 6
_MOST_FRACTIONS = 0.2  # A column with a larger share of fractions counts nothing.


@dataclass
class Reading:
    """A table, the options for it, and what has been learnt of it so far.

    Attributes
    ----------
    roles
        The headers of the columns that have been given a meaning, under the option that names each.
    joined
        The headers of the columns of `line_list` that were used.
    elsewhere
        The names of streams that come from other sources. A column of such a name has not been overlooked.
    labels
        The label of each generation, once a single series has been grouped.
    first_number
        The number of the first day or generation, if the file numbers them.
    first_tick
        The time at which the first generation begins, once there are generations.
    origin
        The time from which several groups count their generations, if they are to have the same ones.
    later_cases
        The cases that were left out at the end of a series.
    unknown_infectors, open_ended
        What a tree of infections leaves open, as in `Source`.
    trusted
        Whether the caller has said what the numbers are, as by giving them to a data class. What would be a doubt about
        their meaning is then a caution, and what is missing or negative is left to the caller.
    census
        Whether the counts are the sizes of a population, in which a gap is a time without a count.
    """

    table: Table
    options: Options
    notes: list[str]
    line_list: Table | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    joined: list[str] = field(default_factory=list)
    elsewhere: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    later_cases: int = 0
    unknown_infectors: int = 0
    open_ended: bool = False
    first_number: float | None = None
    first_tick: int | None = None
    origin: int | None = None
    trusted: bool = False
    census: bool = False

    @property
    def as_reports(self) -> bool:
        """Whether counts may be missing or negative, as an `Incidence` of reports takes them."""
        return self.trusted or (self.options.generation_interval is not None and not self.options.exact)

    @property
    def rows_are_generations(self) -> bool:
        """Whether each row is a generation, with no days grouped or kept."""
        return self.options.generation_time is None and self.options.generation_interval is None

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet, and that no option names."""
        taken = {name for role in self.roles.values() for name in role}
        return [column for column in self.table.columns if column.name not in taken]

    @property
    def case_table(self) -> Table:
        """The table that describes each traced case: the joined line list, if there is one."""
        return self.table if self.line_list is None else self.line_list

    def copy(self) -> "Reading":
        """Return a reading that can go its own way, and leaves this one as it is."""
        return replace(self, notes=list(self.notes), roles=dict(self.roles), joined=list(self.joined))

    def free_among(self, keys: Collection[str]) -> list[Column]:
        """Return the free columns whose header says one of `keys`."""
        return [column for column in self.free if column.key in keys]

    def numeric(self) -> list[Column]:
        """Return the free columns of numbers, but for an unnamed one that only numbers the rows."""
        return [column for column in self.free if column.mostly(is_number) and not self.is_index(column)]

    def has(self, role: str) -> bool:
        """Tell whether some column has been given `role`."""
        return bool(self.roles.get(role))

    def claim(self, role: str, *columns: Column) -> None:
        """Record what `columns` mean."""
        self.roles[role] = [column.name for column in columns]

    def column(self, role: str, keys: frozenset[str] = frozenset()) -> Column | None:
        """Return the column that has `role`, or else give it to the one free column with a header in `keys`."""
        if self.has(role):
            return self.table.named(self.roles[role][0], role)
        return self.only(role, self.free_among(keys))

    def columns(self, role: str) -> list[Column]:
        """Return all the columns that have been given `role`."""
        return [self.table.named(name, role) for name in self.roles.get(role, ())]

    def required(self, role: str, keys: frozenset[str]) -> Column:
        """Return the column of a role that must be filled. If no header is in `keys`, the last free column fills it."""
        if column := self.column(role, keys):
            return column
        free = self.free
        if len(free) == 1:
            self.claim(role, *free)
            return free[0]
        fault = f"It is not plain which of {names(free or self.table.columns)} is the {role}."
        if free:
            raise _choice(fault, role, free)
        raise InputError(f"{fault} Name it with {option(role)}.")

    def only(self, role: str, candidates: Sequence[Column]) -> Column | None:
        """Give `role` to the one candidate, if there is any. Several are a doubt."""
        if len(candidates) > 1:
            raise _choice(f"The {role} could be any of {names(candidates)}.", role, candidates)
        self.claim(role, *candidates)
        return candidates[0] if candidates else None

    def keep(self, index: Selection) -> None:
        """Go on with only these rows."""
        self.table = self.table.take(index)
        if not len(self.table):
            raise InputError("No rows are left once those with empty cells are skipped. Check the columns.")

    def _parsed(self, column: Column) -> Numbers:
        return column.parse(parse_numbers, self.options.decimal, self.table.separator)

    def numbers(self, column: Column, *, signed: bool = False) -> Floats:
        """Return the whole numbers in `column`, with NaN for its empty cells."""
        parsed = self._parsed(column)
        values = parsed.values[column.codes]
        _refuse_other_text(column, np.isnan(values) & ~column.missing)
        column.refuse(
            parsed.doubtful[column.codes], ", which may have decimals or thousands.", *DECIMAL_MARKS
        )
        column.refuse(np.abs(values) > LARGEST_COUNT, ", which is past the largest count, 10^15.")
        column.refuse(values % 1 > 0, ", but cases are whole. Give counts, not rates or averages.")
        if not signed:
            column.refuse(values < 0, ", which cannot be negative. Correct it.")
        assumed = parsed.assumed[column.codes]
        if assumed.any():
            i = int(assumed.argmax())
            self.notes.append(f"{column.cell(i)}, which was read as {values[i]:.0f}, and so on for the like.")
        return values

    def loosely(self, columns: Sequence[Column]) -> Floats:
        """Add up `columns`, with NaN for any fault: for a first look, before the rows are chosen."""
        return np.sum([self._parsed(column).values[column.codes] for column in columns], axis=0)

    def counts(self, column: Column) -> Ints:
        """Return the numbers in `column`, which must all be there."""
        values = self.numbers(column)
        column.refuse(np.isnan(values), ".", SKIP_EMPTY, remedy="Fill it in")
        return values.astype(np.int64)

    def may_count(self, column: Column) -> bool:
        """Tell whether a column of numbers could count anything: ages, codes and fractions do not."""
        if column.mentions(headers.DESCRIPTIVE) and not column.mentions(headers.CASES):
            return False
        parsed = self._parsed(column)
        fractions = (parsed.values % 1 > 0) & ~parsed.doubtful
        return bool(fractions[column.codes].mean() < _MOST_FRACTIONS)

    def is_serial(self, column: Column) -> bool:
        """Tell whether `column` holds consecutive numbers, each once, in any order."""
        return not column.repeats and bool(np.ptp(self.loosely([column])) == column.size - 1)

    def is_index(self, column: Column) -> bool:
        """Tell whether `column` is the row names that R and pandas write in front of a table."""
        columns = self.table.columns
        if not self.table.has_header or len(columns) < 2 or column is not columns[0]:
            return False
        if column.key == "index":  # It may as well be the index case.
            return bool(np.diff(column.codes).all())
        return column.key in ("column_1", "unnamed_0")

    def unmerge(self, column: Column | None, beside: Column | None = None) -> None:
        """Empty the cells that repeat a merged number, which would count again; or only where `beside` does too."""
        if column is None:
            return
        rows = set(column.merged)
        if beside is not None:
            rows &= set(beside.merged)
        if rows:
            self.table = self.table.emptied(column, np.isin(column.rows, list(rows)))

    def skip_empty(self, columns: Sequence[Column | None]) -> None:
        """Leave out the rows that lack one of these values, if the option `empty` says so."""
        empty = np.any([column.missing for column in columns if column], axis=0)
        if self.options.empty == "skip" and empty.any():
            self.notes.append(f"Rows with an empty cell were left out: {rows_named(self.table.rows[empty])}.")
            self.keep(~empty)

    def allow_empty(self, column: Column, *others: Way) -> None:
        """Stop at an empty count, unless the option `empty` makes it zero."""
        if not column.missing.any():
            return
        if self.options.empty != "zero":
            column.refuse(column.missing, ".", EMPTY_IS_ZERO, *others, remedy="Fill it in")
        rows = rows_named(column.rows[column.missing])
        self.notes.append(f"Empty cells of {quoted(column.name)} were taken as no cases: {rows}.")

    def flags(self, column: Column) -> Flags:
        """Return the yes or no of each row."""
        column.refuse(~column.by_row(are_answered), ", which is neither yes nor no. Use 1 or 0.")
        return column.parse(parse_answers).yes[column.codes]

    def imported(self, mark: Column) -> Flags:
        """Flag the rows that `mark` gives as imported."""
        if gives_origin(mark):
            self._allow_unknown_origins(mark)
            return mark.parse(parse_origins).yes[mark.codes]
        if not mark.parse(parse_answers).no.any():
            return self.flags(mark)
        known = ~self._allow_unknown_origins(mark)
        imported = np.zeros(mark.size, dtype=bool)
        imported[known] = self.flags(mark.take(known))
        return imported

    def _allow_unknown_origins(self, mark: Column) -> Flags:
        """Flag the rows with no answer in `mark`. Stop at one, unless the option `empty` makes them local."""
        unknown = mark.by_row(parse_unknowns)
        if self.options.empty != "zero":
            mark.refuse(unknown, ".", way("to take such cases as local", empty="zero"), remedy="Fill it in")
        if unknown.any():
            rows = rows_named(mark.rows[unknown])
            self.notes.append(f"Cases with no answer in {quoted(mark.name)} were taken as local: {rows}.")
        return unknown

    def check_last_is_no_total(self, column: Column, values: Floats | Ints) -> None:
        """Stop at a last value that is the sum of those above it, where no label says what it is."""
        if self.options.skip_footer is not None or len(values) < 5 or values[-1] < 10:
            return
        doubling = values[-2] == values[:-2].sum()
        if values[-1] == values[:-1].sum() and not doubling:
            raise InputError(
                f"{column.cell(-1)}, which is the sum of the values before it. Use "
                f"{option('skip_footer', 1)} if it is a total, or {option('skip_footer', 0)} if it is data."
            )


def _refuse_other_text(column: Column, no_number: Flags) -> None:
    if not no_number.any():
        return
    open_class = ~np.isnan(column.by_row(parse_open_classes))
    column.refuse(
        open_class, ", which stands for several numbers. Give the exact ones: without them m is too low."
    )
    column.refuse(
        no_number, f", which is not a number. Correct it, or drop a footer with {option('skip_footer')}."
    )


def _choice(fault: str, role: str, candidates: Sequence[Column]) -> Doubt:
    ways = [Way("", {role: column.name}) for column in candidates[:_MOST_OFFERED]]
    return Doubt(fault, *ways)
