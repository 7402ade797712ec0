"""The experiment on traced cases, generation totals and chain sizes."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import checked_record
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.missed.shares import share_draws
from gwbayes.models.observation.observation_model import log_likelihood_terms
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.base import Varying
from sbc.generation_designs import Design, Grouped
from sbc.missed_designs import Missing
from sbc.ranks import Repetition
from sbc.simulated import Simulated, size_quantities


@dataclass(frozen=True)
class ByGeneration:
    """Rank the offspring law, the parameters of its change, and whatever the design hides."""

    tune: ClassVar[int] = 100
    thinning: ClassVar[int] = 3

    prior: gw.priors.Prior
    design: Design
    varying: Varying = field(default_factory=gw.varying.Constant)

    def simulate(self, rng: np.random.Generator) -> Repetition:
        laws, change = self._true_laws(rng)
        simulated = self.design(laws, rng)
        if not isinstance(simulated, Simulated):
            simulated = Simulated(simulated)
        data = simulated.data
        self._check_that_a_fit_takes(data)

        parameters = {name: np.asarray(value) for name, value in simulated.parameters.items()}
        for name in self.varying.parameters:
            parameters[name] = change[name]
        _, first_of_each_period = np.unique(self.varying.period_of(data), return_index=True)
        periods = [laws.take([first]) for first in first_of_each_period]

        truth = self._law_quantities(periods, parameters, data)
        truth |= parameters
        truth |= size_quantities(simulated.true_cases)
        return Repetition(data, self.varying, truth)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        draws = {name: values[kept] for name, values in posterior.draws.items()}
        periods = [laws.take(kept) for laws in posterior.all_laws.of_periods()]

        drawn = self._law_quantities(periods, draws, repetition.data)
        sizes = size_quantities(draws.get("true_cases", np.zeros(0)))
        for name in repetition.truth:
            if name not in drawn and name not in sizes:
                drawn[name] = draws[name]
        return drawn | sizes

    def _true_laws(self, rng: np.random.Generator) -> tuple[Ensemble, Draws]:
        """Draw a law from the prior for each parent generation or group, and the parameters of their change."""
        reference = self.prior.draw(rng, 1)
        if isinstance(self.varying, gw.varying.Constant):
            return reference, {}
        period_of = self._period_of_each_law()
        change = self.varying.draw(rng, self.prior, reference, period_of.max() + 1)
        copies = reference.take(np.zeros_like(period_of))
        return copies.shifted(change["shift"][0, period_of]), change

    def _period_of_each_law(self) -> Ints:
        """Return the predictor's period for each group of the design, or for each of its parent generations."""
        design = self.design
        if isinstance(design, Missing):
            design = design.design
        if isinstance(design, Grouped):
            return np.arange(len(design.designs))
        longest = gw.GenerationTotals([1] * (design.generations + 1))
        return self.varying.period_of(longest)

    def _check_that_a_fit_takes(self, data: Data) -> None:
        """Raise `InputError` if the data pass the prior's k or a limit, or end before a step."""
        k = getattr(self.prior, "k", None)
        if k is not None:
            sufficient = data.sufficient
            most_offspring = len(sufficient.traced) - 1
            if most_offspring > k or (sufficient.children > k * sufficient.parents).any():
                raise gw.InputError("A case has more than k offspring.")
        checked_record(data, self.prior, self.varying)

    def _law_quantities(self, periods: list[Ensemble], parameters: Draws, data: Data) -> dict[str, Floats]:
        """Return what is ranked of the laws of the periods.

        The log-likelihood is among them because ranks of parameters alone pass a sampler that ignores the data.
        """
        present = periods[-1]
        quantities = {"m": present.mean, "q": present.extinction(), "offspring_var": present.variance}
        pi = np.exp(present.log_pmf(np.arange(3)))
        for offspring in range(3):
            quantities[f"pi[{offspring}]"] = pi[:, offspring]
        if len(periods) > 1:
            quantities["first m"] = periods[0].mean

        shares = share_draws(data.sufficient, parameters)
        terms = []
        for laws, sufficient in zip(periods, self.varying.split(data).periods, strict=True):
            terms.append(log_likelihood_terms(laws, sufficient, shares).total)
        quantities["log_likelihood"] = np.sum(terms, axis=0)
        return quantities
