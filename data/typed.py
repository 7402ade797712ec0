"""Cases of several types, such as settings or age groups: the data of a multitype Galton-Watson process."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.checks import Floats, Ints, as_counts, frozen, is_sequence
from gwbayes.data.covariates.frame import as_levels
from gwbayes.data.detection import DetectionLike
from gwbayes.data.errors import InputError
from gwbayes.data.infectors import OUTSIDE, as_infectors, offspring_of
from gwbayes.data.inputs import Arguments, Values, as_column
from gwbayes.data.offspring import NO_ZEROS
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables.phrases import option, rows_named
from gwbayes.data.type_table import read_types

MOST_TYPES = 20
MOST_TYPES_OF_TOTALS = 8


class Typed(Data):
    """What both kinds of typed data have.

    Attributes
    ----------
    names
        The types, as text.
    """

    default_varying = "groups"
    names: tuple[str, ...]

    @property
    @abstractmethod
    def by_type(self) -> list[SufficientStatistics]:
        """The offspring of the parents of each type, as far as the data tell them."""

    @property
    @abstractmethod
    def type_parents(self) -> Ints:
        """The parents of each type."""

    @property
    @abstractmethod
    def type_present(self) -> Ints | None:
        """The cases of each type who have yet to reproduce; None if the data do not say."""

    @property
    def last_size(self) -> int | None:
        return None if self.type_present is None else int(self.type_present.sum())

    @property
    def type_shares(self) -> Floats:
        """The share of each type among the parents."""
        return self.type_parents / self.type_parents.sum()

    def with_detection(self, detection: DetectionLike, found: str | None = None) -> Self:
        if detection != 1 or found:
            raise InputError("Typed cases cannot allow for missed cases. Leave detection out.")
        return self

    def _name_types(self, names: Sequence[str], most: int) -> None:
        if len(names) > most:
            raise InputError(
                f"There are {len(names):,} types, past the limit of {most} for {self.kind}. Merge the rare ones, or "
                "take them as a covariate with gw.varying.Regression."
            )
        self._set(names=tuple(names))


class TypedCases(Typed):
    """Who infected whom, with the type of each case.

    Parameters
    ----------
    types
        The type of each case: any labels, which are kept as text. They are sorted, unless they are a Categorical.
        There may be up to 20.
    infectors
        For each case, the position in `types` of its infector, from 0; or None or -1 for one from outside.
    infectious
        For each case, whether it may still infect others. Then it counts as a child, and not as a parent.

    Attributes
    ----------
    case_types, infectors
        The position of each case's type in `names`, and that of its infector or -1.

    Examples
    --------
    >>> TypedCases(["ward", "ward", "home", "home"], [None, 0, 0, 2]).transmissions.tolist()
    [[1, 0], [1, 1]]
    """

    kind = "typed cases"
    case_types: Ints
    infectors: Ints
    infectious: NDArray[np.bool_]

    def __init__(self, types: Values, infectors: Values, *, infectious: Values | None = None) -> None:
        if not (is_sequence(types) and is_sequence(infectors)) or len(getattr(types, "shape", ())) > 1:
            raise InputError("types and infectors must be lists, with an entry for each case.")
        levels = _as_types(as_column(types))
        self._name_types(levels.categories, MOST_TYPES)
        cases = len(levels)
        self._set(
            case_types=frozen(levels.codes.astype(np.int64)),
            infectious=frozen(_as_infectious(infectious, cases)),
            infectors=frozen(as_infectors(infectors, cases, "types")),
        )
        if self.offspring[~self.infectious].all():
            self._set(source=Source(notes=(NO_ZEROS,)))

    @property
    def offspring(self) -> Ints:
        """The children of each case."""
        return offspring_of(self.infectors)

    @property
    def transmissions(self) -> Ints:
        """How many children of each type, by column, the parents of each type had."""
        children = np.flatnonzero(self.infectors != OUTSIDE)
        parents = self.infectors[children]
        is_counted = ~self.infectious[parents]
        table = np.zeros((len(self.names), len(self.names)), dtype=np.int64)
        np.add.at(table, (self.case_types[parents[is_counted]], self.case_types[children[is_counted]]), 1)
        return table

    @property
    def _parent_types(self) -> Ints:
        return self.case_types[~self.infectious]

    @cached_property
    def by_type(self) -> list[SufficientStatistics]:
        offspring = self.offspring[~self.infectious]
        frequencies = [np.bincount(offspring[self._parent_types == i]) for i in range(len(self.names))]
        return [SufficientStatistics(traced) for traced in frequencies]

    @property
    def type_parents(self) -> Ints:
        return np.bincount(self._parent_types, minlength=len(self.names))

    @property
    def type_present(self) -> Ints | None:
        if not self.infectious.any():
            return None
        return np.bincount(self.case_types[self.infectious], minlength=len(self.names))

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics.joined(self.by_type)

    def arguments(self) -> Arguments:
        arguments = {"types": [self.names[i] for i in self.case_types], "infectors": self.infectors.tolist()}
        if self.infectious.any():
            arguments["infectious"] = self.infectious.tolist()
        return arguments

    def to_dict(self) -> Arguments:
        return super().to_dict() | {"names": list(self.names)}

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        types = pd.Categorical(arguments["types"], arguments.get("names"))
        return cls(types, arguments["infectors"], infectious=arguments.get("infectious"))

    def describe(self) -> str:
        return f"{counted(len(self.infectors), 'traced case')} of {counted(len(self.names), 'type')}"


class TypedTotals(Typed):
    """The cases of each type in each generation of one outbreak.

    Parameters
    ----------
    frame
        A DataFrame or a dict with a column for each type, of which there may be up to 8, and a row for each generation.
        The rows are put in the order of their times, which are read as `read` would read them: from the index, or from
        a column of dates or one with a header such as "week" or "generation". A column such as "total" that is the sum
        of the others is left out. The types of a list of rows are numbered from 0.

    Attributes
    ----------
    counts
        A table with a row for each generation, and a column for each of the `names`.

    Examples
    --------
    >>> TypedTotals({"ward": [2, 2, 3], "home": [0, 1, 2]}).describe()
    'totals of 3 generations of 2 types'
    """

    kind = "typed totals"
    counts: Ints

    def __init__(self, frame: Values) -> None:
        table, source = read_types(frame)
        self._set_counts(list(table.columns), table.to_numpy(np.int64, copy=True))
        self._set(source=source)

    @property
    def hides_transmissions(self) -> bool:
        return True

    def _set_counts(self, names: list[str], counts: Ints) -> None:
        self._name_types(names, MOST_TYPES_OF_TOTALS)
        sizes = counts.sum(axis=1)
        if len(sizes) < 2 or not sizes[0]:
            raise InputError("Give at least two generations, and start at the first that has a case.")
        orphans = (sizes[:-1] == 0) & (sizes[1:] > 0)
        if orphans.any():
            raise InputError(
                f"Generation {orphans.argmax()} has 0 cases and the next has some, but nobody is born to an empty "
                "generation. Start later, end earlier, or use longer generations."
            )
        self._set(counts=frozen(np.ascontiguousarray(counts)))

    @property
    def by_type(self) -> list[SufficientStatistics]:
        return [SufficientStatistics()] * len(self.names)

    @property
    def type_parents(self) -> Ints:
        return self.counts[:-1].sum(axis=0)

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        # The totals of all types together choose a cut and a start. They are not the likelihood.
        sizes = self.counts.sum(axis=1)
        return SufficientStatistics.of_generations(sizes[:-1], sizes[1:])

    @property
    def type_present(self) -> Ints:
        return self.counts[-1]

    def place(self, pair: int) -> str:
        return f"Generation {pair}"

    def arguments(self) -> Arguments:
        return {"frame": dict(zip(self.names, self.counts.T.tolist(), strict=True))}

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        # Every stored column is a type, even one called "day" or "all", so no header is read.
        columns = arguments["frame"]
        counts = [
            as_counts(column, lambda g: f"A stored count of generation {g}") for column in columns.values()
        ]
        data = cls.__new__(cls)
        data._set_counts(list(columns), np.column_stack(counts))
        return data

    def describe(self) -> str:
        return f"totals of {counted(len(self.counts), 'generation')} of {counted(len(self.names), 'type')}"


def _as_types(types: pd.Series) -> pd.Categorical:
    levels = as_levels(types)
    if not len(levels):
        raise InputError("There are no cases. Give the type and the infector of each.")
    missing = levels.codes < 0
    if missing.any():
        column = "" if types.name is None else f" of {str(types.name)!r}"
        raise InputError(
            f"The type is missing in {rows_named(types.index[missing].tolist())}{column}. Give those cases a type of "
            f"their own, as gw.read does with {option('missing_values', 'fill')}."
        )
    return levels


def _as_infectious(infectious: Values | None, cases: int) -> NDArray[np.bool_]:
    if infectious is None:
        return np.zeros(cases, dtype=bool)
    flags = np.array(infectious, dtype=bool)
    if flags.shape != (cases,) or flags.all():
        raise InputError("infectious must be True or False for each case, and False for some.")
    return flags
