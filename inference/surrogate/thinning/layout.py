"""The data in which cases were missed, as the kernels take them."""

from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.surrogate.periods import anchors, starts_of
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.thinned import Sightings, Thinned
from gwbayes.models.sums.seen import INDEPENDENT, SENTINEL, TRACED
from gwbayes.models.varying.predictor import Predictor
from gwbayes.models.varying.split import Split

LOCAL, IMPORTS, NODE, SHARE = range(4)  # The columns of `Thinning.totals`.
_LEAST_SHARE = 0.1  # However little of a total was seen, its neighbours bound it.
_SHARED_NOISE = 0.5  # In a walk, neighbours see a count's noise with opposite signs, so much of it cancels.


class Thinning(NamedTuple):
    """The data in which cases were missed. A share is given by its place in `shares_of`.

    Attributes
    ----------
    totals
        A row for each total whose true size is hidden: the seen local cases and imports, the node whose law gave
        birth to them (0 for a first generation), and the share.
    completeness
        Of each of those totals. It multiplies the share.
    blocks
        A row (node, share, kind, start, stop) for each run of `rows` and `repeats` that `seen_terms` takes at once.
    amounts
        They only shape proposals. For each node and share: its parents, its children, the two again as far as they
        are to be divided by the share, the seen cases whose thinning adds noise to children - m parents, and what
        incomplete totals add to that noise at a share of 1.
    betas
        The parameters of the prior of each uncertain share.
    """

    totals: Ints
    completeness: Floats
    blocks: Ints
    rows: Ints
    repeats: Ints
    amounts: Floats
    betas: Floats

    @classmethod
    def of(
        cls, sufficient: SufficientStatistics, split: Split, predictor: Predictor, seen: Floats
    ) -> tuple["Thinning | None", Floats]:
        """It, unless every case was seen; and a guess at each node's m. `seen` has the `rough_totals` of the rest."""
        if not (shares := shares_of(sufficient)):
            return None, anchors(seen, predictor)
        found = [
            (node, one) for node, period in enumerate(split.periods, 1) for one in Thinned(period).sightings
        ]
        ends = starts_of([len(one.rows) for _, one in found])
        blocks = [
            (node, shares.index(one.share), one.kind, *ends[i : i + 2]) for i, (node, one) in enumerate(found)
        ]
        amounts, totals = np.zeros((len(split.periods) + 1, len(shares), 6)), np.zeros((0, 4), np.int64)
        completeness: Floats = np.zeros(0)
        sizes: Floats = np.zeros(0)
        for node, one in found:
            amounts[node, shares.index(one.share), :5] += _amounts(one)
        if (observation := HiddenTotals(sufficient)).applies:
            nodes = np.zeros_like(observation.seen)
            nodes[observation.born] = split.of_hidden + 1
            places = np.array([shares.index(share) for share, *_ in sufficient.series])[observation.outbreak]
            totals = np.column_stack(
                [observation.seen - observation.imports, observation.imports, nodes, places]
            )
            born, completeness, sizes = (
                observation.born,
                observation.completeness,
                totals[:, LOCAL].astype(float),
            )
            pairs = SufficientStatistics.joined([part.seen for part in sufficient.missed if part.outbreaks])
            sizes[born] = pairs.children
            np.add.at(amounts[..., 2], (nodes[born], places[born]), pairs.parents + 0.5)
            np.add.at(amounts[..., 3], (nodes[born], places[born]), pairs.children + 0.5)
        typical = np.array([share.typical for share in shares])
        guesses = anchors(
            seen + (amounts[..., :2] + amounts[..., 2:4] / typical[:, None]).sum(axis=1), predictor
        )
        noise = (sizes + 1) * (_SHARED_NOISE if predictor.smooth else 1.0)
        _add_noise(amounts[..., 4], totals, guesses, noise)
        _add_noise(
            amounts[..., 5], totals, guesses, noise * (1 - completeness) / completeness.clip(min=_LEAST_SHARE)
        )
        thinning = cls(
            np.ascontiguousarray(totals),
            completeness,
            np.array(blocks, dtype=np.int64).reshape(-1, 5),
            np.concatenate([np.zeros((0, 4), np.int64), *(one.rows for _, one in found)]),
            np.concatenate([np.zeros(0, np.int64), *(one.repeats for _, one in found)]),
            amounts,
            np.array([share.beta for share in sufficient.shares], dtype=float).reshape(-1, 2),
        )
        return thinning, guesses

    def values(self, hidden: Floats) -> dict[str, Any]:
        """The posterior's variables, from each draw's true cases and then its true imports."""
        if not len(self.totals):
            return {}
        cases, imports = np.split(hidden.astype(np.int64), 2, axis=1)
        values = {"true_cases": cases, "unseen_local": cases - imports - self.totals[:, LOCAL]}
        return values | (
            {"unseen_imports": imports - self.totals[:, IMPORTS]} if self.totals[:, IMPORTS].any() else {}
        )

    def costs(self, atoms: int) -> tuple[float, float, float]:
        """The work in its surrogate, in its exact sums, and in one particle, under laws with so many atoms."""
        chains = [self.rows[a:b, 1].max() for _, _, kind, a, b in self.blocks if kind == INDEPENDENT]
        series = sum(0.0005 * float(size) ** 2 * max(min(atoms, size / 3), 1) for size in chains)
        surrogate = 0.1 * len(self.totals) + (1 + 0.1 * atoms) * len(self.blocks) + 0.03 * len(self.rows)
        return surrogate, series, len(self.totals) * (0.2 + 0.4 * np.sqrt(atoms))


def shares_of(sufficient: SufficientStatistics) -> list[Share]:
    """The distinct shares of the cases that were seen, with the uncertain ones first."""
    return list(dict.fromkeys([*sufficient.shares, *(part.share for part in sufficient.missed)]))


def traced_rows(sufficient: SufficientStatistics) -> Ints:
    """Sorted rows (share, seen offspring, cases) of the traced cases whose offspring were seen in part."""
    rows = [
        (shares_of(sufficient).index(one.share), *row)
        for one in Thinned(sufficient).sightings
        if one.kind == TRACED
        for row in zip(one.rows[:, 1], one.repeats, strict=True)
    ]
    return np.array(sorted(rows), dtype=np.int64).reshape(-1, 3)


def _amounts(one: Sightings) -> list[float]:
    starts, counts, finished, thresholds = one.rows.T * one.repeats
    if one.kind == TRACED:
        return [starts.sum(), 0, 0, counts.sum(), counts.sum()]
    # A chain's size counts from the least that would have been recorded.
    later = np.maximum(counts - np.maximum(starts, thresholds), 0).sum()
    first = (one.rows[:, 0] * finished).sum()
    if one.kind == SENTINEL:
        return [later + first * (2 - one.share.typical), later, 0, 0, 0]
    return [first, 0, later, later, 0]


def _add_noise(amounts: Floats, totals: Ints, means: Floats, noise: Floats) -> None:
    """A total counts once among the children of one node, and -m times among the parents of the next."""
    as_child = totals[:, NODE]
    as_parent = np.append(totals[1:, NODE], 0)[: len(totals)]
    same = as_child == as_parent
    np.add.at(amounts, (as_child, totals[:, SHARE]), noise * (1 - same * means[as_parent]) ** 2)
    np.add.at(amounts, (as_parent, totals[:, SHARE]), noise * ~same * means[as_parent] ** 2)
