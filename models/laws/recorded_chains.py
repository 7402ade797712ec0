"""Chains of transmission as a record would hold them: those that were noticed, with the cases that were seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.sums.seen import INDEPENDENT, SENTINEL, seen_terms

_BATCH = 4_000
_TRIES = 30
_EXCESSES = np.unique(
    np.geomspace(1, 500, 120).round().astype(np.int64)
)  # Every one up to 20, and then 5% apart.


@dataclass(frozen=True, eq=False)
class RecordedChains:
    """The chains of each of `laws`.

    Attributes
    ----------
    shares
        The chance that a case is seen: one number, or one for each law.
    sentinel
        Whether one seen case reveals its whole chain.
    """

    laws: Ensemble
    shares: Any = 1.0
    sentinel: bool = False

    @property
    def _shares(self) -> Floats:
        return np.broadcast_to(self.shares, len(self.laws))

    def reach(self, index_cases: int, least: int, sizes: Ints) -> Floats:
        """P(a chain is recorded with each of `sizes` or more, given that it is with `least` or more), by law."""
        if self._shares.min() == 1:
            logs = self.laws.log_reach(index_cases, np.append(least, sizes))
            return np.exp(logs[:, 1:] - np.maximum(logs[:, :1], -690)).clip(max=1)
        rows = np.ascontiguousarray(np.column_stack(np.broadcast_arrays(index_cases, sizes, 0, least)))
        kind = SENTINEL if self.sentinel else INDEPENDENT
        each = zip(self.laws.each(), self._shares.tolist(), strict=True)
        return np.exp([seen_terms(law, share, kind, rows, False) for law, share in each]).clip(max=1)

    def draw(self, rng: np.random.Generator, index_cases: Ints, least: Ints, most: int) -> Ints:
        """A new chain for each law and each of `index_cases`, given that it is recorded with `least` cases or more.

        A size of `most` stands for that or more, endless chains included. A chain that is not recorded is drawn again.
        Under a law whose chains hardly ever are, the size comes from `reach` instead, rounded down to its grid.
        """
        least = np.maximum(least, 1)
        sizes = np.zeros((len(self.laws), len(least)), dtype=np.int64)
        for _ in range(_TRIES):
            laws, chains = np.nonzero(sizes < least)
            for start in range(0, len(laws), _BATCH):
                law, chain = laws[start : start + _BATCH], chains[start : start + _BATCH]
                sizes[law, chain] = self._attempt(rng, law, index_cases[chain], most)
        for start, floor in np.unique([index_cases, least], axis=1).T:
            lacking = (sizes < least) & (index_cases == start) & (least == floor)
            if (laws := np.flatnonzero(lacking.any(axis=1))).size:
                grid = np.append(floor, floor + _EXCESSES[floor + _EXCESSES <= most])
                rare = RecordedChains(self.laws.take(laws), self._shares[laws], self.sentinel)
                for one, reach in zip(laws, rare.reach(start, floor, grid[1:]), strict=True):
                    sizes[one, lacking[one]] = grid[(rng.random((lacking[one].sum(), 1)) < reach).sum(axis=1)]
        return sizes

    def _attempt(self, rng: np.random.Generator, which: Ints, index_cases: Ints, most: int) -> Ints:
        """The recorded size of one chain of each of the laws at these positions; 0 if it goes unnoticed."""
        shares, true, alive = self._shares[which], index_cases.copy(), index_cases.copy()
        while (going := np.flatnonzero((alive > 0) & (true * shares < 1.5 * most))).size:
            alive[going] = self.laws.take(which[going]).draw_children(rng, alive[going])
            true[going] += alive[going]
        seen = rng.binomial(true, shares)
        return np.minimum(true * (seen > 0) if self.sentinel else seen, most)
