"""The chain for a Dirichlet process mixture of Poissons."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.kernels.mixture_moves import Mixture, move_groups
from gwbayes.inference.sampling.samplers.imputation_sampler import Table
from gwbayes.inference.sampling.samplers.sampler import SAMPLERS, Sampler, likelihood_cost
from gwbayes.models.estimators.dp_mixture import DPMixture, stick_weights, sticks_of
from gwbayes.models.estimators.parts.cuts import flexible_cut
from gwbayes.models.estimators.parts.tabulated import largest_possible, least_k

_MOVES = 40


@SAMPLERS.register(DPMixture)
class MixtureSampler(Sampler):
    """Metropolis moves on the groups' weights and rates, from a draw of the prior."""

    def __init__(self, rng: np.random.Generator, prior: DPMixture, evidence: Evidence, effort: float) -> None:
        k = min(prior.k or flexible_cut(evidence), largest_possible(evidence) + 1)
        table = Table.of_evidence(evidence, k)
        self.problem = table.problem
        self.mixture = Mixture(
            prior.a, prior.log_median_rate, prior.spread, table.known, special.gammaln(np.arange(k) + 1.0)
        )
        start = prior.draw(rng, 1)
        self.weights, self.rates = 0.99 * start.weights[0] + 0.01 / prior.groups, start.rates[0]
        # Rates that span the data, so that no count is too unlikely for a float at the start.
        spanning = np.linspace(np.sqrt(least_k(evidence) + 1), 0.5, min(prior.groups, 4)) ** 2
        self.rates[-len(spanning) :] = spanning
        self._law = np.zeros(k + 1)
        super().__init__(rng, effort, 4, _MOVES * (1 + 0.03 * k + likelihood_cost(self.problem, k)))

    def sweep(self, sweeps: int) -> None:
        self._law = move_groups(
            self.rng, self.problem, self.mixture, self.weights, self.rates, _MOVES * sweeps
        )

    def law(self) -> Floats:
        return self._law

    def values(self) -> dict[str, Any]:
        sticks = sticks_of(self.weights)
        return {"sticks": sticks, "rates": self.rates.copy(), "weights": self.weights / self.weights.sum()}

    def start_from(self, given: Mapping[str, Floats]) -> None:
        if "sticks" in given:
            self.weights = stick_weights(given["sticks"])
        self.rates = np.array(given.get("rates", self.rates), dtype=float)

    def free_values(self, with_counts: bool) -> dict[str, Any]:
        later = np.cumsum(self.weights[:0:-1])[::-1]
        return {"sticks": np.log(self.weights[:-1] / later), "rates": np.log(self.rates)}
