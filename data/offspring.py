"""Complete data: how many offspring each case had."""

from collections.abc import Mapping, Sized
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.checks import Ints, as_counts, frozen, is_nested, is_sequence
from gwbayes.data.covariates.frame import covariate_arguments
from gwbayes.data.covariates.matching import by_case
from gwbayes.data.detection import DetectionLike, Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, Values, from_polars, index_of, own_row
from gwbayes.data.notes import caution
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables.labels import as_series, frequency_pairs, is_frequency_table, labels_of
from gwbayes.data.totals import GenerationTotals

MOST_OFFSPRING = 1_000_000

NO_ZEROS = caution(
    "No case has zero offspring. If those who infected nobody were left out, m is too high: "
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
        The offspring of each case, in the order of the `covariates`; None without those.
    """

    kind = "offspring counts"
    Z: Ints
    by_generation: bool
    offspring: Ints | None = None
    _strays = 0  # Seen cases of the last generation whose parents were missed.

    def __init__(self, Z: Values, *, detection: DetectionLike = 1, found: None = None) -> None:
        refuse_found(found, self.kind)
        self._set(share=Share.of(detection))

        Z = from_polars(Z)
        if isinstance(Z, pd.DataFrame):
            Z = _frame_rows(Z)
        if is_sequence(Z) and not isinstance(Z, Sized):
            Z = list(Z)
        by_generation = is_nested(Z)
        table = _as_table(Z) if by_generation else _tally(Z)[np.newaxis]
        if not table.any():
            raise InputError("The offspring counts hold no cases. Give at least one.")
        _check_rows(table, self.misses)
        self._set(Z=frozen(table), by_generation=by_generation)

        # Several generations that add up show that nobody is missing.
        if len(table) == 1 and table[0, 0] == 0:
            self._set(source=Source(notes=(NO_ZEROS,)))

    @classmethod
    def from_individuals(
        cls,
        offspring: Values,
        *,
        covariates: Values | None = None,
        detection: DetectionLike = 1,
        found: None = None,
    ) -> Self:
        """Make the data from the number of offspring of each case. Cases that infected nobody count as zeros.

        `covariates` is a table with a row for each case, for `gw.varying.Regression`.
        """
        if covariates is None:
            return cls.from_frequencies(_tally(offspring), detection=detection, found=found)

        given = as_series(offspring)
        numbers = _offspring_numbers(given, "The number of offspring of case")
        data = cls.from_frequencies(np.bincount(numbers), detection=detection, found=found)
        data._set(offspring=numbers, covariates=by_case(covariates, len(numbers), index_of(given)))
        return data

    @classmethod
    def from_frequencies(
        cls, frequencies: Values, *, detection: DetectionLike = 1, found: None = None
    ) -> Self:
        """Make the data from the number of cases with 0, 1, 2, ... offspring.

        Give a list, or a dict or a Series keyed by the offspring numbers.
        """
        frequencies = from_polars(frequencies)
        if isinstance(frequencies, Mapping | pd.Series | pd.DataFrame):
            frequencies = _from_frequency_table(frequencies)
        row = as_counts(frequencies, lambda j: f"The number of cases with {j} offspring")
        data = cls([row], detection=detection, found=found)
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
        last = _children_of(self.Z[-1]) + self._strays
        return np.append(self.Z.sum(axis=1), last)

    def to_totals(self) -> GenerationTotals:
        """Return the incomplete data that these counts imply."""
        if self.totals is None:
            raise InputError("These cases have no generations, so they have no totals. Give a table Z[i, j].")
        return GenerationTotals(self.totals, detection=self.share).with_source(self.source)

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics(traced=self.frequencies).thinned(self.share)

    @property
    def last_size(self) -> int | None:
        if self.totals is None or self.misses:
            return None
        return int(self.totals[-1])

    def arguments(self) -> Arguments:
        arguments = {"frequencies": self.frequencies.tolist()}
        if self.offspring is not None:
            arguments["offspring"] = self.offspring.tolist()
            arguments |= covariate_arguments(self.covariates)
        elif self.totals is not None:
            arguments["totals"] = self.totals.tolist()
            arguments["Z"] = self.Z[:, : len(self.frequencies)].tolist()
        return arguments | self.share.arguments()

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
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


def unequal_generations(Z: np.ndarray, misses: bool = False) -> Ints:
    """Return the rows of Z whose offspring are not the cases of the next row.

    If the data miss cases, the next row may hold more: those whose parents were not seen.
    """
    born = _children_of(Z[:-1])
    listed = Z[1:].sum(axis=1)
    if misses:
        return np.flatnonzero(born > listed)
    return np.flatnonzero(born != listed)


def _children_of(rows: Ints) -> Ints:
    """Return the offspring in all of each row of frequencies."""
    return rows @ np.arange(rows.shape[-1])


def _offspring_numbers(values: Values, noun: str) -> Ints:
    offspring = as_counts(values, lambda i: f"{noun} {i}")
    if offspring.max(initial=0) > MOST_OFFSPRING:
        i = int(offspring.argmax())
        raise InputError(
            f"{noun} {i}{own_row(values, i)} is {offspring[i]:,}, past the limit of {MOST_OFFSPRING:,}. Check it."
        )
    return offspring


def _tally(offspring: Values) -> Ints:
    """Return the frequencies of the offspring of single cases, or those that a frequency table holds."""
    given = as_series(offspring)
    if is_frequency_table(given, "offspring", "the offspring of each case"):
        return _from_frequency_table(given)
    return np.bincount(_offspring_numbers(given, "The number of offspring of case"))


def _from_frequency_table(table: Values) -> Ints:
    offspring, cases = frequency_pairs(table, "offspring", "offspring number")
    return _frequencies(offspring, cases)


def _frequencies(labels: Values, cases: Values, in_row: str = "") -> Ints:
    """Return the cases with 0, 1, ... offspring, given the offspring number that labels each number of `cases`."""
    offspring = _offspring_numbers(labels, "The offspring number at position")
    counts = as_counts(cases, lambda i: f"The number of cases with {offspring[i]} offspring{in_row}")
    frequencies = np.zeros(offspring.max(initial=0) + 1, dtype=np.int64)
    np.add.at(frequencies, offspring, counts)
    return frequencies


def _frame_rows(frame: pd.DataFrame) -> Values:
    """Return a DataFrame as the rows of Z, or as the Series that it was made of."""
    series = as_series(frame)
    labels = [str(label).strip() for label in frame.columns]
    is_tally = len(labels) == 1 and labels_of(series) in ("offspring", "sizes")
    if all(label.isdecimal() for label in labels) and not is_tally:
        offspring = [int(label) for label in labels]
        rows = zip(frame.index, frame.to_numpy(), strict=True)
        return [_frequencies(offspring, row, f" in row {label}") for label, row in rows]
    if isinstance(series, pd.Series):
        return series
    return frame.to_numpy()


def _as_table(rows: Values) -> Ints:
    """Return the rows of Z as one table, with short ones padded by zeros."""

    def checked(i: int, row: Values) -> Ints:
        return as_counts(row, lambda j: f"Z[{i}, {j}]")

    counts = [checked(i, row) for i, row in enumerate(rows)]
    table = np.zeros((len(counts), max(map(len, counts))), dtype=np.int64)
    for i, row in enumerate(counts):
        table[i, : len(row)] = row
    return table


def _check_rows(table: Ints, misses: bool) -> None:
    unequal = unequal_generations(table, misses)
    if not len(unequal):
        return
    i = int(unequal[0])
    born = _children_of(table[i])
    listed = table[i + 1].sum()
    raise InputError(
        f"Row {i} of Z has {born} offspring in all, but row {i + 1} holds {counted(listed, 'case')}. "
        "Each row must hold the offspring of the row before. Correct one of them, or use "
        "OffspringCounts.from_frequencies if the rows are not successive generations."
    )
