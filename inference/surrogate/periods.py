"""The data of the periods as the kernels take them. Node 0, the reference law, has none."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.surrogates.whole import LARGE_CHILDREN, LARGE_PARENTS
from gwbayes.models.sums.endings import Endings
from gwbayes.models.varying.predictor import Predictor

_BORROWED_PARENTS = 3.0  # The weight of the other periods in a guess at m.
_NEIGHBOUR_WEIGHT = 0.7  # In a walk, the weight of a period falls by this factor with each step away.
_DEAR_CHILDREN = 1_000
_UNFINISHED_STEPS = 3  # An unfinished chain bounds m from one side only, so it counts as few cases.

PairFilter = Callable[
    [Ints, Ints], NDArray[np.bool_]
]  # Which pairs to keep, given their parents and children.


class PairChoice(NamedTuple):
    """Which pairs keep their exact likelihood within a transition, and which get a surrogate."""

    small: PairFilter
    large: PairFilter


class Pairs(NamedTuple):
    """Distinct (parents, children) pairs, with those of node t in ``starts[t]:starts[t + 1]``."""

    starts: Ints
    parents: Ints
    children: Ints
    repeats: Ints

    @classmethod
    def of(cls, periods: Sequence[SufficientStatistics], keep: PairFilter) -> "Pairs":
        """Gather the pairs that `keep` chooses. A traced case is a pair with one parent."""
        blocks = [_distinct_pairs(period, keep) for period in periods]
        starts = starts_of([0, *(block.shape[1] for block in blocks)])
        joined = np.hstack([np.zeros((3, 0), dtype=np.int64), *blocks])
        parents, children, repeats = (np.array(row, dtype=np.int64) for row in joined)
        return cls(starts, parents, children, repeats)

    @classmethod
    def of_rows(cls, parents: Ints, children: Ints, keep: PairFilter) -> "Pairs":
        """Gather pairs from a row for each period. This is far quicker than `of`, and equal pairs stay apart."""
        kept = (parents > 0) & keep(parents, children)
        starts = starts_of([0, *kept.sum(axis=1)])
        return cls(starts, parents[kept], children[kept], np.ones(kept.sum(), np.int64))


def _distinct_pairs(period: SufficientStatistics, keep: PairFilter) -> Ints:
    """Return the rows (parents, children, repeats) of one period's pairs, with its traced cases first."""
    offspring = np.flatnonzero(period.traced)
    traced = [np.ones_like(offspring), offspring, period.traced[offspring]]
    distinct, repeats = np.unique([period.parents, period.children], axis=1, return_counts=True)
    block = np.hstack([traced, [*distinct, repeats]])
    parents, children, _ = block
    return block[:, (parents > 0) & keep(parents, children)]


class Reach(NamedTuple):
    """The factors of the likelihood that come from unfinished and selected chains.

    Attributes
    ----------
    factors, starts
        The rows (index cases, size, power) of `SufficientStatistics.reach_factors`, with those of node t in
        ``starts[t]:starts[t + 1]``.
    endings
        The rows (size, weight) of the `Endings` of all the factors.
    spans
        A row (start, cut, stop) for each factor. Its endings below its size are ``start:cut``, the rest ``cut:stop``.
    """

    factors: Ints
    starts: Ints
    endings: Floats
    spans: Ints

    @classmethod
    def of(cls, nodes: Sequence[SufficientStatistics]) -> "Reach":
        """Gather the factors of all the nodes."""
        by_node = [node.reach_factors() if node.selected else np.zeros((0, 3), np.int64) for node in nodes]
        factors = np.array(np.concatenate(by_node), dtype=np.int64, order="C")
        tables = [np.zeros((0, 2))]
        spans = np.zeros((len(factors), 3), np.int64)
        start = 0
        for row, (index_cases, size, _) in enumerate(factors):
            endings = Endings.of(index_cases, np.array([size]))
            tables.append(np.column_stack([endings.sizes, endings.weights]))
            stop = start + len(endings.sizes)
            spans[row] = [start, start + endings.cuts[0], stop]
            start = stop
        return cls(factors, starts_of([len(rows) for rows in by_node]), np.vstack(tables), spans)

    def endings_below(self) -> int:
        """Count the endings that lie below the size of their factor, which are those that are usually summed."""
        return sum(cut - start for start, cut, _ in self.spans)


