"""A table of text cells that remembers the row each came from."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import MISSING, Flags, Texts, as_text, is_clean, is_missing
from gwbayes.data.tables.headers import fold, term
from gwbayes.data.tables.numerals import EMPTY, Numerals
from gwbayes.data.tables.phrases import Doubt, Way, did_you_mean, listed, option, quoted

Parsed = TypeVar("Parsed")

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
    values
        The spellings, which may not have been made yet.
    merged
        The rows of a workbook that have their value from a merged cell above them.
    """

    name: str
    key: str
    values: Texts | Numerals
    codes: Ints
    rows: Ints
    merged: tuple[int, ...] = ()
    _parsed: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, name: str, cells: Any, rows: Ints, merged: tuple[int, ...] = ()) -> "Column":
        """From cells of any type."""
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        values = distinct.tolist() if distinct.dtype.kind in "iuO" else distinct
        if set(map(type, values)) == {str} and is_clean("".join(values)):
            return cls(name, term(name), np.array(values, dtype=object), codes, rows, merged)
        texts = [as_text(cell) for cell in values]
        same, spellings = pd.factorize(np.array(texts, dtype=object))
        return cls(name, term(name), spellings, same[codes], rows, merged)

    @property
    def spellings(self) -> Texts:
        """The text of each code."""
        return np.asarray(self.values)

    def parse(self, parser: Callable[..., Parsed], *settings: Hashable) -> Parsed:
        """The remembered result of ``parser(spellings, *settings)``."""
        if (parser, settings) not in self._parsed:
            self._parsed[parser, settings] = parser(self.spellings, *settings)
        return self._parsed[parser, settings]

    def take(self, index: Any) -> "Column":
        """The rows at `index`, which holds positions or flags."""
        codes, rows = self.codes[index], self.rows[index]
        return Column(self.name, self.key, self.values, codes, rows, self.merged, self._parsed)

    @property
    def texts(self) -> Texts:
        """The text of each row."""
        return self.spellings[self.codes]

    @property
    def missing(self) -> Flags:
        """Whether each row is without a value."""
        if isinstance(self.values, Numerals):
            return (self.values.numbers == EMPTY)[self.codes]
        return self.parse(are_missing)[self.codes]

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
        return self.distinct < len(self.codes)

    @cached_property
    def sample(self) -> list[str]:
        """The first values that are not missing."""
        first = [text for text in self.values[self.codes[:_SAMPLE]] if not is_missing(text)]
        if len(first) == min(len(self.codes), _SAMPLE):
            return first
        return self.values[self.codes[~self.missing][:_SAMPLE]].tolist()

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the first values pass `test`."""
        if test not in self._verdicts:
            passed = sum(n for text, n in Counter(self.sample).items() if test(text))
            self._verdicts[test] = passed > 0 and 2 * passed >= len(self.sample)
        return self._verdicts[test]

    @cached_property
    def _verdicts(self) -> dict[Hashable, bool]:
        return {}

    def cell(self, i: int) -> str:
        """Name the cell at position `i` at the start of an error."""
        text = self.values[self.codes[i]]
        return f"Row {self.rows[i]} has {quoted(text) if text else 'nothing'} in column {quoted(self.name)}"

    def refuse(self, faulty: Flags, reason: str, *ways: Way, remedy: str = "") -> None:
        """Raise an error about the first faulty cell, if there is one."""
        if faulty.any():
            others = f" (the first of {faulty.sum():,} such rows)" if faulty.sum() > 1 else ""
            fault = f"{self.cell(int(faulty.argmax()))}{others}{reason}"
            raise Doubt(fault, *ways, remedy=remedy) if ways else InputError(fault)


def are_missing(spellings: Texts) -> Flags:
    """`is_missing` of each."""
    if "".join(spellings).isdecimal():
        return spellings == ""
    return np.fromiter(map(MISSING.__contains__, map(str.lower, spellings)), dtype=bool, count=len(spellings))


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
    """

    columns: tuple[Column, ...]
    has_header: bool = True
    separator: str | None = None
    from_1904: bool = False
    formulas: frozenset[str] = frozenset()
    ending: str | None = None

    @property
    def rows(self) -> Ints:
        """The number of each row, as the user sees it."""
        return self.columns[0].rows

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Any) -> "Table":
        """The rows at `index`, which holds positions or flags."""
        return replace(self, columns=tuple(column.take(index) for column in self.columns))

    def emptied(self, column: Column, rows: Flags) -> "Table":
        """With these cells of `column` empty."""
        own = Column.of(column.name, np.where(rows, "", column.texts), column.rows)
        return replace(self, columns=tuple(own if one.name == own.name else one for one in self.columns))

    def called(self, name: str) -> list[Column]:
        """The columns with this header, in any letter case, or at this position if they have none."""
        if exact := [column for column in self.columns if column.name == name]:
            return exact
        keys = {fold(name), fold(f"column {name}")}
        return [c for c in self.columns if fold(c.name) in keys or c.name.casefold() == name.casefold()]

    def named(self, name: str, keyword: str) -> Column:
        """The one column that the option `keyword` calls `name`."""
        found = self.called(name)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {quoted(name)}. Rename all but one.")
        if not found:
            raise InputError(
                f"There is no column {quoted(name)} for {option(keyword)}. "
                f"{did_you_mean(name, [column.name for column in self.columns])}The columns are {names(self.columns)}."
            )
        return found[0]

    def among(self, keys: Iterable[str]) -> list[Column]:
        """The columns whose header says one of `keys`."""
        return [column for column in self.columns if column.key in keys]


def combined(columns: Sequence[Column]) -> Ints:
    """A code for each row, the same where the rows agree in all of `columns`."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes = pd.factorize(codes * len(column.values) + column.codes)[0]
    return codes


def tell_apart(columns: Sequence[Column]) -> bool:
    """Whether no two rows agree in all of `columns`."""
    return pd.Index(combined(columns)).is_unique


def names(columns: Sequence[Column]) -> str:
    """The headers of `columns`, for a message."""
    return listed([column.name for column in columns], most=12)


def unnamed(position: int) -> str:
    """The name of a column that has no header, counted from 0."""
    return f"column {position + 1}"
