"""A table of text cells that remembers the row each came from."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import Flags, Texts, are_missing, as_text, is_missing
from gwbayes.data.tables.headers import fold, mentions, term
from gwbayes.data.tables.phrases import Doubt, Way, did_you_mean, listed, option, quoted

Parsed = TypeVar("Parsed")
Selection: TypeAlias = Flags | Ints | list[int] | slice

_SAMPLE = 60


@dataclass(frozen=True, eq=False)
class Column:
    """A column, stored as its distinct spellings and a code for each row.

    A selection of rows shares the spellings and whatever was parsed from them. So each spelling is parsed
    once, and conventions such as the order of day and month are settled by the whole file.

    Attributes
    ----------
    key
        What the header says, as a term of `headers`.
    rows
        The number of each row, as the user sees it.
    merged
        The rows of a workbook that have their value from a merged cell above them.
    origins
        If several columns were stacked into this one: the user's header of each cell.
    categories
        If it was a categorical column of a DataFrame: its levels, in the user's own order.
    """

    name: str
    key: str
    spellings: Texts
    codes: Ints
    rows: Ints
    merged: tuple[int, ...] = ()
    origins: Texts | None = None
    categories: pd.CategoricalDtype | None = None
    _parsed: dict[Hashable, object] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, name: str, cells: NDArray | pd.Series | pd.Index, rows: Ints, merged: tuple[int, ...] = ()
    ) -> "Column":
        """Make a column from cells of any type."""
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        if distinct.dtype.kind in "iuO":
            distinct = distinct.tolist()
        texts = np.array([_spelling(cell) for cell in distinct], dtype=object)
        text_codes, spellings = pd.factorize(texts)
        categories = cells.dtype if isinstance(cells.dtype, pd.CategoricalDtype) else None
        return cls(name, term(name), spellings, text_codes[codes], rows, merged, categories=categories)

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.codes)

    def parse(self, parser: Callable[..., Parsed], *settings: Hashable) -> Parsed:
        """Return the remembered result of ``parser(spellings, *settings)``."""
        if (parser, settings) not in self._parsed:
            self._parsed[parser, settings] = parser(self.spellings, *settings)
        return cast(Parsed, self._parsed[parser, settings])

    def by_row(self, parser: Callable[..., NDArray], *settings: Hashable) -> NDArray:
        """Return for each row what `parser` gives for its spelling."""
        return self.parse(parser, *settings)[self.codes]

    def take(self, index: Selection) -> "Column":
        """Return the rows at `index`."""
        origins = None if self.origins is None else self.origins[index]
        return replace(self, codes=self.codes[index], rows=self.rows[index], origins=origins)

    @property
    def texts(self) -> Texts:
        """The text of each row."""
        return self.spellings[self.codes]

    def text(self, i: int) -> str:
        """Return the text at position `i`."""
        return self.spellings[self.codes[i]]

    @property
    def missing(self) -> Flags:
        """Whether each row is without a value."""
        return self.by_row(are_missing)

    @property
    def varies(self) -> bool:
        """Whether the rows differ."""
        return bool((self.codes != self.codes[:1]).any())

    @cached_property
    def distinct(self) -> int:
        """The number of different values."""
        return int(np.count_nonzero(np.bincount(self.codes)))

    @property
    def repeats(self) -> bool:
        """Whether a value comes twice."""
        return self.distinct < self.size

    @property
    def has_codes(self) -> bool:
        """Whether some number keeps a leading zero, as the code 06 does."""
        return any(len(text) > 1 and text.startswith("0") and text.isdecimal() for text in self.spellings)

    @property
    def multiplicity(self) -> Ints:
        """For each row, how many rows have its value."""
        return np.bincount(self.codes)[self.codes]

    @cached_property
    def sample(self) -> list[str]:
        """The first values that are not missing."""
        first = self.spellings[self.codes[:_SAMPLE]].tolist()
        if not any(map(is_missing, first)):
            return first
        return self.spellings[self.codes[~self.missing][:_SAMPLE]].tolist()

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Tell whether at least half of the first values pass `test`."""
        if test not in self._verdicts:
            passed = sum(times for text, times in Counter(self.sample).items() if test(text))
            self._verdicts[test] = passed > 0 and 2 * passed >= len(self.sample)
        return self._verdicts[test]

    @cached_property
    def _verdicts(self) -> dict[Hashable, bool]:
        return {}

    def mentions(self, among: Collection[str]) -> bool:
        """Tell whether a word of the header is among these."""
        return mentions(self.name, frozenset(among))

    def cell(self, i: int) -> str:
        """Name the cell at position `i` at the start of an error."""
        content = quoted(self.text(i)) if self.text(i) else "nothing"
        header = self.name if self.origins is None else self.origins[i]
        return f"Row {self.rows[i]} has {content} in column {quoted(header)}"

    def refuse(self, faulty: Flags, reason: str, *ways: Way, remedy: str = "") -> None:
        """Raise an error about the first faulty cell, if there is one."""
        if not faulty.any():
            return
        fault = self.cell(int(faulty.argmax()))
        if faulty.sum() > 1:
            fault += f" (the first of {faulty.sum():,} such rows)"
        if ways:
            raise Doubt(fault + reason, *ways, remedy=remedy)
        raise InputError(fault + reason)


