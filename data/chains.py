"""The final sizes of chains of transmission."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.base import Data, counted
from gwbayes.data.checks import Ints, as_counts, frozen, is_sequence, whole
from gwbayes.data.detection import FOUND, Share
from gwbayes.data.errors import InputError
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
        sizes: Any,
        index_cases: Any = 1,
        finished: Any = True,
        min_size: int = 1,
        *,
        detection: Any = 1,
        found: str | None = None,
    ) -> None:
        if found is not None and found not in FOUND:
            raise InputError(f"found must be 'independent' or 'sentinel', but is {found!r}.")
        self._set(share=Share.of(detection), found=found or FOUND[0])
        sizes = as_series(sizes)
        if is_frequency_table(sizes, "sizes", "the size of each chain"):
            sizes = _expanded(sizes, index_cases, finished)
        sizes = as_counts(sizes, lambda i: f"The size of chain {i}")
        if not len(sizes):
            raise InputError("There are no chain sizes. Give at least one.")
        index_cases = as_counts(
            _per_chain("index_cases", index_cases, len(sizes)), lambda i: f"index_cases of chain {i}"
        )
        flags = _per_chain("finished", finished, len(sizes))
        if getattr(flags, "dtype", None) != np.dtype(bool):
            for i, flag in enumerate(flags):
                if flag is pd.NA or flag not in (True, False):
                    raise InputError(f"finished is {flag!r} for chain {i}. Give True or False.")
        min_size = whole("min_size", min_size, 1)
        for faulty, fault in [
            (index_cases < 1, "has no index case. Every chain starts from at least one."),
            (
                sizes < (1 if self.misses and not self.sentinel else index_cases),
                "is smaller than its index cases. A size includes them.",
            ),
            (sizes < min_size, f"is below min_size={min_size}. Lower min_size, or leave the chain out."),
        ]:
            if faulty.any():
                i = int(faulty.argmax())
                raise InputError(f"Chain {i} (size {sizes[i]}) {fault}")
        finished = frozen(np.array(flags, dtype=bool))
        self._set(sizes=sizes, index_cases=index_cases, finished=finished, min_size=min_size)

    @classmethod
    def from_frequencies(
        cls,
        frequencies: Any,
        index_cases: int = 1,
        finished: bool = True,
        min_size: int = 1,
        *,
        detection: Any = 1,
        found: str | None = None,
    ) -> Self:
        """From the number of chains of each size: a dict or Series keyed by size, or those two columns."""
        sizes = _expanded(frequencies, index_cases, finished)
        return cls(sizes, index_cases, finished, min_size, detection=detection, found=found)

    @property
    def sentinel(self) -> bool:
        """Whether one seen case revealed its whole chain."""
        return self.found == "sentinel"

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        done, sizes, index_cases = self.finished, self.sizes, self.index_cases
        least = np.ones_like(sizes) if self.misses else index_cases
        thresholds = np.where(least < self.min_size, self.min_size, 0)
        return SufficientStatistics(
            parents=sizes[done],
            children=np.maximum(sizes - index_cases, 0)[done],
            index_cases=index_cases[done],
            pair_thresholds=thresholds[done],
            unfinished=np.column_stack([index_cases, sizes])[~done],
            unfinished_thresholds=thresholds[~done],
        ).thinned(self.share, sentinel=self.sentinel)

    def place(self, pair: int) -> str:
        return f"Chain {np.flatnonzero(self.finished)[pair]}"

    def arguments(self) -> dict[str, Any]:
        lists = {name: getattr(self, name).tolist() for name in ("sizes", "index_cases", "finished")}
        found = {"found": self.found} if self.misses or self.sentinel else {}
        return lists | {"min_size": self.min_size} | self.share.arguments() | found

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(
            *(arguments[name] for name in ("sizes", "index_cases", "finished", "min_size")),
            detection=arguments.get("detection", 1),
            found=arguments.get("found"),
        )

    def describe(self) -> str:
        text = f"sizes of {counted(len(self.sizes), 'chain')}"
        if not self.finished.all():
            text += f", {np.count_nonzero(~self.finished):,} unfinished"
        if self.min_size > 1:
            text += f", seen only from size {self.min_size}"
        return text + self.share.describe() + ", each revealing its chain" * (self.misses and self.sentinel)


def _expanded(frequencies: Any, index_cases: Any, finished: Any) -> Ints:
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


def _per_chain(name: str, value: Any, chains: int) -> Any:
    if not is_sequence(value):
        return np.full(chains, value)
    values = value if hasattr(value, "__len__") else list(value)
    if len(values) != chains:
        raise InputError(
            f"{name} has {counted(len(values), 'value')} for {counted(chains, 'chain')}. "
            "Give one for all, or one for each."
        )
    return values
