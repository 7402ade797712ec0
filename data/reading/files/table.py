"""A table of text cells that remembers the row each came from."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.phrases import listed, option, quoted
from gwbayes.data.reading.values.cells import as_text, fold, is_missing

Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]
Parsed = TypeVar("Parsed")


@dataclass(frozen=True, eq=False)
class Column:
    """A column, stored as its distinct spellings and a code for each row.

    A selection of rows shares the spellings and whatever was parsed from them. So each spelling is parsed
    once, and conventions such as the order of day and month are settled by the whole file.
    """

    name: str
    key: str
    spellings: Texts
    codes: Ints
    rows: Ints
    _parsed: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, name: str, cells: Any, rows: Ints) -> "Column":
        """From cells of any type."""
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        merged, spellings = pd.factorize(np.array([as_text(cell) for cell in distinct], dtype=object))
        return cls(name, fold(name), spellings, merged[codes], rows)

    def parse(self, parser: Callable[..., Parsed], *settings: Hashable) -> Parsed:
        """The remembered result of ``parser(spellings, *settings)``."""
        if (parser, settings) not in self._parsed:
            self._parsed[parser, settings] = parser(self.spellings, *settings)
        return self._parsed[parser, settings]

    def take(self, index: Any) -> "Column":
        """The rows at `index`, which holds positions or flags."""
        return Column(self.name, self.key, self.spellings, self.codes[index], self.rows[index], self._parsed)

    @property
    def texts(self) -> Texts:
        """The text of each row."""
        return self.spellings[self.codes]

    @property
    def missing(self) -> Flags:
        """Whether each row is without a value."""
        return self.parse(_missing)[self.codes]

    @property
    def varies(self) -> bool:
        """Whether the rows differ."""
        return bool((self.codes != self.codes[:1]).any())

    def mostly(self, test: Callable[[str], bool]) -> bool:
        """Whether at least half of the first values pass `test`."""
        sample = self.spellings[self.codes[~self.missing][:60]]
        return len(sample) > 0 and 2 * sum(map(test, sample)) >= len(sample)

    def cell(self, i: int) -> str:
        """Name the cell at position `i` at the start of an error."""
        text = self.spellings[self.codes[i]]
        return f"Row {self.rows[i]} has {quoted(text) if text else 'nothing'} in column {quoted(self.name)}"

    def refuse(self, faulty: Flags, reason: str) -> None:
        """Raise an error about the first faulty cell, if there is one."""
        if faulty.any():
            others = f" (the first of {faulty.sum():,} such rows)" if faulty.sum() > 1 else ""
            raise InputError(f"{self.cell(int(faulty.argmax()))}{others}{reason}")


def _missing(spellings: Texts) -> Flags:
    return np.array([is_missing(text) for text in spellings], dtype=bool)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length.

    Attributes
    ----------
    has_header
        False if the columns are only known by position, as "column 1" and so on.
    separator
        What divided the cells of a text file, which hints at how it writes numbers.
    """

    columns: tuple[Column, ...]
    has_header: bool = True
    separator: str | None = None

    @property
    def rows(self) -> Ints:
        """The number of each row, as the user sees it."""
        return self.columns[0].rows

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Any) -> "Table":
        """The rows at `index`, which holds positions or flags."""
        return replace(self, columns=tuple(column.take(index) for column in self.columns))

    def named(self, name: str, keyword: str) -> Column:
        """The column that the option `keyword` calls `name`, in any letter case."""
        keys = {fold(name), fold(f"column {name}")}
        found = [column for column in self.columns if column.name == name] or self.among(keys)
        found = found or [column for column in self.columns if column.name.casefold() == name.casefold()]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are called {quoted(name)}. Rename all but one.")
        if not found:
            raise InputError(
                f"There is no column {quoted(name)} for {option(keyword)}. "
                f"The columns are {names(self.columns)}."
            )
        return found[0]

    def among(self, keys: Iterable[str]) -> list[Column]:
        """The columns whose folded header is one of `keys`."""
        return [column for column in self.columns if column.key in keys]


def names(columns: Sequence[Column]) -> str:
    """The headers of `columns`, for a message."""
    return listed([column.name for column in columns], most=12)


def unnamed(position: int) -> str:
    """The name of a column that has no header, counted from 0."""
    return f"column {position + 1}"
