"""The outbreaks of a study: how they are simulated, and what the estimators are given of them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.detection import Share
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.studies.trials import named_generator
from gwbayes.models.laws.families import Law
from gwbayes.models.processes.simulation import simulate


class Outbreak(NamedTuple):
    """One simulated outbreak: the cases that were seen, and the data that the estimators are given."""

    seen: OffspringCounts
    given: Data

    @property
    def still_going(self) -> bool:
        """Whether any case was seen in the last generation."""
        return bool(self.seen.to_totals().present)


@dataclass(frozen=True)
class Design:
    """How many outbreaks there are, how large, and how they are seen. The fields are arguments of `study`."""

    repetitions: int
    generations: int
    ancestors: int
    complete: bool
    detection: Share
    assumed_detection: Share

    def outbreaks(self, law: Law, seed: int) -> list[Outbreak]:
        """Simulate the outbreaks of one law."""
        simulated = _simulated(law, self.repetitions, self.generations, self.ancestors, self.detection, seed)
        return [Outbreak(seen, self._given(seen)) for seen in simulated]

    def _given(self, seen: OffspringCounts) -> Data:
        if seen.misses and self.assumed_detection.whole:
            return self._at_face_value(seen)
        data = seen if self.complete else seen.to_totals()
        if data.share == self.assumed_detection:
            return data
        return data.with_detection(self.assumed_detection)

    def _at_face_value(self, seen: OffspringCounts) -> Data:
        """Return data that claim to miss no case. Cases that follow an empty generation must then be imported."""
        if self.complete:
            return OffspringCounts.from_frequencies(seen.frequencies)
        assert seen.totals is not None
        after_empty = np.append(False, seen.totals[:-1] == 0)
        return GenerationTotals(seen.totals, np.where(after_empty, seen.totals, 0))


@lru_cache(maxsize=8)  # Studies that are paired by their seed simulate only once.
def _simulated(
    law: Law, repetitions: int, generations: int, ancestors: int, share: Share, seed: int
) -> list[OffspringCounts]:
    rng = named_generator(seed, repr(law))
    return [simulate(law, generations, ancestors, rng, detection=share.detection) for _ in range(repetitions)]
