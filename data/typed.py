"""Cases of several types, such as settings or age groups: the data of a multitype Galton-Watson process."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.checks import Floats, Ints, as_counts, frozen, is_sequence
from gwbayes.data.covariates.frame import as_levels
from gwbayes.data.errors import InputError
from gwbayes.data.infectors import as_infectors
from gwbayes.data.offspring import NO_ZEROS
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import listed, option, rows_named

MOST_TYPES, MOST_TYPES_OF_TOTALS = 20, 8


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

    def with_detection(self, detection: Any, found: str | None = None) -> Self:
        if detection != 1 or found:
            raise InputError("Typed cases cannot allow for missed cases. Leave detection out.")
        return self

    def _name_types(self, names: Any, most: int) -> None:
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
        Of each case: its position in `names`, and that of its infector or -1.

    Examples
    --------
    >>> TypedCases(["ward", "ward", "home", "home"], [None, 0, 0, 2]).transmissions.tolist()
    [[1, 0], [1, 1]]
    """

    kind = "typed cases"
    case_types: Ints
    infectors: Ints
    infectious: np.ndarray

    def __init__(self, types: Any, infectors: Any, *, infectious: Any = None) -> None:
        if not (is_sequence(types) and is_sequence(infectors)) or isinstance(types, pd.DataFrame):
            raise InputError("types and infectors must be lists, with an entry for each case.")
        levels = as_levels(types if hasattr(types, "dtype") else list(types))
        if not len(levels):
            raise InputError("There are no cases. Give the type and the infector of each.")
        if (missing := levels.codes < 0).any():
            raise InputError(
                f"The type is missing in {rows_named(np.flatnonzero(missing).tolist())}. Give those cases a type of "
                f"their own, as gw.read does with {option('missing_values', 'fill')}."
            )
        self._name_types(levels.categories, MOST_TYPES)
        still = np.zeros(len(levels), bool) if infectious is None else np.array(infectious, dtype=bool)
        if still.shape != (len(levels),) or still.all():
            raise InputError("infectious must be True or False for each case, and False for some.")
        sources = as_infectors(list(infectors), len(levels), "types")
        self._set(case_types=frozen(levels.codes.astype(np.int64)), infectors=frozen(sources))
        self._set(infectious=frozen(still))
        self._set(source=Source(notes=(NO_ZEROS,) * bool(self.offspring[~still].all())))

    @property
    def offspring(self) -> Ints:
        """The children of each case."""
        return np.bincount(self.infectors[self.infectors >= 0], minlength=len(self.infectors))

    @cached_property
    def children_by_type(self) -> Ints:
        """For each parent, its children of each type."""
        table, born = np.zeros((len(self.infectors), len(self.names)), dtype=np.int64), self.infectors >= 0
        np.add.at(table, (self.infectors[born], self.case_types[born]), 1)
        return table[~self.infectious]

    @property
    def parent_types(self) -> Ints:
        """The type of each parent."""
        return self.case_types[~self.infectious]

    @property
    def transmissions(self) -> Ints:
        """How many children of each type, by column, the parents of each type had."""
        return np.eye(len(self.names), dtype=np.int64)[self.parent_types].T @ self.children_by_type

    @cached_property
    def by_type(self) -> list[SufficientStatistics]:
        offspring = self.children_by_type.sum(axis=1)
        return [
            SufficientStatistics(np.bincount(offspring[self.parent_types == i]))
            for i in range(len(self.names))
        ]

    @property
    def type_parents(self) -> Ints:
        return np.bincount(self.parent_types, minlength=len(self.names))

    @property
    def type_present(self) -> Ints | None:
        still = self.case_types[self.infectious]
        return np.bincount(still, minlength=len(self.names)) if len(still) else None

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics.joined(self.by_type)

    def arguments(self) -> dict[str, Any]:
        found = {"types": [self.names[i] for i in self.case_types], "infectors": self.infectors.tolist()}
        found |= {"infectious": self.infectious.tolist()} if self.infectious.any() else {}
        return found

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"names": list(self.names)}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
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
        The rows are put in the order of a numbered or dated index, or of a column called "generation". The types of a
        list of rows are numbered from 0.

    Attributes
    ----------
    counts
        With a row for each generation, and a column for each of the `names`.

    Examples
    --------
    >>> TypedTotals({"ward": [2, 2, 3], "home": [0, 1, 2]}).describe()
    'totals of 3 generations of 2 types'
    """

    kind = "typed totals"
    counts: Ints

    def __init__(self, frame: Any) -> None:
        table = _in_order(_as_frame(frame))
        if len(set(names := [as_text(name) for name in table.columns])) < len(names):
            raise InputError(f"Two types have the same name: {listed(names)}. Rename one.")
        self._name_types(names, MOST_TYPES_OF_TOTALS)
        columns = [
            as_counts(values, lambda g, name=name: f"The count of {name!r} in generation {g}")  # type: ignore[misc]
            for name, (_, values) in zip(names, table.items(), strict=True)
        ]
        self._set(counts=frozen(np.column_stack(columns)))
        sizes = self.counts.sum(axis=1)
        if len(sizes) < 2 or not sizes[0]:
            raise InputError("Give at least two generations, and start at the first that has a case.")
        if (orphans := (sizes[:-1] == 0) & (sizes[1:] > 0)).any():
            raise InputError(
                f"Generation {orphans.argmax()} has 0 cases and the next has some, but nobody is born to an empty "
                "generation. Start later, end earlier, or use longer generations."
            )
        if isinstance(table.index, pd.DatetimeIndex):
            self._set(source=Source(labels=tuple(table.index.strftime("%Y-%m-%d"))))

    @property
    def by_type(self) -> list[SufficientStatistics]:
        return [SufficientStatistics()] * len(self.names)

    @property
    def type_parents(self) -> Ints:
        return self.counts[:-1].sum(axis=0)

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        """The totals of all types together, which choose a cut and a start, and are not the likelihood."""
        sizes = self.counts.sum(axis=1)
        return SufficientStatistics.of_generations(sizes[:-1], sizes[1:])

    @property
    def type_present(self) -> Ints:
        return self.counts[-1]

    def place(self, pair: int) -> str:
        return f"Generation {pair}"

    def arguments(self) -> dict[str, Any]:
        return {"frame": dict(zip(self.names, self.counts.T.tolist(), strict=True))}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(arguments["frame"])

    def describe(self) -> str:
        return f"totals of {counted(len(self.counts), 'generation')} of {counted(len(self.names), 'type')}"


def _as_frame(given: Any) -> pd.DataFrame:
    with suppress(ValueError):
        if (isinstance(given, Mapping) or is_sequence(given)) and (frame := pd.DataFrame(given)).size:
            return frame
    raise InputError(
        f"Typed totals are a table with a row for each generation and a column for each type, but got {given!r:.60}."
    )


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    clocks = [name for name in frame.columns if headers.term(str(name)) in headers.GENERATION | {"date"}]
    if len(clocks) == 1 and frame.shape[1] > 1:
        frame = frame.set_index(clocks[0])
    if frame.index.dtype.kind not in "iuM":
        return frame
    steps = np.diff((frame := frame.sort_index()).index.to_numpy()).astype(float)
    if len(steps) and not 0 < 0.8 * steps.max() < steps.min():
        raise InputError(
            "The rows are unevenly spaced, or a generation comes twice. Give each one row, with 0 for no cases."
        )
    return frame