def _spelling(cell: object) -> str:
    """Return the text of a cell. A week of pandas keeps both its ends, which one date would leave in doubt."""
    if isinstance(cell, pd.Period) and cell.freqstr.startswith("W"):
        return f"{cell.start_time:%Y-%m-%d}/{cell.end_time:%Y-%m-%d}"
    return as_text(cell)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length.

    Attributes
    ----------
    has_header
        False if the columns are only known by position, as "column 1" and so on.
    separator
        What divided the cells of a text file, which hints at how it writes numbers.
    from_1904
        Whether a workbook counts the serial numbers of its dates from 1904.
    formulas
        The texts that stand for formulas with no stored value.
    ending
        The header of dates that pandas gives as the last day of each week.
    guessed_encoding
        The encoding of a text file, if it was a guess that may be wrong.
    """

    columns: tuple[Column, ...]
    has_header: bool = True
    separator: str | None = None
    from_1904: bool = False
    formulas: frozenset[str] = frozenset()
    ending: str | None = None
    guessed_encoding: str | None = None

    @property
    def rows(self) -> Ints:
        """The number of each row, as the user sees it."""
        return self.columns[0].rows

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Selection) -> "Table":
        """Return the rows at `index`."""
        return replace(self, columns=tuple(column.take(index) for column in self.columns))

    def emptied(self, column: Column, rows: Flags) -> "Table":
        """Return the table with these cells of `column` empty."""
        changed = Column.of(column.name, np.where(rows, "", column.texts), column.rows)
        changed = replace(changed, origins=column.origins)
        return replace(
            self, columns=tuple(changed if one.name == column.name else one for one in self.columns)
        )

    def called(self, name: str) -> list[Column]:
        """Return the columns with this header, in any letter case, or at this position if they have none."""
        if exact := [column for column in self.columns if column.name == name]:
            return exact
        folded = {fold(name), fold(f"column {name}")}
        return [
            column
            for column in self.columns
            if fold(column.name) in folded or column.name.casefold() == name.casefold()
        ]

    def named(self, name: str, keyword: str) -> Column:
        """Return the one column that the option `keyword` calls `name`."""
        found = self.called(name)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {quoted(name)}. Rename all but one.")
        if not found:
            suggestion = did_you_mean(name, [column.name for column in self.columns])
            raise InputError(
                f"There is no column {quoted(name)} for {option(keyword)}. "
                f"{suggestion}The columns are {names(self.columns)}."
            )
        return found[0]

    def among(self, keys: Collection[str]) -> list[Column]:
        """Return the columns whose header says one of `keys`."""
        return [column for column in self.columns if column.key in keys]


def combined(columns: Sequence[Column]) -> Ints:
    """Return a code for each row, the same where the rows agree in all of `columns`."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes, _ = pd.factorize(codes * len(column.spellings) + column.codes)
    return codes


def combinations_in(columns: Sequence[Column]) -> int:
    """Count the different rows that `columns` have together."""
    return len(pd.unique(combined(columns)))


def tell_apart(columns: Sequence[Column]) -> bool:
    """Tell whether no two rows agree in all of `columns`."""
    return combinations_in(columns) == columns[0].size


def names(columns: Sequence[Column]) -> str:
    """List the headers of `columns` for a message."""
    return listed([column.name for column in columns], most=12)


def unnamed(position: int) -> str:
    """Name a column that has no header, by its position from 0."""
    return f"column {position + 1}"
