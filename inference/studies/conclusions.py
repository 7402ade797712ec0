"""What one estimator concludes from one simulated data set."""

from dataclasses import dataclass, replace
from functools import singledispatch

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.exact.closed_forms import heyde_p_supercritical, mle
from gwbayes.inference.exact.conjugate import conjugate_posterior
from gwbayes.inference.route import refusals
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors import Heyde, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.varying import Constant
from gwbayes.models.varying.change import Varying

# An estimate that is 1 on paper can come out a few roundings short, as under a prior whose mean is 1.
ROUNDING = 1e-14
LEAST_ESS = 40


@dataclass(frozen=True, eq=False)
class Answer:
    """An estimator's conclusions. Whatever it did not or could not conclude is None.

    Attributes
    ----------
    m, supercritical
        The estimate, and the verdict.
    p_supercritical
        P(m > 1).
    laws, pi
        Posterior draws of the offspring law; and as a table, if the estimator is nonparametric.
    refusal
        Why there is no posterior for these data.
    poorly_mixed, cut_matters
        Whether the draws, or the cut at k, are in doubt.
    """

    m: float | None = None
    supercritical: bool | None = None
    p_supercritical: float | None = None
    laws: Ensemble | None = None
    pi: Floats | None = None
    refusal: str | None = None
    poorly_mixed: bool = False
    cut_matters: bool = False

    def estimating(self, m: float) -> "Answer":
        """With this estimate, and the paper's verdict on it: supercritical from 1 upward."""
        return replace(self, m=m, supercritical=m >= 1 - ROUNDING)


@singledispatch
def answer(
    prior: Prior | None, data: Data, rng: np.random.Generator, draws: int, posterior: bool, varying: Varying
) -> Answer:
    """Apply a prior, or maximum likelihood if it is None.

    Draws are made if `posterior` asks for them, or if E[m] has no closed form.
    """
    try:
        if prior is None:
            return Answer().estimating(mle(data).m)
        mean = None if varying.dimension else prior.posterior_mean(data)
        if mean is not None and not posterior:
            return Answer().estimating(mean)
        resolved = prior.resolve(data)
    except InputError as error:
        return Answer(refusal=str(error))
    drawn = _draw(resolved, varying, data, rng, draws)
    assert drawn.laws is not None
    return drawn.estimating(float(drawn.laws.mean.mean()) if mean is None else mean)


@answer.register
def _(
    prior: Heyde, data: Data, rng: np.random.Generator, draws: int, posterior: bool, varying: Varying
) -> Answer:
    """The paper classifies by P(m > 1) here. With no children, that and E[m] still have the limit 0."""
    if not data.sufficient.plain:
        return Answer(refusal=next(refusals(data, prior, varying)))
    p = heyde_p_supercritical(data)
    closed = Answer(m=data.children / data.parents, supercritical=p >= 0.5, p_supercritical=p)
    try:
        prior.resolve(data)
    except InputError as error:
        return replace(closed, refusal=str(error))
    if not posterior:
        return closed
    return replace(
        closed, laws=posterior_of(data, prior, varying=Constant(), draws=draws, random_seed=rng).laws
    )


def _draw(prior: Prior, varying: Varying, data: Data, rng: np.random.Generator, draws: int) -> Answer:
    fit = posterior_of(data, prior, varying=varying, draws=draws, random_seed=rng)
    conjugate = isinstance(prior, ConjugatePrior) and data.sufficient.complete and not varying.dimension
    pi, ess = fit.draws.get("pi"), draws if conjugate else diagnose(fit).min_ess
    chance = (
        conjugate_posterior(data, prior).p_supercritical if conjugate else np.mean(fit.laws.supercritical)
    )
    return Answer(
        p_supercritical=float(chance),
        laws=fit.laws,
        pi=pi,
        poorly_mixed=ess is None or ess < LEAST_ESS,
        cut_matters=bool(prior.cut_warning(data.sufficient, fit.draws_of(fit.laws))),
    )
