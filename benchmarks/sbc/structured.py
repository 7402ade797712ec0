"""The experiment on regressions and on types."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import gwbayes as gw
from gwbayes.data.checks import Floats
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import checked_record
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.types import Types
from sbc.ranks import Repetition
from sbc.structured_designs import Design


@dataclass(frozen=True)
class Structured:
    """Rank the present law, and each effect of a regression or each entry of the types' matrix."""

    tune: ClassVar[int] = 100
    thinning: ClassVar[int] = 5

    prior: gw.priors.Prior
    design: Design

    def simulate(self, rng: np.random.Generator) -> Repetition:
        data, truth = self.design(self.prior, rng)
        bound_to_data = checked_record(data, self.prior, truth.varying).varying
        if isinstance(
            data, gw.DatedCases
        ):  # The mixture of the cases was not known when the truth was drawn.
            quantities = _entries("effect", truth.change["effect"])
        else:
            quantities = _quantities(bound_to_data, truth.reference, truth.change)
        return Repetition(data, truth.varying, quantities)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        drawn = _quantities(posterior.varying, posterior.reference, posterior.draws)
        return {name: drawn[name][kept] for name in repetition.truth}


def _quantities(varying: Varying, reference: Ensemble, change: Draws) -> dict[str, Floats]:
    if isinstance(varying, Types):
        process = varying.process(reference, change)
        laws = process.laws[0]
        quantities = {"m": process.m}
        quantities |= _entries("m_matrix", process.matrix)
        quantities |= _entries("q_type", process.extinction())
    else:
        laws = varying.present(reference, change)
        quantities = {"m": laws.mean, "q": laws.extinction()}
        quantities |= _entries("effect", change["effect"])
    quantities["offspring_var"] = laws.variance
    quantities["pi[0]"] = 1 - laws.tail(0)
    return quantities


def _entries(name: str, draws: Floats) -> dict[str, Floats]:
    """Return the draws of each entry of an array, under names such as ``m_matrix[0, 1]``."""
    entries = {}
    for place in np.ndindex(draws.shape[1:]):
        entries[f"{name}{list(place)}"] = draws[:, *place]
    return entries
