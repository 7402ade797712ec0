"""The data as the kernels see them. Node 0 is the reference law, and node t + 1 the law of period t."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.paths.periods import anchors, starts_of
from gwbayes.models.sums.seen import GENERATIONS, SENTINEL, TRACED
from gwbayes.models.varying.path_prior import WALK, PathPrior
from gwbayes.models.varying.split import Split
from gwbayes.models.views.missed.hidden_totals import HiddenTotals
from gwbayes.models.views.missed.thinned import Sightings, Thinned, sightings

LOCAL, IMPORTS, NODE, SHARE = range(4)  # The columns of `Layout.totals`.
_SHARED_NOISE = 0.5  # In a walk, neighbours see a count's noise with opposite signs, so much of it cancels.


class Layout(NamedTuple):
    """All the observations. A share is given by its place among those of the state.

    Attributes
    ----------
    totals
        A row for each total whose true size is hidden: the seen local cases and imports, the node whose law gave
        birth to them (0 for a first generation), and the share.
    blocks
        A row (node, share, kind, start, stop) for each run of `rows` and `repeats` that `seen_terms` takes at once.
    amounts
        They only shape proposals. For each node and share: its parents, its children, the two again as far as they
        are to be divided by the share, and the seen cases whose thinning adds noise to children - m parents.
    anchors
        A guess at the m of each node.
    """

    totals: Ints
    blocks: Ints
    rows: Ints
    repeats: Ints
    amounts: Floats
    anchors: Floats

    @classmethod
    def of(cls, evidence: Evidence, split: Split, path: PathPrior, shares: list[Share]) -> "Layout":
        """Gather the periods. `shares` must hold that of every part, and `Share()`."""
        found = [
            (node, one)
            for node, period in enumerate(split.periods, 1)
            for one in [*sightings(period, Share()), *Thinned(period).sightings]
        ]
        ends = starts_of([len(one.rows) for _, one in found])
        blocks = [
            (node, shares.index(one.share), one.kind, *ends[i : i + 2]) for i, (node, one) in enumerate(found)
        ]
        amounts, totals = np.zeros((len(split.periods) + 1, len(shares), 5)), np.zeros((0, 4), np.int64)
        for node, one in found:
            amounts[node, shares.index(one.share)] += _amounts(one)
        if (view := HiddenTotals(evidence)).applies:
            nodes = np.zeros_like(view.seen)
            nodes[view.born] = split.of_hidden + 1
            places = np.array([shares.index(share) for share, *_ in evidence.series])[view.outbreak]
            totals = np.column_stack([view.seen - view.imports, view.imports, nodes, places])
            np.add.at(amounts[..., 2], (nodes[view.born], places[view.born]), view.seen[view.born - 1] + 0.5)
            np.add.at(amounts[..., 3], (nodes[view.born], places[view.born]), totals[view.born, LOCAL] + 0.5)
        typical = np.array([share.typical for share in shares])
        guesses = anchors((amounts[..., :2] + amounts[..., 2:4] / typical[:, None]).sum(axis=1), path)
        _add_noise(amounts, totals, guesses, _SHARED_NOISE if path.kind == WALK and path.sd != 0 else 1.0)
        return cls(
            np.ascontiguousarray(totals),
            np.array(blocks, dtype=np.int64).reshape(-1, 5),
            np.concatenate([np.zeros((0, 4), np.int64), *(one.rows for _, one in found)]),
            np.concatenate([np.zeros(0, np.int64), *(one.repeats for _, one in found)]),
            amounts,
            guesses,
        )


def _amounts(one: Sightings) -> list[float]:
    starts, counts, finished, thresholds = one.rows.T * one.repeats
    if one.kind in (TRACED, GENERATIONS):
        return [starts.sum(), 0, 0, counts.sum(), counts.sum()]
    # A chain's size counts from the least that would have been recorded.
    later = np.maximum(counts - np.maximum(starts, thresholds), 0).sum()
    first = (one.rows[:, 0] * finished).sum()
    if one.kind == SENTINEL:
        return [later + first * (2 - one.share.typical), later, 0, 0, 0]
    return [first, 0, later, later, 0]


def _add_noise(amounts: Floats, totals: Ints, means: Floats, weight: float) -> None:
    """A total counts once among the children of one node, and -m times among the parents of the next."""
    as_child, as_parent, seen = (
        totals[:, NODE],
        np.append(totals[1:, NODE], 0)[: len(totals)],
        totals[:, LOCAL] + 1,
    )
    same = as_child == as_parent
    np.add.at(
        amounts[..., 4], (as_child, totals[:, SHARE]), weight * seen * (1 - same * means[as_parent]) ** 2
    )
    np.add.at(amounts[..., 4], (as_parent, totals[:, SHARE]), weight * seen * ~same * means[as_parent] ** 2)
