"""The data in which cases were missed, or came from outside unmarked, as the kernels take them."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.surrogate.periods import Guesses, guess_m
from gwbayes.inference.surrogate.thinning.open_totals import OpenRows, add_open_guesses
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.thinned import Sightings, Thinned
from gwbayes.models.split import Split
from gwbayes.models.sums.seen import INDEPENDENT, SENTINEL, TRACED
from gwbayes.models.varying.crowding import CrowdingTerm
from gwbayes.models.varying.predictor import Predictor

# The columns of `Thinning.totals`.
LOCAL, IMPORTS, NODE, SHARE, ASSUMED = range(5)
# The last axis of `Thinning.amounts`.
PARENTS, CHILDREN, THINNED_PARENTS, THINNED_CHILDREN, THINNING_NOISE, COMPLETENESS_NOISE = range(6)

_COUNT = (
    1  # The column of `Sightings.rows` that has the seen offspring of a case, or the seen size of a chain.
)
_LEAST_COMPLETENESS = 0.1  # However little of a total was seen, its neighbours bound it.
_SHARED_NOISE = 0.5  # In a walk, neighbours see a count's noise with opposite signs, so much of it cancels.


class Costs(NamedTuple):
    """The work that the missed cases add, in the units of `DRAW_BUDGET`."""

    surrogate: float
    exact_sums: float
    particle: float


class Thinning(NamedTuple):
    """The data in which cases were missed. A share is given by its place in `shares_of`.

    Attributes
    ----------
    totals
        A row for each total whose true size is hidden: the seen `LOCAL` cases and `IMPORTS`, the `NODE` whose law gave
        birth to them (0 for a first generation), and the `SHARE`. Under crowding, the level of that node is the one at
        the `ASSUMED` number of parents.
    crowding_row
        The row of the predictor's matrix that gives `crowding`, or 0 if there is none.
    completeness
        Of each of those totals. It multiplies the share.
    blocks
        A row (node, share, kind, start, stop) for each run of `sightings` and `repeats` that `seen_terms` takes.
    amounts
        What these data add to the `Guesses`, by node and share. `THINNED_PARENTS` and `THINNED_CHILDREN` are to be
        divided by the share, and `PARENTS` and `CHILDREN` are not. `THINNING_NOISE` is the seen cases whose thinning
        adds noise, and `COMPLETENESS_NOISE` is what incomplete totals add to that noise at a share of 1.
    betas
        The parameters of the prior of each uncertain share.
    open_rows
        The totals with unknown imports, of which the children are likewise only a part.
    """

    totals: Ints
    crowding_row: int
    completeness: Floats
    blocks: Ints
    sightings: Ints
    repeats: Ints
    amounts: Floats
    betas: Floats
    open_rows: OpenRows

    @classmethod
    def of(
        cls,
        sufficient: SufficientStatistics,
        split: Split,
        predictor: Predictor,
        seen: Guesses,
        open_rows: OpenRows,
    ) -> tuple["Thinning | None", Guesses]:
        """Lay out the data that miss cases, or return None if there are none.

        `seen` has the guesses from the rest of the data. They are returned too, with m guessed from all the data.
        """
        shares = shares_of(sufficient)
        if not (shares or sufficient.with_imports):
            return None, seen

        amounts = np.zeros((len(seen.m), len(shares), 6))
        blocks = []
        rows = [np.zeros((0, 4), np.int64)]
        repeats = [np.zeros(0, np.int64)]
        start = 0
        for node, period in enumerate(split.periods, 1):
            for sightings in Thinned(period).sightings:
                place = shares.index(sightings.share)
                stop = start + len(sightings.rows)
                blocks.append((node, place, sightings.kind, start, stop))
                rows.append(sightings.rows)
                repeats.append(sightings.repeats)
                _add_sightings(amounts[node, place], sightings)
                start = stop

        hidden = _HiddenRows.of(sufficient, split)
        hidden.add_pairs(amounts)
        m = _guess_m(seen, amounts, shares, predictor, open_rows)
        hidden.add_noise(amounts, m, predictor.smooth)
        crowding_row = 0
        for place, term in enumerate(predictor.terms):
            if sufficient.series and isinstance(term, CrowdingTerm):
                crowding_row = len(seen.m) + int(np.searchsorted(predictor.term_of, place))
                hidden.totals[hidden.born, ASSUMED] = -term.design.toarray()[split.of_hidden, 0]
        thinning = cls(
            totals=hidden.totals,
            crowding_row=crowding_row,
            completeness=hidden.completeness,
            blocks=np.array(blocks, dtype=np.int64).reshape(-1, 5),
            sightings=np.concatenate(rows),
            repeats=np.concatenate(repeats),
            amounts=amounts,
            betas=np.array([share.beta for share in sufficient.shares], dtype=float).reshape(-1, 2),
            open_rows=open_rows,
        )
        return thinning, seen._replace(m=m)

    def values(self, true_cases: Ints, true_imports: Ints) -> dict[str, np.ndarray]:
        """Return the posterior's variables, given the true sizes of some draws."""
        if not len(self.totals):
            return {}
        values = {"true_cases": true_cases, "unseen_local": true_cases - true_imports - self.totals[:, LOCAL]}
        if self.totals[:, IMPORTS].any():
            values["unseen_imports"] = true_imports - self.totals[:, IMPORTS]
        return values

    def costs(self, atoms: int) -> Costs:
        """Return the work that these data take, under laws with so many atoms."""
        exact_sums = 0.0
        for _, _, kind, start, stop in self.blocks:
            if kind == INDEPENDENT:
                largest = float(self.sightings[start:stop, _COUNT].max())
                exact_sums += 0.0005 * largest**2 * max(min(atoms, largest / 3), 1)
        surrogate = 0.1 * len(self.totals) + (1 + 0.1 * atoms) * len(self.blocks) + 0.03 * len(self.sightings)
        particle = len(self.totals) * (0.2 + 0.4 * np.sqrt(atoms))
        surrogate += 0.2 * len(self.open_rows.rows)
        return Costs(surrogate, exact_sums + self.open_rows.cost(atoms), particle)


