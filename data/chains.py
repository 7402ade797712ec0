"""The final sizes of chains of transmission."""

from collections.abc import Iterable, Sized
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.base import Data, counted
from gwbayes.data.checks import Ints, as_counts, frozen, is_sequence, whole
from gwbayes.data.detection import FOUND, DetectionLike, Share
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, Values, from_polars, own_row
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables.labels import as_series, frequency_pairs, is_frequency_table

MOST_CHAINS = 10_000_000


class ChainSizes(Data):
    """The number of cases in each of several independent chains, index cases included.

    Parameters
    ----------
    sizes
        One size for each chain. For a frequency table, use `from_frequencies`.
    index_cases
        The cases that started a chain: one number for all, or one for each.
    finished
        False for a chain that may still grow, and so counts as "this size or more". One value for all,
        or one for each.
    min_size
        Chains smaller than this were never recorded. Use 2 if isolated cases go unseen.
    detection
        The share of cases that were seen, each independently; or a 90% range such as ``(0.4, 0.8)``, which becomes
        its prior. Chains in which no case was seen are allowed for.
    found
        How missed cases shape a size. ``"independent"``, the default: it counts only the cases that were seen.
        ``"sentinel"``: one seen case revealed its whole chain, so small chains are the ones that were lost.
    """

    kind = "chain sizes"
    sizes: Ints
    index_cases: Ints
    finished: NDArray[np.bool_]
    min_size: int
    found: str

    def __init__(
        self,
        sizes: Values,
        index_cases: int | Values = 1,
        finished: bool | Values = True,
        min_size: int = 1,
        *,
        detection: DetectionLike = 1,
        found: str | None = None,
    ) -> None:
        if found is not None and found not in FOUND:
            raise InputError(f"found must be 'independent' or 'sentinel', but is {found!r}.")
        self._set(share=Share.of(detection), found=found or "independent")

        given = as_series(sizes)
        if is_frequency_table(given, "sizes", "the size of each chain"):
            given = _expanded(given, index_cases, finished)
        self._set(sizes=as_counts(given, lambda i: f"The size of chain {i}"))
        chains = len(self.sizes)
        if not chains:
            raise InputError("There are no chain sizes. Give at least one.")

        index_cases = _per_chain("index_cases", index_cases, chains)
        self._set(
            index_cases=as_counts(index_cases, lambda i: f"index_cases of chain {i}"),
            finished=_as_flags(_per_chain("finished", finished, chains)),
            min_size=whole("min_size", min_size, 1),
        )
        self._check_sizes(given)

    @classmethod
    def from_frequencies(
        cls,
        frequencies: Values,
        index_cases: int = 1,
        finished: bool = True,
        min_size: int = 1,
        *,
        detection: DetectionLike = 1,
        found: str | None = None,
    ) -> Self:
        """Make the data from the number of chains of each size: a dict or Series keyed by size, or two columns."""
        sizes = _expanded(frequencies, index_cases, finished)
        return cls(sizes, index_cases, finished, min_size, detection=detection, found=found)

    @property
    def sentinel(self) -> bool:
        """Whether one seen case revealed its whole chain.

        :meta private:
        """
        return self.found == "sentinel"

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        finished = self.finished
        smallest = np.ones_like(self.sizes) if self.misses else self.index_cases
        thresholds = np.where(smallest < self.min_size, self.min_size, 0)
        children = np.maximum(self.sizes - self.index_cases, 0)
        seen = SufficientStatistics(
            parents=self.sizes[finished],
            children=children[finished],
            index_cases=self.index_cases[finished],
            pair_thresholds=thresholds[finished],
            unfinished=np.column_stack([self.index_cases, self.sizes])[~finished],
            unfinished_thresholds=thresholds[~finished],
        )
        return seen.thinned(self.share, sentinel=self.sentinel)

    def place(self, pair: int) -> str:
        return f"Chain {np.flatnonzero(self.finished)[pair]}"

    def arguments(self) -> Arguments:
        arguments = {
            "sizes": self.sizes.tolist(),
            "index_cases": self.index_cases.tolist(),
            "finished": self.finished.tolist(),
            "min_size": self.min_size,
            **self.share.arguments(),
        }
        if self.misses or self.sentinel:
            arguments["found"] = self.found
        return arguments

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        return cls(
            arguments["sizes"],
            arguments["index_cases"],
            arguments["finished"],
            arguments["min_size"],
            detection=arguments.get("detection", 1),
            found=arguments.get("found"),
        )

    def describe(self) -> str:
        text = f"sizes of {counted(len(self.sizes), 'chain')}"
        if not self.finished.all():
            text += f", {np.count_nonzero(~self.finished):,} unfinished"
        if self.min_size > 1:
            text += f", seen only from size {self.min_size}"
        text += self.share.describe()
        if self.misses and self.sentinel:
            text += ", each revealing its chain"
        return text

    def _check_sizes(self, given: Values) -> None:
        """Refuse a chain that cannot have been seen. The sizes as they were `given` name its row."""

        def refuse(faulty: NDArray[np.bool_], fault: str) -> None:
            if faulty.any():
                i = int(faulty.argmax())
                raise InputError(f"Chain {i} (size {self.sizes[i]}){own_row(given, i)} {fault}")

        may_miss_index_cases = self.misses and not self.sentinel
        smallest = 1 if may_miss_index_cases else self.index_cases
        refuse(self.index_cases < 1, "has no index case. Every chain starts from at least one.")
        refuse(self.sizes < smallest, "is smaller than its index cases. A size includes them.")
        refuse(
            self.sizes < self.min_size,
            f"is below min_size={self.min_size}. Lower min_size, or leave the chain out.",
        )


def _expanded(frequencies: Values, index_cases: int | Values, finished: bool | Values) -> Ints:
    """Return the size of each chain that a frequency table counts."""
    if is_sequence(index_cases) or is_sequence(finished):
        raise InputError(
            "A frequency table takes one value of index_cases and of finished for all its chains. "
            "If they differ, give a size for each chain, or a table to gw.read."
        )
    sizes, chains = frequency_pairs(frequencies, "sizes", "size")
    if chains.sum(dtype=float) > MOST_CHAINS:
        raise InputError(f"The table counts more than {MOST_CHAINS:,} chains. Check its frequencies.")
    if chains[sizes == 0].any():
        raise InputError("The table counts chains of size 0. Label each frequency with its size, from 1.")
    return np.sort(np.repeat(sizes, chains))


def _per_chain(name: str, given: int | Values, chains: int) -> Values:
    """Return a value for each chain, from one for all or one for each."""
    given = from_polars(given)
    if not (isinstance(given, Iterable) and is_sequence(given)):
        return np.full(chains, given)
    values = given if isinstance(given, Sized) else list(given)
    if len(values) != chains:
        raise InputError(
            f"{name} has {counted(len(values), 'value')} for {counted(chains, 'chain')}. "
            "Give one for all, or one for each."
        )
    return values


def _as_flags(finished: Values) -> NDArray[np.bool_]:
    if getattr(finished, "dtype", None) != np.dtype(bool):
        for i, flag in enumerate(finished):
            if flag is pd.NA or flag not in (True, False):
                raise InputError(
                    f"finished is {flag!r} for chain {i}{own_row(finished, i)}. Give True or False."
                )
    return frozen(np.array(finished, dtype=bool))
