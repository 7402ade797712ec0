"""The one form to which every kind of data reduces, and which every likelihood reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats, Ints


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The factors of a likelihood.

    Attributes
    ----------
    traced
        ``traced[j]`` cases are known to have had j offspring each.
    parents, children
        Pairs: ``parents[i]`` cases had ``children[i]`` offspring between them. A generation is one
        pair, and so is a finished chain.
    index_cases
        For a pair that is a chain, the cases that started it; 0 for a generation.
    unfinished
        One row (index cases, size) for each chain that is only known to have reached that size.
    pair_thresholds, unfinished_thresholds
        The size that each chain had to reach to be seen at all; 0 where nothing was selected.
    other
        Data that reduce to none of these. Each brings a likelihood of its own, as a `View`.
    """

    traced: Ints = field(default_factory=_none)
    parents: Ints = field(default_factory=_none)
    children: Ints = field(default_factory=_none)
    index_cases: Ints = field(default_factory=_none)
    pair_thresholds: Ints = field(default_factory=_none)
    unfinished: Ints = field(default_factory=lambda: _none().reshape(0, 2))
    unfinished_thresholds: Ints = field(default_factory=_none)
    other: tuple[Any, ...] = ()

    @classmethod
    def of_generations(cls, parents: Ints, children: Ints) -> "Evidence":
        """Pairs that were neither selected nor censored."""
        zeros = np.zeros_like(parents)
        return cls(parents=parents, children=children, index_cases=zeros, pair_thresholds=zeros)

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        """The evidence of independent sources."""
        traced = np.zeros(max(len(part.traced) for part in parts), dtype=np.int64)
        for part in parts:
            traced[: len(part.traced)] += part.traced
        arrays = [name for name in cls.__dataclass_fields__ if name not in ("traced", "other")]
        stacked = {name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays}
        return cls(traced, **stacked, other=tuple(one for part in parts for one in part.other))

    def only_pairs(self, chosen: Any) -> "Evidence":
        """The pairs at these positions, and nothing else."""
        names = "parents", "children", "index_cases", "pair_thresholds"
        return Evidence(**{name: getattr(self, name)[chosen] for name in names})

    @property
    def total_parents(self) -> int:
        """The cases whose offspring were all counted."""
        return int(self.traced.sum()) + sum(self.parents.tolist())

    @property
    def total_children(self) -> int:
        """The offspring of those cases."""
        return int(self.traced @ np.arange(len(self.traced))) + sum(self.children.tolist())

    @property
    def log_constant(self) -> Floats:
        """What each pair adds to its log-likelihood whatever the law.

        By Dwass's identity, a chain from z cases ends at size n with probability
        (z / n) P(n parents have n - z children).
        """
        return np.log(np.where(self.index_cases > 0, self.index_cases / np.maximum(self.parents, 1), 1.0))

    @property
    def selected(self) -> bool:
        """Whether a chain is unfinished or had to reach a size."""
        return bool(len(self.unfinished) or self.pair_thresholds.any())

    @property
    def plain(self) -> bool:
        """Whether there are only traced cases and pairs, as the closed forms need."""
        return not (self.selected or self.other)

    @property
    def complete(self) -> bool:
        """Whether the offspring of every parent is known."""
        return not (len(self.parents) or len(self.unfinished) or self.other)

    def reach_factors(self) -> Ints:
        """Rows (index cases, size, power): the likelihood holds P(a chain reaches size) ** power."""
        index_cases = np.concatenate([self.index_cases, self.unfinished[:, 0]])
        thresholds = np.concatenate([self.pair_thresholds, self.unfinished_thresholds])
        divisors = np.column_stack([index_cases, thresholds])[thresholds > 0]
        events, which = np.unique(np.concatenate([self.unfinished, divisors]), axis=0, return_inverse=True)
        signs = np.repeat([1, -1], [len(self.unfinished), len(divisors)])
        powers = np.bincount(which.ravel(), signs, minlength=len(events)).astype(np.int64)
        return np.column_stack([events, powers])[powers != 0]
