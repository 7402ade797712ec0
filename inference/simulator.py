"""Draws of a whole model, from its posterior or its prior, and the data that they would make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.laws.support import support_size
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.missed.shares import share_draws
from gwbayes.models.observation.observation_model import observation_models
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.typed import MIXING, type_replicates
from gwbayes.models.priors.prior import Draws
from gwbayes.models.record import Record
from gwbayes.models.varying.change import REFERENCE
from gwbayes.models.varying.types import Types


@dataclass(frozen=True, eq=False)
class Simulator:
    """The law of each period of a record, and the model's other variables, with the draws on their first axis."""

    record: Record
    periods: Sequence[Ensemble]
    variables: Draws

    @classmethod
    def of_posterior(cls, posterior: Posterior) -> "Simulator":
        """From a fit's own draws."""
        if posterior.daily:
            posterior.daily_draws()  # Refuses a fit that has not kept them.
        kept = {"true_cases": posterior.true_cases} if posterior.hidden else {}
        return cls(posterior.required_record("This"), posterior.period_laws, posterior.draws | kept)

    @classmethod
    def of_prior(
        cls, record: Record, rng: np.random.Generator, draws: int, support_sample: int
    ) -> "Simulator | None":
        """None if the prior is improper, or a part of it is a function that the fit does not keep."""
        prior, varying, sufficient = record.prior, record.varying, record.data.sufficient
        variables, split = prior.draw_parameters(rng, draws), varying.split(record.data)
        if (reference := prior.laws(variables) if variables else prior.draw(rng, draws)) is None:
            return None
        variables |= prior.implied(reference)
        if (
            change := varying.prior_draws(rng, prior, reference, record.data) if varying.dimension else {}
        ) is None:
            return None
        periods = varying.period_laws(reference, change, record.data)
        if varying.dimension:
            variables = (
                {f"{REFERENCE}::{name}": values for name, values in variables.items()}
                | {name: variables[name] for name in prior.parameters if name in variables}
                | dict(change)
                | varying.implied(prior, reference, change)
            )
        if "pi" in variables:
            sizes: Any = support_size(variables["pi"], support_sample)
            variables["support_size"] = sizes
        variables |= {name: rng.beta(*share.beta, draws) for share, name in sufficient.shares.items()}
        simulator, shares = cls(record, periods, variables), share_draws(sufficient, variables)
        if (hidden := HiddenTotals(sufficient, shares)).applies:
            variables |= hidden.draw_hidden(rng, [periods[period] for period in split.of_hidden])
        if observation := daily_model(sufficient, shares):
            variables |= observation.draw_hidden(rng, *simulator.by_day, variables)
        return simulator

    @property
    def by_day(self) -> tuple[Floats, Floats]:
        """m on each day, and the dispersion."""
        of_day = self.record.varying.split(self.record.data).of_day
        return np.column_stack([laws.mean for laws in self.periods])[:, of_day], vars(self.periods[0])[
            "dispersion"
        ]

    def replicates(self, rng: np.random.Generator) -> list[dict[str, Replicated]]:
        """New data for each period, and last for the observation models that see all periods at once."""
        sufficient = self.record.data.sufficient
        shares, whole = share_draws(sufficient, self.variables), {}
        each = []
        for period, laws in zip(
            self.record.varying.split(self.record.data).periods, self.periods, strict=True
        ):
            each += [
                [
                    observation.replicates(rng, laws)
                    for observation in observation_models(period, shares)
                    if not observation.whole
                ]
            ]
        if (hidden := HiddenTotals(sufficient, shares)).applies:
            whole["seen_local"] = hidden.replicates_given(rng, self.variables)
        if observation := daily_model(sufficient, shares):
            scales = self.record.varying.case_scales(self.variables)
            expected = observation.expected(*self.by_day, {**self.variables, **scales})
            whole[observation.observed_name] = Replicated(expected.observed, expected.replicates(rng))
        if isinstance(varying := self.record.varying, Types):
            process = Multitype(tuple(self.periods), self.variables[MIXING], varying.first)
            whole |= type_replicates(rng, varying.data, process)
        return [*map(Replicated.joined, each), whole]