class _HiddenRows(NamedTuple):
    """The `totals` and `completeness` of `Thinning`; the rows that were `born` of the row before; and their pairs."""

    totals: Ints
    completeness: Floats
    born: np.ndarray
    pairs: SufficientStatistics

    @classmethod
    def of(cls, sufficient: SufficientStatistics, split: Split) -> "_HiddenRows":
        observation = HiddenTotals(sufficient)
        if not observation.applies:
            return cls(np.zeros((0, 5), np.int64), np.zeros(0), np.zeros(0, np.int64), SufficientStatistics())
        shares = shares_of(sufficient)
        place_of_outbreak = np.array([shares.index(share) for share, *_ in sufficient.series])
        totals = np.zeros((len(observation.seen), 5), np.int64)
        totals[:, LOCAL] = observation.seen - observation.imports
        totals[:, IMPORTS] = observation.imports
        totals[observation.born, NODE] = split.of_hidden + 1
        totals[:, SHARE] = place_of_outbreak[observation.outbreak]
        pairs = SufficientStatistics.joined([part.seen for part in sufficient.missed if part.outbreaks])
        return cls(totals, observation.completeness, observation.born, pairs)

    def add_pairs(self, amounts: Floats) -> None:
        """Add the seen parents and children to `amounts`."""
        places = (self.totals[self.born, NODE], self.totals[self.born, SHARE])
        np.add.at(amounts[..., THINNED_PARENTS], places, self.pairs.parents + 0.5)
        np.add.at(amounts[..., THINNED_CHILDREN], places, self.pairs.children + 0.5)

    def add_noise(self, amounts: Floats, m: Floats, smooth: bool) -> None:
        """Add the noise of the totals to `amounts`, given a guess at each node's m."""
        sizes = self.totals[:, LOCAL].astype(float)
        sizes[self.born] = self.pairs.children
        noise = sizes + 1
        if smooth:
            noise *= _SHARED_NOISE
        incomplete = noise * (1 - self.completeness) / self.completeness.clip(min=_LEAST_COMPLETENESS)
        self._spread(amounts[..., THINNING_NOISE], noise, m)
        self._spread(amounts[..., COMPLETENESS_NOISE], incomplete, m)

    def _spread(self, by_node_and_share: Floats, noise: Floats, m: Floats) -> None:
        """Add each total's noise to two nodes: it counts once among children, and -m times among the next parents."""
        as_child = self.totals[:, NODE]
        as_parent = np.append(as_child[1:], 0)[: len(as_child)]
        places = self.totals[:, SHARE]
        same_node = as_child == as_parent
        child_weight = np.where(same_node, 1 - m[as_parent], 1.0)
        parent_weight = np.where(same_node, 0.0, m[as_parent])
        np.add.at(by_node_and_share, (as_child, places), noise * child_weight**2)
        np.add.at(by_node_and_share, (as_parent, places), noise * parent_weight**2)


