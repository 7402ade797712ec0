"""A change that is a `Predictor`: in a PyMC model, and in draws from its prior or from an engine."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.predictor import Predictor, Term


@dataclass(frozen=True)
class Linear(Varying):
    """A subclass gives its `terms`, and so has a PyMC model, draws from its prior and our engines.

    The model's free variables are what its terms learn, the standard normal `innovations`, and a `period_m` for each
    m that has its own prior.
    """

    @abstractmethod
    def terms(self, periods: int) -> list[Term]:
        """The terms whose sum is the shift of each of so many periods."""

    def predictor(self, periods: int) -> Predictor:
        return Predictor(periods, tuple(self.terms(periods)))

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> Tensor:
        predictor = self.predictor(periods)
        means = prior.period_mean_prior
        learned = {name: x for term in predictor.terms for name, x in term.variables().items()}
        own = predictor.own(means is not None)
        if not len(own):
            return pt.zeros(periods)
        log_m = pt.log(reference.moments()[0])
        if not own.all():
            noise = pm.Normal("innovations", size=int((~own).sum()))
        if means and own.any():
            own_log_m = pt.log(means.variable("period_m", (int(own.sum()),)))
        parts = []
        for term, has_own_means, places in _places(predictor, own):
            if has_own_means:
                parts.append(own_log_m[places])
                continue
            sd = learned[term.name] if term.name else term.sd
            unit = reference.shift_unit() if term.relative else 1
            parts.append(term.coefficient_graph(noise[places] * sd * unit, log_m, learned))
        coefficients = pt.concatenate(parts)
        self.name_coefficients(coefficients)
        shift = times(predictor.design, coefficients)
        return shift - (predictor.design @ own) * log_m if own.any() else shift

    def name_coefficients(self, coefficients: Tensor) -> None:
        """Add any variables that show the coefficients to the current `pm.Model`."""

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws:
        predictor = self.predictor(periods)
        means = prior.period_mean_prior
        draws = len(reference)
        own = predictor.own(means is not None)
        learned = {name: x for term in predictor.terms for name, x in term.draw_variables(rng, draws).items()}
        noise = rng.standard_normal((draws, (~own).sum()))
        if means and own.any():
            own_log_m = np.log(means.draw(rng, draws * own.sum())).reshape(draws, -1)
        parts = [np.zeros((draws, 0))]
        for term, has_own_means, places in _places(predictor, own):
            if has_own_means:
                parts.append(own_log_m[:, places])
                continue
            scaled = noise[:, places] * _sd_draws(term, reference, learned)[:, None]
            parts.append(term.coefficient_draws(scaled, _log_m(reference), learned))
        return learned | self.shown(prior, reference, np.hstack(parts), periods)

    def shown(
        self, prior: Prior, reference: Ensemble, coefficients: Floats, periods: int
    ) -> dict[str, Floats]:
        """The draws of `shift` by period, and of what `name_coefficients` adds."""
        predictor = self.predictor(periods)
        shift, own = coefficients @ predictor.design.T, predictor.own(prior.period_mean_prior is not None)
        return {
            "shift": shift - np.outer(np.log(reference.mean), predictor.design @ own) if own.any() else shift
        }

    def model_values(
        self, prior: Prior, reference: Ensemble, drawn: Draws, periods: int
    ) -> dict[str, Floats]:
        """Return the draws of all that `shifts` adds.

        They follow from an engine's `coefficients`, its `sds`, which have the law's unit in them, and by name whatever
        else the terms learn.
        """
        predictor = self.predictor(periods)
        coefficients = drawn["coefficients"]
        own = predictor.own(prior.period_mean_prior is not None)
        learned = {name: drawn[name] for name in predictor.learned if name in drawn}
        noise = np.empty(coefficients.shape)
        for i, term in enumerate(predictor.terms):
            if term.name:
                learned[term.name] = drawn["sds"][:, i] / (reference.shift_unit if term.relative else 1)
            mine = predictor.term_of == i
            noise[:, mine] = term.white_noise(coefficients[:, mine], _log_m(reference), learned)
            noise[:, mine] /= _sd_draws(term, reference, learned)[:, None]
        free = {"innovations": noise[:, ~own], "period_m": np.exp(coefficients[:, own])}
        values = self.shown(prior, reference, coefficients, periods) | learned
        return values | {name: x for name, x in free.items() if x.size}


def _places(predictor: Predictor, own: np.ndarray) -> Iterator[tuple[Term, bool, Ints]]:
    """Yield each term, whether its coefficients are log m of their own, and their places among those of that kind."""
    for i, term in enumerate(predictor.terms):
        mine = predictor.term_of == i
        if mine[own].any():
            yield term, True, np.flatnonzero(mine[own])
        elif mine.any():
            yield term, False, np.flatnonzero(mine[~own])


def _sd_draws(term: Term, reference: Ensemble, learned: Draws) -> Floats:
    """Return the sd of a term's white noise in each draw."""
    sd = learned[term.name] if term.name else np.full(len(reference), term.sd)
    return sd * reference.shift_unit if term.relative else sd


def _log_m(reference: Ensemble) -> Floats:
    with np.errstate(divide="ignore"):  # A DP may put all its weight on 0.
        return np.log(reference.mean)
