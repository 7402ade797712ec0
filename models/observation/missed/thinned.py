"""Traced cases and chains, with the missed cases summed out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pymc as pm

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import SeenLogLikelihood
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.recorded_chains import RecordedChains
from gwbayes.models.observation.observation_model import ObservationModel, Terms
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
    """The sightings that the traced cases and the chains of `seen` make."""
    if len(offspring := np.flatnonzero(seen.traced)):
        rows = np.column_stack(np.broadcast_arrays(1, offspring, 1, 0))
        yield Sightings(share, TRACED, np.ascontiguousarray(rows), seen.traced[offspring], None)
    ended = np.column_stack(np.broadcast_arrays(seen.index_cases, seen.parents, 1, seen.pair_thresholds))
    going = np.column_stack(np.broadcast_arrays(*seen.unfinished.T, 0, seen.unfinished_thresholds))
    if len(rows := np.vstack([ended, going])):
        distinct, order = np.unique(rows, axis=0, return_inverse=True)
        kind, order = SENTINEL if sentinel else INDEPENDENT, order.ravel()
        yield Sightings(share, kind, np.ascontiguousarray(distinct), np.bincount(order), order)


class Thinned(ObservationModel):
    """A seen case's seen offspring are a binomial thinning of its true ones. A chain is given that it was seen."""

    @property
    def sightings(self) -> list[Sightings]:
        """The sightings of every part of the data."""
        parts = [part for part in self.sufficient.missed if not part.outbreaks]
        return [one for part in parts for one in sightings(part.seen, part.share, part.sentinel)]

    @property
    def applies(self) -> bool:
        return any(not part.outbreaks for part in self.sufficient.missed)

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        terms = (
            SeenLogLikelihood()(*law.moments(), law.probabilities(), self.share(share), kind, rows) @ repeats
            for share, kind, rows, repeats, _ in self.sightings
        )
        pm.Potential("seen", sum(terms))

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
        for part in (part for part in self.sufficient.missed if not part.outbreaks):
            seen, shares = part.seen, self.share(part.share)
            if seen.traced.any():
                found.append({CASE_OFFSPRING: new_cases(rng, laws, seen.traced, shares)})
            if len(seen.parents) or len(seen.unfinished):
                found.append({CHAIN_SIZE: new_chains(rng, RecordedChains(laws, shares, part.sentinel), seen)})
        return Replicated.joined(found)
