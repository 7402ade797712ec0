"""The one form to which every kind of data reduces, and which every likelihood reads."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share

_FEW_PARENTS = 100


def _none() -> Ints:
    return np.zeros(0, dtype=np.int64)


class SeenOutbreak(NamedTuple):
    """The totals and the imports that were seen of an outbreak whose true sizes are hidden."""

    share: Share
    totals: Ints
    imports: Ints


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
        Data that reduce to none of these. Each brings a likelihood of its own, as an `ObservationModel`.
    missed
        Data in which cases were missed. No other field counts them.
    with_imports
        The totals of each outbreak of which an unknown part came from outside. No other field counts them.
    """

    # The children of more parents than this tell only the mean and the variance.
    LARGE_TOTAL: ClassVar[int] = 40

    traced: Ints = field(default_factory=_none)
    parents: Ints = field(default_factory=_none)
    children: Ints = field(default_factory=_none)
    index_cases: Ints = field(default_factory=_none)
    pair_thresholds: Ints = field(default_factory=_none)
    unfinished: Ints = field(default_factory=lambda: _none().reshape(0, 2))
    unfinished_thresholds: Ints = field(default_factory=_none)
    other: tuple[Any, ...] = ()
    missed: tuple["Missed", ...] = ()
    with_imports: tuple[Ints, ...] = ()

    @classmethod
    def of_generations(cls, parents: Ints, children: Ints) -> "SufficientStatistics":
        """Return the statistics of pairs that were neither selected nor censored."""
        zeros = np.zeros_like(parents)
        return cls(parents=parents, children=children, index_cases=zeros, pair_thresholds=zeros)

    @classmethod
    def joined(cls, parts: Sequence["SufficientStatistics"]) -> "SufficientStatistics":
        """Return the statistics of independent sources."""
        traced = np.zeros(max(len(part.traced) for part in parts), dtype=np.int64)
        for part in parts:
            traced[: len(part.traced)] += part.traced
        return cls(
            traced=traced,
            parents=np.concatenate([part.parents for part in parts]),
            children=np.concatenate([part.children for part in parts]),
            index_cases=np.concatenate([part.index_cases for part in parts]),
            pair_thresholds=np.concatenate([part.pair_thresholds for part in parts]),
            unfinished=np.concatenate([part.unfinished for part in parts]),
            unfinished_thresholds=np.concatenate([part.unfinished_thresholds for part in parts]),
            other=tuple(one for part in parts for one in part.other),
            missed=tuple(one for part in parts for one in part.missed),
            with_imports=tuple(totals for part in parts for totals in part.with_imports),
        )

    def thinned(self, share: Share, sentinel: bool = False) -> "SufficientStatistics":
        """Return the statistics, if these counts hold only that share of the cases. `sentinel` is as in `Missed`."""
        has_counts = len(self.traced) or len(self.parents) or len(self.unfinished)
        if share.whole or not has_counts:
            return self
        return SufficientStatistics(missed=(Missed(share, self, sentinel),))

    def _with_missed(self, parts: Sequence["SufficientStatistics"]) -> "SufficientStatistics":
        """Return these statistics with `parts` in the place of the data in which cases were missed.

        Totals with unknown imports become pairs, as if all were children who could have been.
        """
        if not self.hides_counts:
            return self
        closed = [
            self.of_generations(totals[:-1], totals[1:] * (totals[:-1] > 0)) for totals in self.with_imports
        ]
        return SufficientStatistics.joined([replace(self, missed=(), with_imports=()), *parts, *closed])

    @cached_property
    def face_value(self) -> "SufficientStatistics":
        """The statistics as if no case had been missed, and none had come from outside unmarked."""
        return self._with_missed([part.seen for part in self.missed])

    @cached_property
    def rough(self) -> "SufficientStatistics":
        """The statistics with guesses at the true counts, which choose a cut or a start and enter no likelihood."""
        return self._with_missed([part.guess(generous=False) for part in self.missed])

    @cached_property
    def generous(self) -> "SufficientStatistics":
        """The `rough` statistics with about the most offspring that there could have been."""
        return self._with_missed([part.guess(generous=True) for part in self.missed])

    @property
    def mostly_unfinished(self) -> bool:
        """Whether few cases have had all their offspring, and unfinished chains hold more cases than that."""
        unfinished_children = np.diff(self.unfinished[:, :2]).sum()
        return self.total_parents < min(unfinished_children, _FEW_PARENTS)

    @property
    def mostly_large(self) -> bool:
        """Whether most parents of the generations and chains are in totals of over `LARGE_TOTAL`."""
        in_large_totals = self.parents[self.parents > self.LARGE_TOTAL].sum()
        return bool(in_large_totals > self.parents.sum() / 2)

    @property
    def series(self) -> list[SeenOutbreak]:
        """What was seen of each outbreak whose sizes are hidden."""
        return [
            SeenOutbreak(part.share, totals, imports)
            for part in self.missed
            for totals, imports in part.outbreaks
        ]

    @property
    def shares(self) -> dict[Share, str]:
        """The name of each share that is uncertain. Data with the same range have the same share."""
        shares = [part.share for part in self.missed]
        shares += [getattr(one, "share", Share()) for one in self.other]
        uncertain = [share for share in dict.fromkeys(shares) if not share.known]
        if len(uncertain) == 1:
            return {uncertain[0]: "detection"}
        return {share: f"detection_{number}" for number, share in enumerate(uncertain, 1)}

    def only_pairs(self, chosen: np.ndarray | list[int] | slice) -> "SufficientStatistics":
        """Return the pairs at these positions, and nothing else."""
        return SufficientStatistics(
            parents=self.parents[chosen],
            children=self.children[chosen],
            index_cases=self.index_cases[chosen],
            pair_thresholds=self.pair_thresholds[chosen],
        )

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
        is_chain = self.index_cases > 0
        factors = np.where(is_chain, self.index_cases / np.maximum(self.parents, 1), 1.0)
        return np.log(factors)

    @property
    def selected(self) -> bool:
        """Whether a chain is unfinished or had to reach a size."""
        return bool(len(self.unfinished) or self.pair_thresholds.any())

    @property
    def hides_counts(self) -> bool:
        """Whether some parents or children are not known, since cases were missed or came from outside unmarked."""
        return bool(self.missed or self.with_imports)

    @property
    def reduced(self) -> bool:
        """Whether all the data are counts of true cases, in the fields of traced cases, pairs and chains."""
        return not (self.other or self.hides_counts)

    @property
    def plain(self) -> bool:
        """Whether there are only traced cases and pairs, as the closed forms need."""
        return self.reduced and not self.selected

    @property
    def complete(self) -> bool:
        """Whether the offspring of every parent is known."""
        return self.reduced and not (len(self.parents) or len(self.unfinished))

    def reach_factors(self) -> Ints:
        """Return rows (index cases, size, power): the likelihood holds P(a chain reaches size) ** power."""
        index_cases = np.concatenate([self.index_cases, self.unfinished[:, 0]])
        thresholds = np.concatenate([self.pair_thresholds, self.unfinished_thresholds])
        divisors = np.column_stack([index_cases, thresholds])[thresholds > 0]

        factors = np.concatenate([self.unfinished, divisors])
        signs = np.repeat([1, -1], [len(self.unfinished), len(divisors)])
        events, which = np.unique(factors, axis=0, return_inverse=True)
        powers = np.bincount(which.ravel(), signs, minlength=len(events)).astype(np.int64)
        return np.column_stack([events, powers])[powers != 0]


