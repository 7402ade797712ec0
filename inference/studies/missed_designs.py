"""Designs for the calibration that miss cases. Each simulates the true process, and then what is seen of it."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.detection import Detection, Share
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.studies.calibration import Chains, Design, Grouped, Mixed, Simulated, Totals, Traced
from gwbayes.models.laws.ensembles import Ensemble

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

    def __call__(self, law: Ensemble, rng: np.random.Generator) -> Simulated:
        share = Share.of(self.detection)
        watch = _Watch(
            rng, share, share.low if share.known else rng.beta(*share.beta), self.found, [], self.completeness
        )
        data = _seen(self.design, law, watch)
        return Simulated(
            data, {"detection": watch.chance} if not share.known else {}, np.array(watch.true_cases)
        )


@dataclass(frozen=True)
class _Watch:
    """How one data set is seen: `share` is what its fit is told, and `true_cases` gathers the hidden totals."""

    rng: np.random.Generator
    share: Share
    chance: float
    found: str
    true_cases: list[int]
    completeness: tuple[float, ...]

    def unseen(self, successes: int) -> int:
        """The cases from outside that were missed, from their prior."""
        return int(self.rng.negative_binomial(successes, self.chance)) if successes else 0


@singledispatch
def _seen(design: Design, law: Ensemble, watch: _Watch) -> Data:
    raise TypeError(f"{design!r} cannot miss cases.")


@_seen.register
def _(design: Traced, law: Ensemble, watch: _Watch) -> Data:
    true = law.draw_children(watch.rng, np.ones((design.cases, 1), np.int64))[:, 0]
    return OffspringCounts.from_individuals(watch.rng.binomial(true, watch.chance), detection=watch.share)


@_seen.register
def _(design: Totals, law: Ensemble, watch: _Watch) -> Data:
    rng, true, totals, imports = watch.rng, watch.true_cases, [], []
    shares = [*watch.completeness, *[1.0] * (design.generations + 1)]
    for _ in range(design.outbreaks):
        seen, arrivals = [design.ancestors], [0]
        true.append(design.ancestors + watch.unseen(design.ancestors + 1))
        while len(seen) <= design.generations and seen[-1] <= design.stop_at:
            local = int(law.take([min(len(seen), len(law)) - 1]).draw_children(rng, np.array(true[-1:]))[0])
            arrivals.append(int(rng.poisson(design.imports)))
            seen.append(int(rng.binomial(local, watch.chance * shares[len(seen)])) + arrivals[-1])
            true.append(local + arrivals[-1] + watch.unseen(arrivals[-1]))
        totals.append(seen)
        imports.append(arrivals)
    return GenerationTotals(
        totals, imports, detection=watch.share, completeness=[shares[: len(x)] for x in totals]
    )


@_seen.register
def _(design: Chains, law: Ensemble, watch: _Watch) -> Data:
    index_cases = 1 + np.arange(design.chains) % 2
    sizes = np.array([_recorded_size(design, law, watch, start) for start in index_cases.tolist()])
    return ChainSizes(
        np.minimum(sizes, design.stop_at),
        index_cases,
        sizes < design.stop_at,
        design.min_size,
        detection=watch.share,
        found=watch.found,
    )


def _recorded_size(design: Chains, law: Ensemble, watch: _Watch, index_cases: int) -> int:
    while True:
        active = np.full((_BATCH, 1), index_cases)
        true, seen = np.zeros_like(active), np.zeros_like(active)
        while active.any():
            true, seen = true + active, seen + watch.rng.binomial(active, watch.chance)
            recorded = true * (seen > 0) if watch.found == "sentinel" else seen
            active = law.draw_children(watch.rng, active * (recorded < design.stop_at))
        if len(kept := recorded[recorded >= design.min_size]):
            return int(kept[0])


@_seen.register
def _(design: Mixed, law: Ensemble, watch: _Watch) -> Data:
    return MixedData(*(_seen(part, law, watch) for part in design.designs))


@_seen.register
def _(design: Grouped, law: Ensemble, watch: _Watch) -> Data:
    return GroupedData({i: _seen(part, law.take([i]), watch) for i, part in enumerate(design.designs)})
