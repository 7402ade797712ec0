"""One table on its way to a data class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.marks import gives_origin, parse_answers, parse_origins, parse_unknowns
from gwbayes.data.tables.numbers import is_number, parse_numbers
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, Way, option, quoted, rows_named, way
from gwbayes.data.tables.table import Column, Table, names

_NOT_A_NUMBER = f", which is not a number. Correct it, or drop a footer with {option('skip_footer')}."
_DECIMALS = way("if the point is the decimal mark", decimal="."), way("if the comma is", decimal=",")
_MOST_OFFERED = 6

SKIP_EMPTY = way("to leave such rows out", empty="skip")


@dataclass
class Reading:
    """A table, the options for it, and what has been learnt of it so far.

    Attributes
    ----------
    roles
        The headers of the columns that have been given a meaning, under the option that names each.
    joined
        The headers of the columns of `line_list` that were used.
    labels
        The label of each generation, once a single series has been grouped.
    later_cases
        The cases that were left out at the end of a series.
    trusted
        Whether the caller has said what the numbers are, as by giving them to a data class. What would be a doubt about
        their meaning is then a caution, and what is missing or negative is left to the caller.
    """

    table: Table
    options: Options
    notes: list[str]
    line_list: Table | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    joined: list[str] = field(default_factory=list)
    labels: tuple[str, ...] = ()
    later_cases: int = 0
    trusted: bool = False

    @property
    def as_reports(self) -> bool:
        """Whether counts may be missing or negative, as an `Incidence` of reports takes them."""
        return self.trusted or (self.options.generation_interval is not None and not self.options.exact)

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet, and that no option names."""
        taken = {name for role in self.roles.values() for name in role}
        return [column for column in self.table.columns if column.name not in taken]

    def claim(self, role: str, *columns: Column) -> None:
        """Record what `columns` mean."""
        self.roles[role] = [column.name for column in columns]

    def column(self, role: str, keys: frozenset[str] = frozenset()) -> Column | None:
        """The column that the option `role` names, or else the one free column with a header in `keys`."""
        if self.roles.get(role):
            return self.table.named(self.roles[role][0], role)
        return self.only(role, [column for column in self.free if column.key in keys])

    def columns(self, role: str) -> list[Column]:
        """All the columns that have been given `role`."""
        return [self.table.named(name, role) for name in self.roles.get(role, ())]

    def required(self, role: str, keys: frozenset[str]) -> Column:
        """As `column`, for a role that must be filled. The last free column fills it."""
        column = self.column(role, keys) or (self.only(role, self.free) if len(self.free) == 1 else None)
        if column is None:
            fault = f"It is not plain which of {names(self.free or self.table.columns)} is the {role}."
            raise (
                _choice(fault, role, self.free)
                if self.free
                else InputError(f"{fault} Name it with {option(role)}.")
            )
        return column

    def only(self, role: str, candidates: Sequence[Column]) -> Column | None:
        """Give `role` to the one candidate, if there is any."""
        if len(candidates) > 1:
            raise _choice(f"The {role} could be any of {names(candidates)}.", role, candidates)
        self.claim(role, *candidates)
        return candidates[0] if candidates else None

    def keep(self, index: Any) -> None:
        """Go on with only these rows."""
        self.table = self.table.take(index)
        if not len(self.table):
            raise InputError("No rows are left once those with empty cells are skipped. Check the columns.")

    def numbers(self, column: Column, *, signed: bool = False) -> Floats:
        """The whole numbers in `column`, with NaN for its empty cells."""
        parsed = column.parse(parse_numbers, self.options.decimal, self.table.separator)
        values = parsed.values[column.codes]
        column.refuse(np.isnan(values) & ~column.missing, _NOT_A_NUMBER)
        column.refuse(parsed.doubtful[column.codes], ", which may have decimals or thousands.", *_DECIMALS)
        column.refuse(np.abs(values) > LARGEST_COUNT, ", which is past the largest count, 10^15.")
        column.refuse(values % 1 > 0, ", but cases are whole. Give counts, not rates or averages.")
        if not signed:
            column.refuse(values < 0, ", which cannot be negative. Correct it.")
        if (assumed := parsed.assumed[column.codes]).any():
            i = int(assumed.argmax())
            self.notes.append(f"{column.cell(i)}, which was read as {values[i]:.0f}, and so on for the like.")
        return values

    def loosely(self, columns: Sequence[Column]) -> Floats:
        """The sum of `columns`, with NaN for any fault: for a first look, before the rows are chosen."""
        settings = self.options.decimal, self.table.separator
        return np.sum([c.parse(parse_numbers, *settings).values[c.codes] for c in columns], axis=0)

    def counts(self, column: Column) -> Ints:
        """The numbers in `column`, which must all be there."""
        values = self.numbers(column)
        column.refuse(np.isnan(values), ".", SKIP_EMPTY, remedy="Fill it in")
        return values.astype(np.int64)

    def may_count(self, column: Column) -> bool:
        """Whether a column of numbers could count anything: ages, codes and fractions do not."""
        words = headers.words(column.name)
        if headers.DESCRIPTIVE.intersection(words) and headers.CASES.isdisjoint(words):
            return False
        parsed = column.parse(parse_numbers, self.options.decimal, self.table.separator)
        return bool(((parsed.values % 1 > 0) & ~parsed.doubtful)[column.codes].mean() < 0.2)

    def is_serial(self, column: Column) -> bool:
        """Whether `column` holds consecutive numbers, each once, in any order."""
        return not column.repeats and bool(np.ptp(self.loosely([column])) == len(column.codes) - 1)

    def unmerge(self, column: Column | None, beside: Column | None = None) -> None:
        """Empty the cells that repeat a merged number, which would count again; or only where `beside` does too."""
        if column is not None and (rows := set(column.merged) & set((beside or column).merged)):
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
            column.refuse(
                column.missing, ".", way("if it means no cases", empty="zero"), *others, remedy="Fill it in"
            )
        rows = rows_named(column.rows[column.missing])
        self.notes.append(f"Empty cells of {quoted(column.name)} were taken as no cases: {rows}.")

    def flags(self, column: Column) -> Flags:
        """The yes or no of each row. An empty cell is no in a column that only marks the yeses."""
        yes, no = column.parse(parse_answers)
        unmarked = (column.spellings == "") & ~no.any()
        column.refuse(~(yes | no | unmarked)[column.codes], ", which is neither yes nor no. Use 1 or 0.")
        return yes[column.codes]

    def imported(self, mark: Column) -> Flags:
        """The rows that `mark` gives as imported."""
        yes, no = mark.parse(parse_origins if gives_origin(mark) else parse_answers)
        if (no.any() or gives_origin(mark)) and (unknown := mark.parse(parse_unknowns)[mark.codes]).any():
            if self.options.empty != "zero":
                mark.refuse(
                    unknown, ".", way("to take such cases as local", empty="zero"), remedy="Fill it in"
                )
            rows = rows_named(mark.rows[unknown])
            self.notes.append(f"Cases with no answer in {quoted(mark.name)} were taken as local: {rows}.")
            mark, known = mark.take(~unknown), ~unknown
            known[known] = self.imported(mark)
            return known
        return yes[mark.codes] if gives_origin(mark) else self.flags(mark)

    def check_last_is_no_total(self, column: Column, values: Any) -> None:
        """Stop at a last value that is the sum of those above it, where no label says what it is."""
        if self.options.skip_footer is not None or len(values) < 5 or values[-1] < 10:
            return
        doubling = values[-2] == values[:-2].sum()
        if values[-1] == values[:-1].sum() and not doubling:
            raise InputError(
                f"{column.cell(-1)}, which is the sum of the values before it. Use "
                f"{option('skip_footer', 1)} if it is a total, or {option('skip_footer', 0)} if it is data."
            )

    def numeric(self) -> list[Column]:
        """The free columns of numbers, but for an unnamed one that only numbers the rows."""
        return [column for column in self.free if column.mostly(is_number) and not self.is_index(column)]

    def is_index(self, column: Column) -> bool:
        """Whether `column` is the row names that R and pandas write in front of a table."""
        first = self.table.has_header and len(self.table.columns) > 1 and column is self.table.columns[0]
        if first and column.key == "index":  # It may as well be the index case.
            return bool(np.diff(column.codes).all())
        return first and column.key in ("column_1", "unnamed_0")


def _choice(fault: str, role: str, candidates: Sequence[Column]) -> Doubt:
    return Doubt(fault, *(way("", **{role: column.name}) for column in candidates[:_MOST_OFFERED]))
