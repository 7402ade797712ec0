"""Traced cases and chains, with the missed cases summed out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pymc as pm

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.sufficient import Missed, SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import SeenLogLikelihood
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import ObservationModel, Terms
from gwbayes.models.observation.recorded_chains import RecordedChains
from gwbayes.models.observation.replicates import (
    CASE_OFFSPRING,
    CHAIN_SIZE,
    Replicated,
    new_cases,
    new_chains,
)
from gwbayes.models.sums.seen import INDEPENDENT, SENTINEL, TRACED, seen_terms


class Sightings(NamedTuple):
    """Independent observations of one kind, as the distinct rows that `seen_terms` takes."""

    share: Share
    kind: int
    rows: Ints
    repeats: Ints
    order: Ints | None


def sightings(seen: SufficientStatistics, share: Share, sentinel: bool = False) -> Iterator[Sightings]:
    """Yield the sightings that the traced cases and the chains of `seen` make."""
    offspring = np.flatnonzero(seen.traced)
    if len(offspring):
        yield Sightings(share, TRACED, _rows(1, offspring, 1, 0), seen.traced[offspring], None)
    ended = _rows(seen.index_cases, seen.parents, 1, seen.pair_thresholds)
    going = _rows(seen.unfinished[:, 0], seen.unfinished[:, 1], 0, seen.unfinished_thresholds)
    if len(ended) or len(going):
        distinct, order = np.unique(np.vstack([ended, going]), axis=0, return_inverse=True)
        kind = SENTINEL if sentinel else INDEPENDENT
        yield Sightings(
            share, kind, np.ascontiguousarray(distinct), np.bincount(order.ravel()), order.ravel()
        )


def _rows(index_cases: Ints | int, sizes: Ints, finished: int, thresholds: Ints | int) -> Ints:
    return np.ascontiguousarray(
        np.column_stack(np.broadcast_arrays(index_cases, sizes, finished, thresholds))
    )


class Thinned(ObservationModel):
    """A seen case's seen offspring are a binomial thinning of its true ones. A chain is given that it was seen."""

    @property
    def missed(self) -> list[Missed]:
        """The parts of the data that miss cases, but for generation totals."""
        return [part for part in self.sufficient.missed if not part.outbreaks]

    @property
    def sightings(self) -> list[Sightings]:
        """The sightings of all those parts."""
        return [one for part in self.missed for one in sightings(part.seen, part.share, part.sentinel)]

    @property
    def applies(self) -> bool:
        return bool(self.missed)

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        m, variance = law.moments()
        total = 0
        for one in self.sightings:
            terms = SeenLogLikelihood()(
                m, variance, law.probabilities(), self.share(one.share), one.kind, one.rows
            )
            total += terms @ one.repeats
        pm.Potential("seen", total)

    def terms(self, laws: Ensemble) -> Terms:
        parts = [Terms(self._values(laws, one), one.repeats, one.order) for one in self.sightings]
        starts = np.cumsum([0, *(len(part.repeats) for part in parts)])
        return Terms(
            np.hstack([part.values for part in parts]),
            np.concatenate([part.repeats for part in parts]),
            np.concatenate([part.columns + start for part, start in zip(parts, starts, strict=False)]),
        )

    def _values(self, laws: Ensemble, one: Sightings) -> Floats:
        each = zip(laws.each(), np.broadcast_to(self.share(one.share), len(laws)).tolist(), strict=True)
        return np.array([seen_terms(law, share, one.kind, one.rows, False) for law, share in each])

    def replicates(self, rng: np.random.Generator, laws: Ensemble) -> dict[str, Replicated]:
        found = []
        for part in self.missed:
            seen = part.seen
            shares = self.share(part.share)
            if seen.traced.any():
                found.append({CASE_OFFSPRING: new_cases(rng, laws, seen.traced, shares)})
            if len(seen.parents) or len(seen.unfinished):
                found.append({CHAIN_SIZE: new_chains(rng, RecordedChains(laws, shares, part.sentinel), seen)})
        return Replicated.joined(found)
