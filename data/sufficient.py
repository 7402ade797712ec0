"""The one form to which every kind of data reduces, and which every likelihood reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share

_FEW_PARENTS = 100


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class SufficientStatistics:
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
        Data that reduce to none of these. Each brings a likelihood of its own, as a `ObservationModel`.
    missed
        Data in which cases were missed. No other field counts them.
    """

    LARGE_TOTAL: ClassVar[int] = (
        40  # The children of more parents than this tell only the mean and the variance.
    )

    traced: Ints = field(default_factory=_none)
    parents: Ints = field(default_factory=_none)
    children: Ints = field(default_factory=_none)
    index_cases: Ints = field(default_factory=_none)
    pair_thresholds: Ints = field(default_factory=_none)
    unfinished: Ints = field(default_factory=lambda: _none().reshape(0, 2))
    unfinished_thresholds: Ints = field(default_factory=_none)
    other: tuple[Any, ...] = ()
    missed: tuple["Missed", ...] = ()

    @classmethod
    def of_generations(cls, parents: Ints, children: Ints) -> "SufficientStatistics":
        """Pairs that were neither selected nor censored."""
        zeros = np.zeros_like(parents)
        return cls(parents=parents, children=children, index_cases=zeros, pair_thresholds=zeros)

    @classmethod
    def joined(cls, parts: Sequence["SufficientStatistics"]) -> "SufficientStatistics":
        """The statistics of independent sources."""
        traced = np.zeros(max(len(part.traced) for part in parts), dtype=np.int64)
        for part in parts:
            traced[: len(part.traced)] += part.traced
        arrays = [one.name for one in fields(cls) if one.name not in ("traced", "other", "missed")]
        stacked = {name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays}
        other, missed = (
            tuple(one for part in parts for one in getattr(part, name)) for name in ("other", "missed")
        )
        return cls(traced, **stacked, other=other, missed=missed)

    def thinned(self, share: Share, sentinel: bool = False) -> "SufficientStatistics":
        """The statistics, if these counts hold only that share of the cases. `sentinel` is as in `Missed`."""
        return (
            self
            if share.whole or not (len(self.traced) or len(self.parents) or len(self.unfinished))
            else SufficientStatistics(missed=(Missed(share, self, sentinel),))
        )

    def _with_missed(self, parts: Sequence["SufficientStatistics"]) -> "SufficientStatistics":
        return SufficientStatistics.joined([replace(self, missed=()), *parts]) if self.missed else self

    @cached_property
    def face_value(self) -> "SufficientStatistics":
        """As if no case had been missed."""
        return self._with_missed([part.seen for part in self.missed])

    @cached_property
    def rough(self) -> "SufficientStatistics":
        """With guesses at the true counts. They serve to choose a cut or a start, and enter no likelihood."""
        return self._with_missed([part.guess(generous=False) for part in self.missed])

    @cached_property
    def generous(self) -> "SufficientStatistics":
        """As `rough`, with about the most offspring that there could have been."""
        return self._with_missed([part.guess(generous=True) for part in self.missed])

    @property
    def mostly_unfinished(self) -> bool:
        """Whether few cases have had all their offspring, and unfinished chains hold more cases than that."""
        return self.total_parents < min(np.diff(self.unfinished[:, :2]).sum(), _FEW_PARENTS)

    @property
    def mostly_large(self) -> bool:
        """Whether most parents of the generations and chains are in totals of over `LARGE_TOTAL`."""
        return bool(self.parents[self.parents > self.LARGE_TOTAL].sum() > self.parents.sum() / 2)

    @property
    def series(self) -> list[tuple[Share, Ints, Ints]]:
        """The share, the totals and the imports that were seen of each outbreak whose sizes are hidden."""
        return [(part.share, *outbreak) for part in self.missed for outbreak in part.outbreaks]

    @property
    def shares(self) -> dict[Share, str]:
        """The name of each share that is uncertain. Data with the same range have the same share."""
        shares = [part.share for part in self.missed] + [getattr(one, "share", Share()) for one in self.other]
        uncertain = [share for share in dict.fromkeys(shares) if not share.known]
        return {
            share: "detection" if len(uncertain) == 1 else f"detection_{i + 1}"
            for i, share in enumerate(uncertain)
        }

    def only_pairs(self, chosen: Any) -> "SufficientStatistics":
        """The pairs at these positions, and nothing else."""
        names = "parents", "children", "index_cases", "pair_thresholds"
        return SufficientStatistics(**{name: getattr(self, name)[chosen] for name in names})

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
    def reduced(self) -> bool:
        """Whether all the data are counts of true cases, in the fields of traced cases, pairs and chains."""
        return not (self.other or self.missed)

    @property
    def plain(self) -> bool:
        """Whether there are only traced cases and pairs, as the closed forms need."""
        return self.reduced and not self.selected

    @property
    def complete(self) -> bool:
        """Whether the offspring of every parent is known."""
        return self.reduced and not (len(self.parents) or len(self.unfinished))

    def reach_factors(self) -> Ints:
        """Rows (index cases, size, power): the likelihood holds P(a chain reaches size) ** power."""
        index_cases = np.concatenate([self.index_cases, self.unfinished[:, 0]])
        thresholds = np.concatenate([self.pair_thresholds, self.unfinished_thresholds])
        divisors = np.column_stack([index_cases, thresholds])[thresholds > 0]
        events, which = np.unique(np.concatenate([self.unfinished, divisors]), axis=0, return_inverse=True)
        signs = np.repeat([1, -1], [len(self.unfinished), len(divisors)])
        powers = np.bincount(which.ravel(), signs, minlength=len(events)).astype(np.int64)
        return np.column_stack([events, powers])[powers != 0]


@dataclass(frozen=True, eq=False)
class Missed:
    """Data in which each case was seen only with some chance.

    Attributes
    ----------
    seen
        What they would be if none had been missed.
    sentinel
        Whether one seen case revealed its whole chain.
    outbreaks
        Of generation totals: the totals and the imports of each outbreak.
    completeness
        Of each of those totals. Where it is below 1, `seen` has a guess in the place of the total.
    """

    share: Share
    seen: SufficientStatistics
    sentinel: bool = False
    outbreaks: tuple[tuple[Ints, Ints], ...] = ()
    completeness: tuple[Floats, ...] = ()

    @property
    def complete_pairs(self) -> np.ndarray:
        """Of generation totals: whether each pair of `seen` holds no guess."""
        return np.concatenate([(shares[:-1] == 1) & (shares[1:] == 1) for shares in self.completeness])

    def guess(self, generous: bool) -> SufficientStatistics:
        """The true counts, roughly, with each traced case as a pair."""
        seen, share = self.seen, self.share.low if generous else self.share.typical
        if self.sentinel:
            return seen

        def scaled(counts: Ints, most: bool) -> Ints:
            return np.round((counts + most * (3 * np.sqrt(counts) + 4) * (1 - share)) / share).astype(
                np.int64
            )

        offspring = np.flatnonzero(seen.traced)
        traced = SufficientStatistics.of_generations(seen.traced[offspring], scaled(offspring, generous))
        if not generous:
            traced = SufficientStatistics(np.bincount(traced.children, traced.parents).astype(np.int64))
        rest = replace(
            seen,
            traced=_none(),
            parents=np.maximum(scaled(seen.parents, False), 1),
            children=scaled(seen.children, generous),
            unfinished=np.column_stack([seen.unfinished[:, 0], scaled(seen.unfinished[:, 1], generous)]),
        )
        return SufficientStatistics.joined([traced, rest])
