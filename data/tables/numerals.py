"""Cells that are plain whole numbers, as ids often are. Making a million texts of them would be most of a reading."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.data.tables.cells import Texts

EMPTY = -1


@dataclass(frozen=True, eq=False)
class Numerals:
    """Stands for the array of the texts of `numbers`, with "" for `EMPTY`. It spells only those that are asked for."""

    numbers: Ints

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: Any) -> Any:
        chosen = self.numbers[index]
        return _spelled(chosen) if np.ndim(chosen) else _spelled(chosen[None])[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Texts:
        return self._texts

    @cached_property
    def _texts(self) -> Texts:
        return _spelled(self.numbers)


def _spelled(numbers: Ints) -> Texts:
    texts = np.fromiter(map(str, numbers.tolist()), dtype=object, count=len(numbers))
    texts[numbers == EMPTY] = ""
    return texts