def _add_sightings(amounts: Floats, sightings: Sightings) -> None:
    """Add some traced cases or chains to the amounts of their node and share."""
    index_cases, counts, finished, thresholds = sightings.rows.T
    repeats = sightings.repeats
    if sightings.kind == TRACED:
        amounts[PARENTS] += repeats @ index_cases
        amounts[THINNED_CHILDREN] += repeats @ counts
        amounts[THINNING_NOISE] += repeats @ counts
        return

    # A chain's size counts from the least that would have been recorded.
    later = repeats @ np.maximum(counts - np.maximum(index_cases, thresholds), 0)
    first = repeats @ (index_cases * finished)
    if sightings.kind == SENTINEL:
        amounts[PARENTS] += later + first * (2 - sightings.share.typical)
        amounts[CHILDREN] += later
    else:
        amounts[PARENTS] += first
        amounts[THINNED_PARENTS] += later
        amounts[THINNED_CHILDREN] += later


def _guess_m(
    seen: Guesses, amounts: Floats, shares: list[Share], predictor: Predictor, open_rows: OpenRows
) -> Floats:
    """Guess each node's m from all the data, with each share at its typical value."""
    typical = np.array([share.typical for share in shares])
    parents = amounts[..., PARENTS] + amounts[..., THINNED_PARENTS] / typical
    children = amounts[..., CHILDREN] + amounts[..., THINNED_CHILDREN] / typical
    in_all = Guesses(
        seen.m, seen.parents + parents.sum(axis=1), seen.children + children.sum(axis=1), seen.noise.copy()
    )
    if len(open_rows.rows):
        add_open_guesses(in_all, open_rows, open_rows.cautious_rate)
    return guess_m(in_all.parents, in_all.children, predictor)


def shares_of(sufficient: SufficientStatistics) -> list[Share]:
    """Return the distinct shares of the cases that were seen, with the uncertain ones first."""
    return list(dict.fromkeys([*sufficient.shares, *(part.share for part in sufficient.missed)]))


def traced_rows(sufficient: SufficientStatistics) -> Ints:
    """Return sorted rows (share, seen offspring, cases) of the traced cases whose offspring were seen in part."""
    shares = shares_of(sufficient)
    rows = []
    for sightings in Thinned(sufficient).sightings:
        if sightings.kind == TRACED:
            place = shares.index(sightings.share)
            for offspring, cases in zip(sightings.rows[:, _COUNT], sightings.repeats, strict=True):
                rows.append((place, offspring, cases))
    return np.array(sorted(rows), dtype=np.int64).reshape(-1, 3)
