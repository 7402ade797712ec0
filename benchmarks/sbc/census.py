"""The experiment on the counts of a population, with good and bad years, crowding, and years that were not counted."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import gwbayes as gw
from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.independent import SD_SCALE
from sbc.ranks import Repetition
from sbc.simulated import draw_children


@dataclass(frozen=True)
class Census:
    """A population that is followed from `first` individuals for some `years`, but is not counted in the `gaps`.

    The prior of crowding depends on the largest count. So that count is drawn first, and a series is kept only if it
    has it. Given the series, the truth then has the posterior under that prior.
    """

    tune: ClassVar[int] = 100
    thinning: ClassVar[int] = 3

    prior: gw.priors.Prior
    varying: Varying
    gaps: tuple[int, ...] = ()
    first: int = 8
    years: int = 10

    def simulate(self, rng: np.random.Generator) -> Repetition:
        reference = self.prior.draw(rng, 1)
        largest = rng.integers(self.first + 1, 8 * self.first)
        parameters = {}
        if self.varying.part(gw.varying.Independent):
            parameters["environment_sd"] = SD_SCALE * abs(rng.standard_normal())
        if self.varying.part(gw.varying.Crowding):
            parameters["crowding"] = abs(rng.standard_normal()) / largest

        sizes = [self.first]
        laws = []
        for _ in range(self.years):
            luck = parameters.get("environment_sd", 0) * reference.shift_unit * rng.standard_normal()
            laws.append(reference.shifted(luck - parameters.get("crowding", 0) * sizes[-1]))
            sizes.append(min(draw_children(laws[-1], rng, sizes[-1]), 10**6))
        counts = [None if year in self.gaps else size for year, size in enumerate(sizes)]
        highest = max(count for count in counts if count is not None)
        if highest > 8 * self.first or not sizes[-1] or ("crowding" in parameters and highest != largest):
            raise gw.InputError("The series is set aside for its counts alone.")
        truth = self._quantities(reference, laws, np.array([sizes])) | parameters
        return Repetition(gw.GenerationTotals(counts), self.varying, truth)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        reference = posterior.reference.take(kept)
        laws = [each.take(kept) for each in posterior.all_laws.of_periods()]
        if self.gaps:
            sizes = posterior.draws["true_cases"][kept]
        else:
            sizes = np.tile(repetition.data.totals, (len(reference), 1))
        drawn = self._quantities(reference, laws, sizes)
        return drawn | {name: posterior.draws[name][kept] for name in repetition.truth if name not in drawn}

    def _quantities(self, reference: Ensemble, laws: list[Ensemble], sizes: Ints) -> dict[str, Floats]:
        """Return what is ranked of the laws, and of the sizes, which have a row for each draw."""
        quantities = {
            "empty m": reference.mean,
            "last m": laws[-1].mean,
            "q": laws[-1].extinction(),
            "offspring_var": laws[-1].variance,
            "pi[0]": np.exp(laws[-1].log_pmf(np.zeros(1, np.int64)))[:, 0],
            "misfit": sum(
                (sizes[:, year + 1] - law.mean * sizes[:, year]) ** 2 / (law.variance * sizes[:, year] + 1)
                for year, law in enumerate(laws)
            ),
        }
        if self.gaps:
            quantities["hidden size"] = sizes[:, self.gaps[-1]]
            quantities["hidden m"] = laws[self.gaps[0]].mean
        return quantities
