"""Designs that miss cases. Each simulates the true process, and then what is seen of it."""

from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.data.detection import Detection, Share
from gwbayes.data.mixed import GroupedData
from gwbayes.models.laws.ensembles import Ensemble
from sbc.generation_designs import Chains, Design, Grouped, Mixed, Totals, Traced, law_of_generation
from sbc.simulated import Simulated, draw_children

_BATCH = 64


@dataclass(frozen=True)
class Missing:
    """A design whose cases are each seen with the chance `detection`. A range is drawn from as the prior that it is.

    The numbers of the design are of the cases that were seen, since no rule may look at the others.
    `completeness` is that of the first generations of totals without imports.
    """

    design: Design
    detection: Detection
    found: str = "independent"
    completeness: tuple[float, ...] = ()

    def __call__(self, laws: Ensemble, rng: np.random.Generator) -> Simulated:
        share = Share.of(self.detection)
        if share.known:
            chance = share.low
            parameters = {}
        else:
            chance = rng.beta(*share.beta)
            parameters = {"detection": chance}
        observer = _Observer(rng, share, chance, self.found, self.completeness)
        data = _seen(self.design, laws, observer)
        return Simulated(data, parameters, np.array(observer.true_cases))


@dataclass(frozen=True)
class _Observer:
    """How one data set is seen. `chance` is the true share, and `share` is what the fit is told of it.

    `true_cases` gathers the hidden totals as they are simulated.
    """

    rng: np.random.Generator
    share: Share
    chance: float
    found: str
    completeness: tuple[float, ...]
    true_cases: list[int] = field(default_factory=list)

    def unseen(self, successes: int) -> int:
        """Draw the cases from outside that were missed, from their negative binomial prior."""
        if successes == 0:
            return 0
        return int(self.rng.negative_binomial(successes, self.chance))


@singledispatch
def _seen(design: Design, laws: Ensemble, observer: _Observer) -> Data:
    """Simulate a design, and return what the observer sees of it."""
    raise TypeError(f"{design!r} cannot miss cases.")


@_seen.register
def _seen_traced(design: Traced, law: Ensemble, observer: _Observer) -> Data:
    true = design.offspring(law, observer.rng)
    seen = observer.rng.binomial(true, observer.chance)
    return gw.OffspringCounts.from_individuals(seen, detection=observer.share)


@_seen.register
def _seen_totals(design: Totals, laws: Ensemble, observer: _Observer) -> Data:
    rng = observer.rng
    completeness = list(observer.completeness) + [1.0] * (design.generations + 1)
    totals = []
    imports = []
    for _ in range(design.outbreaks):
        seen = [design.ancestors]
        arrivals = [0]
        true = [design.ancestors + observer.unseen(design.ancestors + 1)]
        while design.goes_on(seen):
            generation = len(seen)
            local = draw_children(law_of_generation(laws, generation - 1), rng, true[-1])
            imported = int(rng.poisson(design.imports))
            seen_local = int(rng.binomial(local, observer.chance * completeness[generation]))
            seen.append(seen_local + imported)
            arrivals.append(imported)
            true.append(local + imported + observer.unseen(imported))
        totals.append(seen)
        imports.append(arrivals)
        observer.true_cases.extend(true)
    of_each_outbreak = [completeness[: len(seen)] for seen in totals]
    return gw.GenerationTotals(totals, imports, detection=observer.share, completeness=of_each_outbreak)


@_seen.register
def _seen_chains(design: Chains, law: Ensemble, observer: _Observer) -> Data:
    sizes = np.array([_recorded_size(design, law, observer, start) for start in design.index_cases])
    finished = sizes < design.stop_at
    return gw.ChainSizes(
        np.minimum(sizes, design.stop_at),
        design.index_cases,
        finished,
        design.min_size,
        detection=observer.share,
        found=observer.found,
    )


def _recorded_size(design: Chains, law: Ensemble, observer: _Observer, index_cases: int) -> int:
    """Draw the recorded size of the first chain whose record reaches `min_size`."""
    while True:
        active = np.full((_BATCH, 1), index_cases)
        true = np.zeros_like(active)
        seen = np.zeros_like(active)
        while active.any():
            true += active
            seen += observer.rng.binomial(active, observer.chance)
            if observer.found == "sentinel":  # One case that is seen reveals its whole chain.
                recorded = np.where(seen > 0, true, 0)
            else:
                recorded = seen
            followed = np.where(recorded < design.stop_at, active, 0)
            active = law.draw_children(observer.rng, followed)
        large_enough = recorded[recorded >= design.min_size]
        if len(large_enough):
            return int(large_enough[0])


@_seen.register
def _seen_mixed(design: Mixed, law: Ensemble, observer: _Observer) -> Data:
    parts = [_seen(part, law, observer) for part in design.designs]
    return gw.MixedData(*parts)


@_seen.register
def _seen_grouped(design: Grouped, laws: Ensemble, observer: _Observer) -> Data:
    groups = {}
    for group, part in enumerate(design.designs):
        groups[group] = _seen(part, laws.take([group]), observer)
    return GroupedData(groups)
