"""One table on its way to a data class."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.table import Column, Flags, Table, Texts, names
from gwbayes.data.reading.options import Options
from gwbayes.data.reading.phrases import option, quoted, rows_named
from gwbayes.data.reading.values.cells import identifier
from gwbayes.data.reading.values.numbers import is_number, parse_numbers

_YES = {"1", "true", "t", "yes", "y", "x", "si", "sì", "sí", "ja", "oui", "vero", "wahr", "vrai"}
_NO = {"0", "false", "f", "no", "n", "nein", "non", "falso", "falsch", "faux"}
_NOT_A_NUMBER = f", which is not a number. Correct it, or drop a footer with {option('skip_footer')}."
_DOUBTFUL = (
    ", which may have decimals or thousands. Give the decimal mark: "
    f"{option('decimal', '.')} or {option('decimal', ',')}."
)


@dataclass
class Reading:
    """A table, the options for it, and what has been learnt of it so far.

    Attributes
    ----------
    roles
        The headers of the columns that have been given a meaning, under the option that names each.
    labels
        The label of each generation, once a single series has been grouped.
    later_cases
        The cases that were left out at the end of a series.
    """

    table: Table
    options: Options
    notes: list[str]
    line_list: Table | None = None
    roles: dict[str, list[str]] = field(default_factory=dict)
    labels: tuple[str, ...] = ()
    later_cases: int = 0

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

    def required(self, role: str, keys: frozenset[str]) -> Column:
        """As `column`, for a role that must be filled. The last free column fills it."""
        column = self.column(role, keys) or (self.only(role, self.free) if len(self.free) == 1 else None)
        if column is None:
            raise InputError(
                f"It is not plain which column is the {role}. "
                f"Choose from {names(self.free or self.table.columns)} with {option(role)}."
            )
        return column

    def only(self, role: str, candidates: Sequence[Column]) -> Column | None:
        """Give `role` to the one candidate, if there is any."""
        if len(candidates) > 1:
            raise InputError(f"The {role} could be any of {names(candidates)}. Choose with {option(role)}.")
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
        column.refuse(parsed.doubtful[column.codes], _DOUBTFUL)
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

    def counts(self, column: Column, remedy: str = "Fill it in.") -> Ints:
        """The numbers in `column`, which must all be there."""
        values = self.numbers(column)
        column.refuse(np.isnan(values), f". {remedy}")
        return values.astype(np.int64)

    def skip_empty(self, columns: Sequence[Column | None]) -> None:
        """Leave out the rows that lack one of these values, if the option `empty` says so."""
        empty = np.any([column.missing for column in columns if column], axis=0)
        if self.options.empty == "skip" and empty.any():
            self.notes.append(f"Rows with an empty cell were left out: {rows_named(self.table.rows[empty])}.")
            self.keep(~empty)

    def allow_empty(self, column: Column, alternative: str = "") -> None:
        """Stop at an empty count, unless the option `empty` makes it zero."""
        if not column.missing.any():
            return
        if self.options.empty != "zero":
            remedy = f"Fill it in, or use {option('empty', 'zero')} if it means no cases{alternative}."
            column.refuse(column.missing, f". {remedy}")
        rows = rows_named(column.rows[column.missing])
        self.notes.append(f"Empty cells of {quoted(column.name)} were taken as no cases: {rows}.")

    def flags(self, column: Column) -> Flags:
        """The yes or no of each row. An empty cell is no in a column that only marks the yeses."""
        yes, no = column.parse(_answers)
        unmarked = (column.spellings == "") & ~no.any()
        column.refuse(~(yes | no | unmarked)[column.codes], ", which is neither yes nor no. Use 1 or 0.")
        return yes[column.codes]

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
        return first and column.key in ("column_1", "unnamed_0", "index")


def _answers(spellings: Texts) -> tuple[Flags, Flags]:
    words = [identifier(text).casefold() for text in spellings]
    return np.array([word in _YES for word in words]), np.array([word in _NO for word in words])
