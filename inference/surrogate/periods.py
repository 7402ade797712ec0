"""The data of the periods as the kernels see them. Node 0, the reference law, has none."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.surrogates.whole import LARGE_CHILDREN, LARGE_PARENTS
from gwbayes.models.sums.endings import Endings
from gwbayes.models.varying.predictor import Predictor

_BORROWED_PARENTS = 3.0  # The weight of the other periods in an anchor.
_DEAR_CHILDREN = 1_000
_UNFINISHED_STEPS = 3  # An unfinished chain bounds m from one side only, so it counts as few cases.

Choice = Callable[[Ints, Ints], Any]  # Of some pairs, by their parents and children.


class Pairs(NamedTuple):
    """Distinct (parents, children) pairs, with those of node t in ``starts[t]:starts[t + 1]``."""

    starts: Ints
    parents: Ints
    children: Ints
    repeats: Ints

    @classmethod
    def of(cls, periods: Sequence[SufficientStatistics], keep: Choice) -> "Pairs":
        """The pairs for which ``keep(parents, children)`` holds. A traced case is a pair with one parent."""
        blocks = [np.zeros((3, 0), dtype=np.int64)]
        for period in periods:
            seen = np.flatnonzero(period.traced)
            pairs, repeats = np.unique([period.parents, period.children], axis=1, return_counts=True)
            block = np.hstack([[np.ones_like(seen), seen, period.traced[seen]], [*pairs, repeats]])
            blocks.append(block[:, (block[0] > 0) & keep(block[0], block[1])])
        parents, children, repeats = (np.array(row, dtype=np.int64) for row in np.hstack(blocks))
        return cls(starts_of([block.shape[1] for block in blocks]), parents, children, repeats)

    @classmethod
    def of_rows(cls, parents: Ints, children: Ints, keep: Choice) -> "Pairs":
        """The same from a row of pairs for each period, and far sooner. Equal pairs stay apart."""
        kept = (parents > 0) & keep(parents, children)
        return cls(
            starts_of([0, *kept.sum(axis=1)]), parents[kept], children[kept], np.ones(kept.sum(), np.int64)
        )


class Periods(NamedTuple):
    """The data in which every case was seen, node by node.

    Attributes
    ----------
    parents, children
        The totals of each node.
    small, large
        The pairs that keep their exact likelihood within a transition, and those that get a surrogate.
    reach, starts
        The rows of `SufficientStatistics.reach_factors`, with those of node t in ``starts[t]:starts[t + 1]``.
    endings, ending_cuts
        The sizes and weights of the `Endings` of each row of `reach`; and where each starts and has its cut.
    """

    parents: Floats
    children: Floats
    small: Pairs
    large: Pairs
    reach: Ints
    starts: Ints
    endings: Floats
    ending_cuts: Ints

    @classmethod
    def of(cls, periods: Sequence[SufficientStatistics], small: Choice, large: Choice) -> "Periods":
        """Gather the periods. `small` and `large` choose those pairs."""
        nodes = [SufficientStatistics(), *periods]
        parents = np.array([node.total_parents for node in nodes], dtype=float)
        children = np.array([node.total_children for node in nodes], dtype=float)
        reach = [node.reach_factors() if node.selected else np.zeros((0, 3), np.int64) for node in nodes]
        rows = np.array(np.concatenate(reach), dtype=np.int64, order="C")
        each = [Endings.of(row[0], row[1:2]) for row in rows]
        endings = np.vstack([np.zeros((0, 2)), *(np.column_stack(one[:2]) for one in each)])
        cuts = starts_of([length for one in each for length in (one.cuts[0], len(one.sizes) - one.cuts[0])])
        pairs = Pairs.of(periods, small), Pairs.of(periods, large)
        return cls(parents, children, *pairs, rows, starts_of([len(r) for r in reach]), endings, cuts)


def rough_totals(periods: Sequence[SufficientStatistics]) -> Floats:
    """The parents and the children of each node, with an allowance for unfinished and selected chains."""
    totals = [
        np.add(
            (node.total_parents, node.total_children),
            _reach_totals(node.reach_factors()) if node.selected else 0,
        )
        for node in [SufficientStatistics(), *periods]
    ]
    return np.maximum(totals, 0.0)


def is_large(parents: Ints, children: Ints) -> Any:
    """Whether each pair's sum is smooth enough for a surrogate, or too dear to do without one."""
    smooth = (parents >= LARGE_PARENTS) & (children >= LARGE_CHILDREN)
    return smooth | ((parents > 1) & (children >= _DEAR_CHILDREN))


def starts_of(lengths: Sequence[int]) -> Ints:
    """Where each of several blocks starts when they are joined, and where the last one ends."""
    return np.cumsum([0, *lengths], dtype=np.int64)


def _reach_totals(reach: Ints) -> tuple[int, int]:
    """Parents and children whose likelihood is roughly that of these factors."""
    steps, powers = np.maximum(reach[:, 1] - reach[:, 0], 0), reach[:, 2]
    steps = np.where(powers > 0, np.minimum(steps, _UNFINISHED_STEPS), steps)
    return int(powers @ np.maximum(steps - 1, 0)), int(powers @ steps)


def anchors(totals: Floats, predictor: Predictor) -> Floats:
    """A guess at each node's m: its children per parent, drawn toward its neighbours' in a walk, or else all."""
    nodes = np.arange(len(totals))
    if predictor.smooth:
        around = np.array([0.7 ** np.abs(nodes - node) @ totals for node in nodes])
    else:
        around = np.tile(totals.sum(axis=0), (len(totals), 1))
    borrowed = (around[:, 1] + 0.5) / (around[:, 0] + 0.5)
    weight = _BORROWED_PARENTS / np.maximum(borrowed, 1)
    found = (totals[:, 1] + weight * borrowed) / (totals[:, 0] + weight)
    if predictor.pinned:
        found[0] = found[1]
    return found