@dataclass(frozen=True, eq=False)
class Missed:
    """Data in which each case was seen only with some chance.

    Attributes
    ----------
    seen
        The statistics that these data would have if no case had been missed.
    sentinel
        Whether one seen case revealed its whole chain.
    outbreaks
        Of generation totals: the totals and the imports of each outbreak.
    completeness
        The share of each of those totals that is in. Where it is below 1, `seen` has a guess in the place of the total.
    """

    share: Share
    seen: SufficientStatistics
    sentinel: bool = False
    outbreaks: tuple[tuple[Ints, Ints], ...] = ()
    completeness: tuple[Floats, ...] = ()

    @property
    def complete_pairs(self) -> np.ndarray:
        """Whether each pair of `seen` holds no guess, for generation totals."""
        return np.concatenate([(shares[:-1] == 1) & (shares[1:] == 1) for shares in self.completeness])

    def guess(self, generous: bool) -> SufficientStatistics:
        """Return the true counts, roughly. If `generous`, give about the most offspring, with traced cases as pairs."""
        seen = self.seen
        if self.sentinel:
            return seen
        share = self.share.low if generous else self.share.typical

        offspring = np.flatnonzero(seen.traced)
        cases = seen.traced[offspring]
        true_offspring = _scaled_up(offspring, share, generous)
        if generous:
            traced = SufficientStatistics.of_generations(cases, true_offspring)
        else:
            traced = SufficientStatistics(np.bincount(true_offspring, cases).astype(np.int64))

        index_cases, sizes = seen.unfinished[:, :2].T
        untraced = replace(
            seen,
            traced=_none(),
            parents=np.maximum(_scaled_up(seen.parents, share, generous=False), 1),
            children=_scaled_up(seen.children, share, generous),
            unfinished=np.column_stack([index_cases, _scaled_up(sizes, share, generous)]),
        )
        return SufficientStatistics.joined([traced, untraced])


def _scaled_up(seen: Ints, share: float, generous: bool) -> Ints:
    """Return the counts of which `seen` are that share; if `generous`, about three standard deviations more."""
    margin = (3 * np.sqrt(seen) + 4) * (1 - share) if generous else 0
    return np.round((seen + margin) / share).astype(np.int64)
