"""Designs that see every case: traced cases, generation totals, chain sizes, and their mixtures and groups."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.data.checks import Ints
from gwbayes.data.mixed import GroupedData
from gwbayes.models.laws.ensembles import Ensemble
from sbc.simulated import Simulated, draw_children

# From one law, or from one for each generation or group, to data.
Design = Callable[[Ensemble, np.random.Generator], Data | Simulated]

# Chains are simulated in ever larger batches, until one of them is large enough to be seen.
_BATCHES = np.geomspace(8, 10**7, 8).astype(int)


def law_of_generation(laws: Ensemble, generation: int) -> Ensemble:
    """Return the law of a parent generation, counted from 0. The last law holds from then on."""
    return laws.take([min(generation, len(laws) - 1)])


@dataclass(frozen=True)
class Traced:
    """The offspring of this many cases."""

    cases: int

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        return gw.OffspringCounts.from_individuals(self.offspring(law, rng))

    def offspring(self, law: Ensemble, rng: np.random.Generator) -> Ints:
        """Draw the offspring of each case."""
        parents = np.ones((self.cases, 1), np.int64)
        return law.draw_children(rng, parents)[:, 0]


@dataclass(frozen=True)
class Totals:
    """Outbreaks that are followed for some generations, or until they pass `stop_at`.

    Each generation after the first gets Poisson(`imports`) imported cases.
    """

    ancestors: int
    generations: int
    outbreaks: int = 1
    imports: float = 0.0
    stop_at: int = 10**6

    def __call__(self, laws: Ensemble, rng: np.random.Generator) -> Data:
        totals = []
        imports = []
        for _ in range(self.outbreaks):
            sizes = [self.ancestors]
            arrivals = [0]
            while self.goes_on(sizes):
                imported = int(rng.poisson(self.imports))
                law = law_of_generation(laws, len(sizes) - 1)
                sizes.append(draw_children(law, rng, sizes[-1]) + imported)
                arrivals.append(imported)
            totals.append(sizes)
            imports.append(arrivals)
        return gw.GenerationTotals(totals, imports)

    def goes_on(self, sizes: list[int]) -> bool:
        """Tell whether an outbreak with these totals is followed for another generation."""
        return len(sizes) <= self.generations and sizes[-1] <= self.stop_at


@dataclass(frozen=True)
class Unmarked:
    """An outbreak whose imports are not marked. It is set aside if the mean of its totals passes `largest_mean`.

    The prior of the rate has the mean of the totals as its mean. So the rate is drawn from a wider exponential, and is
    kept with a chance in proportion to the ratio of the two. Given the totals, it then has the fit's posterior.
    """

    ancestors: int
    generations: int
    largest_mean: float

    def __call__(self, laws: Ensemble, rng: np.random.Generator) -> Simulated:
        rate = rng.exponential(self.largest_mean)
        marked = Totals(self.ancestors, self.generations, imports=rate)(laws, rng)
        (totals,) = marked.outbreaks
        log_chance = rate / self.largest_mean - rate / totals.mean()
        if totals.mean() > self.largest_mean or np.log(rng.random()) > log_chance:
            raise gw.InputError("The outbreak is set aside.")
        parameters = {"import_rate": rate, "imported_share": marked.marked_share}
        return Simulated(gw.GenerationTotals(totals, imports="unknown"), parameters)


@dataclass(frozen=True)
class Chains:
    """Chains from one or two index cases, seen only from `min_size`, and left unfinished at `stop_at`."""

    chains: int
    min_size: int = 1
    stop_at: int = 12

    @property
    def index_cases(self) -> list[int]:
        """The index cases of each chain: one and two in turn."""
        return [1 + chain % 2 for chain in range(self.chains)]

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        sizes = np.array([self._size(law, rng, start) for start in self.index_cases])
        finished = sizes < self.stop_at
        return gw.ChainSizes(np.minimum(sizes, self.stop_at), self.index_cases, finished, self.min_size)

    def _size(self, law: Ensemble, rng: np.random.Generator, index_cases: int) -> int:
        """Draw the size of the first chain that reaches `min_size`."""
        for batch in _BATCHES:
            active = np.full((batch, 1), index_cases)
            sizes = active.copy()
            while active.any():
                followed = np.where(sizes < self.stop_at, active, 0)
                active = law.draw_children(rng, followed)
                sizes += active
            large_enough = sizes[sizes >= self.min_size]
            if len(large_enough):
                return int(large_enough[0])
        raise RuntimeError("This law almost never gives a chain of min_size. Use a prior with more weight.")


@dataclass(frozen=True)
class Mixed:
    """Several designs under one law."""

    designs: tuple[Design, ...]

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Data:
        parts = [design(law, rng) for design in self.designs]
        return gw.MixedData(*parts)


@dataclass(frozen=True)
class Grouped:
    """A design for each group, under its own law."""

    designs: tuple[Design, ...]

    def __call__(self, laws: Ensemble, rng: np.random.Generator) -> Data:
        groups = {}
        for group, design in enumerate(self.designs):
            groups[group] = design(laws.take([group]), rng)
        return GroupedData(groups)
