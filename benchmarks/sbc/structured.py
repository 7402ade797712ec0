"""The experiment on regressions and on types."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

import gwbayes as gw
from gwbayes.data.checks import Floats
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import checked_record
from gwbayes.models.layouts.law_draws import LawDraws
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
        if isinstance(data, gw.DatedCases):
            # The mixture of the cases was not known when the truth was drawn.
            quantities = _entries("effect", truth.laws.draws["effect"])
        else:
            layout = checked_record(data, self.prior, truth.varying).layout
            quantities = _quantities(replace(truth.laws, layout=layout))
        return Repetition(data, truth.varying, quantities)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        drawn = _quantities(posterior.all_laws)
        return {name: drawn[name][kept] for name in repetition.truth}


def _quantities(all_laws: LawDraws) -> dict[str, Floats]:
    if types := all_laws.multitype:
        laws = types.laws[0]
        quantities = {"m": types.m}
        quantities |= _entries("m_matrix", types.matrix)
        quantities |= _entries("q_type", types.extinction())
    else:
        laws = all_laws.present
        quantities = {"m": laws.mean, "q": laws.extinction()}
        quantities |= _entries("effect", all_laws.draws["effect"])
    quantities["offspring_var"] = laws.variance
    quantities["pi[0]"] = 1 - laws.tail(0)
    return quantities


def _entries(name: str, draws: Floats) -> dict[str, Floats]:
    """Return the draws of each entry of an array, under names such as ``m_matrix[0, 1]``."""
    entries = {}
    for place in np.ndindex(draws.shape[1:]):
        entries[f"{name}{list(place)}"] = draws[:, *place]
    return entries
