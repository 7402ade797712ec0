"""Chains of transmission as a record would hold them: those that were noticed, with the cases that were seen."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.sums.seen import INDEPENDENT, SENTINEL, seen_terms

_BATCH = 4_000
_TRIES = 30
# The grid of sizes above the least: every one up to 20, and then 5% apart.
_EXCESSES = np.unique(np.geomspace(1, 500, 120).round().astype(np.int64))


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
    shares: float | Floats = 1.0
    sentinel: bool = False

    @property
    def _shares(self) -> Floats:
        return np.broadcast_to(self.shares, len(self.laws))

    def reach(self, index_cases: int, least: int, sizes: Ints) -> Floats:
        """Return P(a chain is recorded with each of `sizes` or more, given that it is with `least` or more), by law."""
        if self._shares.min() == 1:
            logs = self.laws.log_reach(index_cases, np.append(least, sizes))
            log_recorded = np.maximum(logs[:, :1], -690)
            log_chances = logs[:, 1:] - log_recorded
        else:
            log_chances = self._log_reach_with_missed_cases(index_cases, least, sizes)
        return np.exp(log_chances).clip(max=1)

    def _log_reach_with_missed_cases(self, index_cases: int, least: int, sizes: Ints) -> Floats:
        finished = 0
        columns = np.broadcast_arrays(index_cases, sizes, finished, least)
        rows = np.ascontiguousarray(np.column_stack(columns))
        kind = SENTINEL if self.sentinel else INDEPENDENT
        laws_and_shares = zip(self.laws.each(), self._shares.tolist(), strict=True)
        return np.array([seen_terms(law, share, kind, rows, False) for law, share in laws_and_shares])

    def draw(self, rng: np.random.Generator, index_cases: Ints, least: Ints, most: int) -> Ints:
        """Draw a chain for each law and each of `index_cases`, given that it is recorded with `least` cases or more.

        A size of `most` stands for that or more, endless chains included. A chain that is not recorded is drawn again.
        Under a law whose chains hardly ever are, the size comes from `reach` instead, rounded down to its grid.
        """
        least = np.maximum(least, 1)
        sizes = np.zeros((len(self.laws), len(least)), dtype=np.int64)
        for _ in range(_TRIES):
            laws, chains = np.nonzero(sizes < least)
            for start in range(0, len(laws), _BATCH):
                law = laws[start : start + _BATCH]
                chain = chains[start : start + _BATCH]
                sizes[law, chain] = self._attempt(rng, law, index_cases[chain], most)

        for own_index_cases, own_least in np.unique([index_cases, least], axis=1).T:
            alike = (index_cases == own_index_cases) & (least == own_least)
            lacking = (sizes < least) & alike
            if lacking.any():
                sizes[lacking] = self._draw_on_grid(
                    rng, lacking.sum(axis=1), own_index_cases, own_least, most
                )
        return sizes

    def _attempt(self, rng: np.random.Generator, which: Ints, index_cases: Ints, most: int) -> Ints:
        """Draw the recorded size of one chain of each of the laws at these positions; 0 if it goes unnoticed."""
        shares = self._shares[which]
        true_sizes = index_cases.copy()
        newest = index_cases.copy()
        while True:
            going = np.flatnonzero((newest > 0) & (true_sizes * shares < 1.5 * most))
            if not going.size:
                break
            newest[going] = PLAIN.draw_children(rng, self.laws.take(which[going]), newest[going], {})
            true_sizes[going] += newest[going]

        recorded = rng.binomial(true_sizes, shares)
        if self.sentinel:
            recorded = np.where(recorded > 0, true_sizes, 0)
        return np.minimum(recorded, most)

    def _draw_on_grid(
        self, rng: np.random.Generator, wanted: Ints, index_cases: int, least: int, most: int
    ) -> Ints:
        """Draw ``wanted[i]`` sizes of law i by inverting `reach` on a grid, and return them law after law."""
        which = np.flatnonzero(wanted)
        larger = least + _EXCESSES
        grid = np.append(least, larger[larger <= most])
        chains = RecordedChains(self.laws.take(which), self._shares[which], self.sentinel)
        sizes = []
        for number, reach in zip(wanted[which], chains.reach(index_cases, least, grid[1:]), strict=True):
            reached = rng.random((number, 1)) < reach
            sizes.append(grid[reached.sum(axis=1)])
        return np.concatenate(sizes)
