"""Complete data: how many offspring each case had."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.checks import Ints, as_counts, frozen, is_sequence
from gwbayes.data.covariates.frame import by_case, covariate_arguments
from gwbayes.data.detection import Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables.labels import as_series, frequency_pairs, is_frequency_table, labels_of
from gwbayes.data.totals import GenerationTotals

MOST_OFFSPRING = 1_000_000

NO_ZEROS = (
    f"{Source.CAUTION}No case has zero offspring. If those who infected nobody were left out, m is too high: "
    "add them as zeros."
)


class OffspringCounts(Data):
    """The complete counts: ``Z[i, j]`` cases of generation i had j offspring.

    Parameters
    ----------
    Z
        A table with a row for each generation and a column for each number of offspring, from 0. Short
        rows are padded with zeros. Whole-number column labels of a DataFrame are the offspring numbers.
        A flat list is one number for each case, as in `from_individuals`.
    detection
        The share of cases that were seen, each independently; or a 90% range such as ``(0.4, 0.8)``, which becomes
        its prior. Z then counts seen cases by their seen offspring, and a row may hold cases whose parents were missed.

    Attributes
    ----------
    Z
        The table. It has a single row if the generations are unknown.
    offspring
        That of each case, in the order of the `covariates`; None without those.
    """

    kind = "offspring counts"
    Z: Ints
    by_generation: bool
    offspring: Ints | None = None
    _strays = 0  # Seen cases of the last generation whose parents were missed.

    def __init__(self, Z: Any, *, detection: Any = 1, found: None = None) -> None:
        refuse_found(found, self.kind)
        self._set(share=Share.of(detection))
        if isinstance(Z, pd.DataFrame):
            Z = _frame_rows(Z)
        if is_sequence(Z) and not hasattr(Z, "__len__"):
            Z = list(Z)
        by_generation = is_sequence(Z) and len(Z) > 0 and is_sequence(next(iter(Z)))
        table = _as_table(Z) if by_generation else _tally(Z)[np.newaxis]
        if not table.any():
            raise InputError("The offspring counts hold no cases. Give at least one.")
        _check_rows(table, self.misses)
        self._set(Z=frozen(table), by_generation=by_generation)
        if (
            len(table) == 1 and not table[0, 0]
        ):  # Several generations that add up show that nobody is missing.
            self._set(source=Source(notes=(NO_ZEROS,)))

    @classmethod
    def from_individuals(
        cls, offspring: Any, *, covariates: Any = None, detection: Any = 1, found: None = None
    ) -> Self:
        """From the number of offspring of each case. Cases that infected nobody count as zeros.

        `covariates` is a table with a row for each case, for `gw.varying.Regression`.
        """
        if covariates is None:
            return cls.from_frequencies(_tally(offspring), detection=detection, found=found)
        each = _offspring_numbers(offspring := as_series(offspring), "The number of offspring of case")
        data = cls.from_frequencies(np.bincount(each), detection=detection, found=found)
        data._set(
            offspring=each, covariates=by_case(covariates, offspring if hasattr(offspring, "dtype") else each)
        )
        return data

    @classmethod
    def from_frequencies(cls, frequencies: Any, *, detection: Any = 1, found: None = None) -> Self:
        """From the number of cases with 0, 1, 2, ... offspring: a list, or a dict or Series keyed by them."""
        if isinstance(frequencies, Mapping | pd.Series | pd.DataFrame):
            frequencies = _spread(*frequency_pairs(frequencies, "offspring", "offspring number"))
        data = cls(
            [as_counts(frequencies, lambda j: f"The number of cases with {j} offspring")],
            detection=detection,
            found=found,
        )
        data._set(by_generation=False)
        return data

    @property
    def frequencies(self) -> Ints:
        """The number of cases with 0, 1, ... offspring, up to the largest number seen."""
        return np.trim_zeros(self.Z.sum(axis=0), "b")

    @property
    def totals(self) -> Ints | None:
        """The size of each generation, the last included; None if the generations are unknown."""
        if not self.by_generation:
            return None
        return np.append(self.Z.sum(axis=1), self.Z[-1] @ np.arange(self.Z.shape[1]) + self._strays)

    def to_totals(self) -> GenerationTotals:
        """The incomplete data that these counts imply."""
        if self.totals is None:
            raise InputError("These cases have no generations, so they have no totals. Give a table Z[i, j].")
        return GenerationTotals(self.totals, detection=self.share).with_source(self.source)

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics(traced=self.frequencies).thinned(self.share)

    @property
    def last_size(self) -> int | None:
        return None if self.totals is None or self.misses else int(self.totals[-1])

    def arguments(self) -> dict[str, Any]:
        frequencies = self.frequencies.tolist()
        if self.offspring is not None:
            each = {"offspring": self.offspring.tolist()} | covariate_arguments(self.covariates)
            return {"frequencies": frequencies} | each | self.share.arguments()
        if self.totals is None:
            return {"frequencies": frequencies} | self.share.arguments()
        table = self.Z[:, : len(frequencies)].tolist()
        return {
            "frequencies": frequencies,
            "totals": self.totals.tolist(),
            "Z": table,
        } | self.share.arguments()

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        detection = arguments.get("detection", 1)
        if "covariates" in arguments:
            return cls.from_individuals(
                arguments["offspring"], covariates=arguments["covariates"], detection=detection
            )
        if "Z" not in arguments:
            return cls.from_frequencies(arguments["frequencies"], detection=detection)
        data = cls(arguments["Z"], detection=detection)
        if data.misses and data.totals is not None:
            data._set(_strays=int(arguments["totals"][-1] - data.totals[-1]))
        return data

    def describe(self) -> str:
        generations = f" in {counted(len(self.Z), 'generation')}" if self.by_generation else ""
        return f"offspring of {counted(self.parents, 'case')}{generations}{self.share.describe()}"


def _offspring_numbers(values: Any, noun: str) -> Ints:
    offspring = as_counts(values, lambda i: f"{noun} {i}")
    if offspring.max(initial=0) > MOST_OFFSPRING:
        i = int(offspring.argmax())
        raise InputError(f"{noun} {i} is {offspring[i]:,}, past the limit of {MOST_OFFSPRING:,}. Check it.")
    return offspring


def _tally(offspring: Any) -> Ints:
    offspring = as_series(offspring)
    if is_frequency_table(offspring, "offspring", "the offspring of each case"):
        return _spread(*frequency_pairs(offspring, "offspring", "offspring number"))
    return np.bincount(_offspring_numbers(offspring, "The number of offspring of case"))


def _spread(labels: Any, cases: Any, row: str = "") -> Ints:
    """Put each number of cases at the offspring number that labels it."""
    offspring = _offspring_numbers(labels, "The offspring number at position")
    counts = as_counts(cases, lambda i: f"The number of cases with {offspring[i]} offspring{row}")
    frequencies = np.zeros(offspring.max(initial=0) + 1, dtype=np.int64)
    np.add.at(frequencies, offspring, counts)
    return frequencies


def _frame_rows(frame: pd.DataFrame) -> Any:
    labels = [str(label).strip() for label in frame.columns]
    tallied = len(labels) == 1 and labels_of(as_series(frame)) in ("offspring", "sizes")
    if all(label.isdecimal() for label in labels) and not tallied:
        offspring = [int(label) for label in labels]
        return [_spread(offspring, row, f" in row {i}") for i, row in enumerate(frame.to_numpy())]
    return series if isinstance(series := as_series(frame), pd.Series) else frame.to_numpy()


def _as_table(rows: Any) -> Ints:
    def checked(i: int, row: Any) -> Ints:
        return as_counts(row, lambda j: f"Z[{i}, {j}]")

    counts = [checked(i, row) for i, row in enumerate(rows)]
    table = np.zeros((len(counts), max(map(len, counts))), dtype=np.int64)
    for i, row in enumerate(counts):
        table[i, : len(row)] = row
    return table


def unequal_generations(Z: np.ndarray, misses: bool = False) -> Ints:
    """The rows of Z whose offspring are not the cases of the next row; if cases were missed, not all among them."""
    born, listed = Z[:-1] @ np.arange(Z.shape[1]), Z[1:].sum(axis=1)
    return np.flatnonzero(born > listed if misses else born != listed)


def _check_rows(table: Ints, misses: bool) -> None:
    if len(unequal := unequal_generations(table, misses)):
        i = int(unequal[0])
        born, listed = table[i] @ np.arange(table.shape[1]), table[i + 1].sum()
        raise InputError(
            f"Row {i} of Z has {born} offspring in all, but row {i + 1} holds {counted(listed, 'case')}. "
            "Each row must hold the offspring of the row before. Correct one of them, or use "
            "OffspringCounts.from_frequencies if the rows are not successive generations."
        )
