"""A change that is a `Predictor`: in a PyMC model, and in draws from its prior or from an engine."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.estimators.prior import Draws, Prior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.predictors.change import Varying
from gwbayes.models.predictors.predictor import Predictor, Term


@dataclass(frozen=True)
class Linear(Varying):
    """A subclass gives its `terms`, and so has a PyMC model, draws from its prior and our engines.

    The model's free variables are each learned sd, the standard normal `innovations`, and a `period_m` for each m that
    has its own prior.
    """

    @abstractmethod
    def terms(self, periods: int) -> list[Term]:
        """The terms whose sum is the shift of each of so many periods."""

    def predictor(self, periods: int) -> Predictor:
        return Predictor(periods, tuple(self.terms(periods)))

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> Tensor:
        predictor, means = self.predictor(periods), prior.period_mean_prior
        learned = {term.name: pm.HalfNormal(term.name, term.sd) for term in predictor.terms if term.name}
        own = predictor.own(means is not None)
        if not len(own):
            return pt.zeros(periods)
        noise = pm.Normal("innovations", size=int((~own).sum())) if not own.all() else None
        log_m = pt.log(means.variable("period_m", (int(own.sum()),))) if means and own.any() else None
        parts = _coefficients(pt, predictor, own, noise, log_m, learned, reference.shift_unit())
        self.name_coefficients(coefficients := pt.concatenate(parts))
        shift = times(predictor.design, coefficients)
        return shift if log_m is None else shift - (predictor.design @ own) * pt.log(reference.moments()[0])

    def name_coefficients(self, coefficients: Tensor) -> None:
        """Add any variables that show the coefficients to the current `pm.Model`."""

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws:
        predictor, means, draws = self.predictor(periods), prior.period_mean_prior, len(reference)
        own = predictor.own(means is not None)
        learned = {
            term.name: term.sd * np.abs(rng.standard_normal((draws, 1)))
            for term in predictor.terms
            if term.name
        }
        noise = rng.standard_normal((draws, (~own).sum()))
        log_m = np.log(means.draw(rng, draws * own.sum())).reshape(draws, -1) if means and own.any() else None
        parts = _coefficients(np, predictor, own, noise, log_m, learned, reference.shift_unit[:, None])
        coefficients = np.hstack([noise[:, :0], *parts])
        return {name: sd[:, 0] for name, sd in learned.items()} | self.shown(
            prior, reference, coefficients, periods
        )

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
        self, prior: Prior, reference: Ensemble, coefficients: Floats, sds: Floats, periods: int
    ) -> dict[str, Floats]:
        """The draws of all that `shifts` adds, from an engine's, in which a learned sd holds its unit."""
        predictor, unit = self.predictor(periods), reference.shift_unit
        own = predictor.own(prior.period_mean_prior is not None)
        values = self.shown(prior, reference, coefficients, periods)
        noise = coefficients @ predictor.root.T
        for i, term in enumerate(predictor.terms):
            factor = unit if term.relative else np.ones(len(unit))
            values |= {term.name: sds[:, i] / factor} if term.name else {}
            noise[:, predictor.term_of == i] /= (sds[:, i] if term.name else term.sd * factor)[:, None]
        free = {"innovations": noise[:, ~own], "period_m": np.exp(coefficients[:, own])}
        return values | {name: x for name, x in free.items() if x.size}


def _coefficients(
    xp: Any, predictor: Predictor, own: np.ndarray, noise: Any, log_m: Any, learned: dict[str, Any], unit: Any
) -> list[Any]:
    """The coefficients of each term, from the free variables. `xp` is NumPy or PyTensor."""
    parts = []
    for i, term in enumerate(predictor.terms):
        if (mine := predictor.term_of == i)[own].any():
            parts.append(log_m[..., np.flatnonzero(mine[own])])
        elif mine.any():
            sd = learned[term.name] if term.name else term.sd
            parts.append(
                term.coloured(
                    xp, noise[..., np.flatnonzero(mine[~own])] * sd * (unit if term.relative else 1)
                )
            )
    return parts