class Periods(NamedTuple):
    """The data in which every case was seen, node by node.

    Attributes
    ----------
    parents, children
        The totals of each node.
    small, large
        The pairs, as a `PairChoice` divides them.
    """

    parents: Floats
    children: Floats
    small: Pairs
    large: Pairs
    reach: Reach

    @classmethod
    def of(cls, periods: Sequence[SufficientStatistics], choice: PairChoice) -> "Periods":
        """Gather the data of the periods."""
        nodes = [SufficientStatistics(), *periods]
        return cls(
            parents=np.array([node.total_parents for node in nodes], dtype=float),
            children=np.array([node.total_children for node in nodes], dtype=float),
            small=Pairs.of(periods, choice.small),
            large=Pairs.of(periods, choice.large),
            reach=Reach.of(nodes),
        )


class Guesses(NamedTuple):
    """Rough figures for each node, around which its likelihood is expanded. They bear on speed alone.

    `noise` is the variance that missed cases add to ``children - m * parents``.
    """

    m: Floats
    parents: Floats
    children: Floats
    noise: Floats

    @classmethod
    def of(cls, periods: Sequence[SufficientStatistics], predictor: Predictor) -> "Guesses":
        """Guess from the data in which every case was seen, with an allowance for unfinished and selected chains."""
        nodes = [SufficientStatistics(), *periods]
        totals = np.maximum([_rough_totals(node) for node in nodes], 0.0)
        parents, children = totals.T.copy()
        return cls(guess_m(parents, children, predictor), parents, children, np.zeros(len(nodes)))


def _rough_totals(node: SufficientStatistics) -> tuple[int, int]:
    """Return parents and children whose likelihood is roughly that of a node's data."""
    if not node.selected:
        return node.total_parents, node.total_children
    index_cases, sizes, powers = node.reach_factors().T
    steps = np.maximum(sizes - index_cases, 0)
    steps = np.where(powers > 0, np.minimum(steps, _UNFINISHED_STEPS), steps)
    parents = node.total_parents + int(powers @ np.maximum(steps - 1, 0))
    children = node.total_children + int(powers @ steps)
    return parents, children


def guess_m(parents: Floats, children: Floats, predictor: Predictor) -> Floats:
    """Guess each node's m: its children per parent, drawn toward its neighbours' in a walk, or else toward all."""
    totals = np.column_stack([parents, children])
    nodes = np.arange(len(totals))
    if predictor.smooth:
        around = np.array([_NEIGHBOUR_WEIGHT ** np.abs(nodes - node) @ totals for node in nodes])
    else:
        around = np.tile(totals.sum(axis=0), (len(totals), 1))
    parents_around, children_around = around.T
    borrowed_m = (children_around + 0.5) / (parents_around + 0.5)
    borrowed_parents = _BORROWED_PARENTS / np.maximum(borrowed_m, 1)
    m = (children + borrowed_parents * borrowed_m) / (parents + borrowed_parents)
    if predictor.pinned:
        m[0] = m[1]
    return m


def is_large(parents: Ints, children: Ints) -> NDArray[np.bool_]:
    """Tell whether each pair's sum is smooth enough for a surrogate, or too dear to do without one."""
    smooth = (parents >= LARGE_PARENTS) & (children >= LARGE_CHILDREN)
    dear = (parents > 1) & (children >= _DEAR_CHILDREN)
    return smooth | dear


def starts_of(lengths: Sequence[int]) -> Ints:
    """Return where each of several blocks starts when they are joined, and where the last one ends."""
    return np.cumsum([0, *lengths], dtype=np.int64)
